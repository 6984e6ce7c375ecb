"""The paper's estimator, from conditional moments."""
