"""The simulated twin of an experiment: how a cell swims, its chamber, and the camera."""
