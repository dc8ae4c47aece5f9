"""The participant's display: a process of its own, which `client.Display` starts and commands."""
