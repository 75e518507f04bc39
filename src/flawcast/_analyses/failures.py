"""Why something failed, in one line for the user."""

import errno

from flawcast._errors import InputError

OUT_OF_MEMORY = "there is not enough memory"
_SIGNS = ("failed to map segment", "cannot allocate memory", "can't start new thread")


def out_of_memory(error: BaseException) -> bool:
    """Whether memory ran out, which can also show as a library that will not load."""
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        return True
    return isinstance(error, ImportError | RuntimeError) and any(
        sign in str(error).lower() for sign in _SIGNS
    )


def reason(error: BaseException) -> str:
    """An error's message, after its type unless it is one that users are meant to see."""
    if out_of_memory(error):
        return f"{OUT_OF_MEMORY}; free some, or use fewer runs, draws, components or jobs"
    return str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
