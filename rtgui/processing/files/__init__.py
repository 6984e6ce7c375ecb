"""Reading and writing any file safely, and the limits and units that files come with."""
