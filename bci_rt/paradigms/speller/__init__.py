"""The P300 speller: flash patterns, trials and decision rules."""
