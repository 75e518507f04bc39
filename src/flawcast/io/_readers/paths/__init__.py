"""The reader of crack paths."""
