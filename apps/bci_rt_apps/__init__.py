"""The command line, the participant display and the operator console. None of it is API."""
