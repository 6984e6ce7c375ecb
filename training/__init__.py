"""Trains the calibrated estimator's networks. It needs PyTorch, which rtgui itself does not."""
