"""Methods for motor imagery."""
