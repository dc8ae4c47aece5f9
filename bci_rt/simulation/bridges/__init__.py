"""What each amplifier's bridge puts on LSL, with its quirks."""
