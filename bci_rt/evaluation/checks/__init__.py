"""Checks of the set-up that need no model: signal quality and the screen's delay."""
