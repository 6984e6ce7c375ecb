"""The open experiment, its undo stack, and what follows from them."""
