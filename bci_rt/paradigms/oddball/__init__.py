"""The oddball paradigm: rare stimuli among frequent ones."""
