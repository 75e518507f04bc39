"""The reader of detection trials."""
