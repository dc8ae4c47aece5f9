"""Causal numba kernels, each with the state that it carries from chunk to chunk."""
