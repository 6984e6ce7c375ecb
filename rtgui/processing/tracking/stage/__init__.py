"""What a movie shows of a moving stage, beyond what `tracks.mending` finds in its tracks."""
