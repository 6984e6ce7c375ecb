"""Undoes the shaking or drift of the stage, by the things that stand still on it."""
