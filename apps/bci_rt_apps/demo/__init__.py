"""The demo, `headless` or `windowed`: calibrate, train and use, on a simulated participant."""
