"""Faults of the camera and the stage, which show as something that all cells do at once."""
