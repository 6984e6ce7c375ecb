"""The estimator that matches a simulated twin of the measurement to the data."""
