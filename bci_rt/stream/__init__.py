"""What flows through the engine: samples, their times, markers and decisions."""
