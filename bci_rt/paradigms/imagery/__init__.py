"""Motor imagery: cues, class probabilities and feedback."""
