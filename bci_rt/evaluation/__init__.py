"""Comparing methods on recordings: splits, metrics and the report."""
