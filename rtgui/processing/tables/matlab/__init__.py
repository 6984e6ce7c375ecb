"""MATLAB files: their two containers, the objects in them, and the tracks among those."""
