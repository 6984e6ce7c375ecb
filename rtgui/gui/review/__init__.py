"""What the movie view and the track docks share: frames, previews, selection and edits."""
