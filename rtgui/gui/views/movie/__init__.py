"""The movie with its overlays."""
