"""The command line: `main`, the `commands`, and the flags and printing that they share."""
