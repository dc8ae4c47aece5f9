"""The demo in the terminal: calibrate, train and use, on a simulated participant over LSL."""
