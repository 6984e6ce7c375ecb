"""What the window, the command and the notebook functions ask for: open, track, analyse, export."""
