"""The world outside the engine: LSL, recordings and what amplifiers put in them."""
