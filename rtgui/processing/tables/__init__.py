"""Other programs' tracks, in and out."""
