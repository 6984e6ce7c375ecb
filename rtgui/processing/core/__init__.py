"""The few types and tools that everything shares."""
