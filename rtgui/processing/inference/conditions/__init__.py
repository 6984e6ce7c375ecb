"""Analyses of parts of the data: directions in a gradient, groups, splits, single tracks."""
