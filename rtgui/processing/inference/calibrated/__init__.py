"""The calibrated estimator: networks that were trained once, on simulated experiments.

docs/reference/calibrated.md has the method. `python -m training` makes the weights anew, which any
change to `worlds`, `simulation` or `statistics` calls for.
"""
