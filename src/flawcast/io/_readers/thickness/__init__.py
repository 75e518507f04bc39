"""The reader of wall thickness and wall loss."""
