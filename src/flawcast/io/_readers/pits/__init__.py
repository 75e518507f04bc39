"""The reader of pit depths."""
