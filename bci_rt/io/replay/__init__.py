"""Playing a recording into LSL: which streams, when each sample is due, and the player."""
