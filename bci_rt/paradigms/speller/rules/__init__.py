"""The decision rules: from the scores of a trial's flashes to a symbol."""
