"""What acts on the document for the user: opening, running, saving, exporting, watching."""
