"""What the tracks tell, before any fit, of how they were recorded."""
