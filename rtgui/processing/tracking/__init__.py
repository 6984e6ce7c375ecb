"""From frames to tracks: each recipe with its detector and its linker."""
