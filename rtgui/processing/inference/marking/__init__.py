"""Marks the turns on the real tracks, as a model has taught, and checks the fit by them."""
