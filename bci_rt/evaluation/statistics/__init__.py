"""Figures of merit, their intervals and tests, and their means over people."""
