"""Where cells turn: the heuristic recogniser, and the marks that are learned from a model."""
