"""The rules for what amplifiers' bridges send, the same on the network and in a file."""
