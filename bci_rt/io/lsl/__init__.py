"""Inlets, outlets and the live run. liblsl is loaded on first use, by `library`."""
