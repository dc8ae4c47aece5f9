"""From conditioned EEG and markers to decisions, one paradigm at a time."""
