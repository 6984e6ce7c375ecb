"""Tracks and their marks over a movie, as the window, clips and stills all draw them."""
