"""Acts on what has changed in the records, whichever message or timer changed it."""
