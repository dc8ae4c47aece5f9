"""What the terminal shows of each paradigm."""
