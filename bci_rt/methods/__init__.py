"""Fitting: each method is a function from training data to arrays."""
