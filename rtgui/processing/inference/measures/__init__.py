"""What is measured on tracks without a model."""
