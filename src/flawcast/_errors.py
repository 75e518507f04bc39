"""The error for bad input."""


class InputError(ValueError):
    """Bad input. The message names the argument or cell, its value, and what is allowed."""
