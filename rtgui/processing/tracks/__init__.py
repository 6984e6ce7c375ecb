"""The table of points: edits, filters and kinematics."""
