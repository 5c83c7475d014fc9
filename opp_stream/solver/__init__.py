"""A wave in, a schedule out."""
