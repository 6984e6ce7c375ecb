"""The ways from a movie to its tracks. Each serves the previews and the full run alike."""
