"""Finds cells of a size and contrast that are learned from the movie. All lengths are in pixels."""
