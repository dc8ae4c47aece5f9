"""A simulated participant and amplifier."""
