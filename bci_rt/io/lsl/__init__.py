"""All that touches the Lab Streaming Layer. liblsl is loaded on first use, by `library`."""
