"""Identifying files, and writing them so that none is ever seen half written."""

import hashlib
import os
import secrets
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from flawcast import __version__
from flawcast._analyses.failures import reason
from flawcast._errors import InputError


def path_of(what: str, given: Any) -> Path:
    """A path from the user."""
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"{what} must be given as a path, not as a {type(given).__name__}")
    return Path(given).expanduser()


def fingerprint(name: str, content: bytes) -> dict[str, Any]:
    """What tells a reviewer that they hold the same file."""
    return {"file": name, "bytes": len(content), "sha256": hashlib.sha256(content).hexdigest()}


def check_format(name: str, found: Any, newest: int) -> None:
    """Refuses a file from a later release, before any of its keys is misread."""
    if type(found) is not int or found < 1:
        raise InputError(f"{name}: format is {found!r}, but must be a number such as {newest}")
    if found > newest:
        raise InputError(
            f"{name} has format {found}, which is newer than the format {newest} that flawcast "
            f"{__version__} reads; upgrade flawcast"
        )


def check_folder(what: str, folder: Path) -> None:
    """Refuses a folder that could not be written, before any computing is spent. It makes none."""
    existing = next((each for each in (folder, *folder.parents) if os.path.lexists(each)), folder)
    if not existing.is_dir():
        raise InputError(f"{what} is {folder}, but {existing} is a file and not a folder")
    probe = _aside(existing / "probe")
    try:
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise InputError(f"{what} is {folder}, which cannot be written: {error.strerror}") from None


class NotWritten(OSError):
    """Some outputs could not be written. ``written`` has the others."""

    written: tuple[Path, ...] = ()


def write_files(
    folder: Path, contents: Mapping[str, bytes | Callable[[], bytes]]
) -> tuple[Path, ...]:
    """Writes all the files aside first, and then moves each into place in one step.

    A file that cannot be made, or cannot be replaced, does not keep the others back. Only a fault
    of the disk itself does, and it leaves the earlier files as they were.
    """
    problems, drafts, written = [], {}, []
    try:
        for name, content in contents.items():
            target = folder / name
            try:
                data = content if isinstance(content, bytes) else content()
            except Exception as error:
                earlier = ", so the one there is an earlier run's" * target.exists()
                problems.append(f"cannot make {target}{earlier}: {reason(error)}")
                continue
            target.parent.mkdir(parents=True, exist_ok=True)
            drafts[target] = _aside(target)
            with drafts[target].open("xb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
        for target, draft in drafts.items():
            if problem := _move(draft, target):
                problems.append(problem)
            else:
                written.append(target)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
    if problems:
        failure = NotWritten("; ".join(problems) + ". The other files were written" * bool(written))
        failure.written = tuple(written)
        raise failure
    return tuple(written)


def _aside(target: Path) -> Path:
    return target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.tmp")


def _move(draft: Path, target: Path) -> str | None:
    """What went wrong, if anything. Beside a file that is held open, the new one is kept."""
    try:
        os.replace(draft, target)
    except OSError as error:
        problem = f"cannot replace {target}: {error.strerror or error}"
        if isinstance(error, PermissionError) and target.is_file():
            with suppress(OSError):
                os.replace(draft, beside := target.with_suffix(f".new{target.suffix}"))
                problem += f". If it is open, close it; this run's is {beside.name}"
        return problem
    return None
