"""The bundled data files."""

from pathlib import Path

from flawcast import _checks

_DATA = Path(__file__).with_name("data")


def path(name: str) -> Path:
    """Where a bundled data file is.

    Args:
        name: The file's name, such as ``"feeders.csv"``.

    Returns:
        Its path inside the installed package.
    """
    return _DATA / _checks.choice("name", name, sorted(file.name for file in _DATA.iterdir()))
