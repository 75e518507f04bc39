"""Runs the specification that a command's flags make, and writes its report on request."""

import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import flawcast as fc
from flawcast.cli._output import exit_if_failed, progress_bar

_FORMAT = 1  # whose defaults are the commands' own
_STUDY, _INPUTS = "study.toml", "inputs"
_HEADER = "# Written by flawcast --report, which replaces this file. To repeat the analysis, run:"


@contextmanager
def analysis(
    name: str,
    tables: Mapping[str, Mapping[str, Any]],
    *,
    report: Path | None,
    threads: int | None = None,
    flags: Mapping[str, str] | None = None,
) -> Iterator[list[Any]]:
    """Gives the analyses' outcomes to print, and afterwards writes their report.

    Args:
        name: The name and title of each analysis.
        tables: The keys of each kind, as a study file would have them, in the order to run them.
            A data file is a ``Path``. A key whose value is None is left out.
        report: The folder for the report, the study file and copies of the data.
        threads: Threads to use.
        flags: For messages, the flag of each dotted path of keys that is not named like its key.
    """
    from flawcast._analyses import package
    from flawcast._analyses.builder import AnalysisBuilder
    from flawcast._analyses.keys import OptionError, checked

    files: dict[str, bytes] = {}
    spelling, name = partial(_flag, flags or {}), _encodable(name)
    tables = _plain(tables, files, copied=report is not None)
    specs = {k: checked(package(k).Spec, "", keys, _FORMAT, spelling) for k, keys in tables.items()}
    if report is not None:
        _check_folder(report, files)
    builders: dict[tuple[str, str], AnalysisBuilder] = {}
    with progress_bar("Running") as progress:
        shared: dict[str, Any] = {"files": files, "threads": threads, "progress": progress}
        for kind, spec in specs.items():
            builder = AnalysisBuilder(kind=kind, name=name, spec=spec, earlier=builders, **shared)
            builders[kind, name] = builder
            try:
                builder.run()
            except OptionError as error:
                raise fc.InputError(error.spelled(spelling)) from None
    unprinted = None
    try:
        yield [builder.outcome for builder in builders.values()]
    except OSError as error:  # such as a closed pipe, which must not cost the report
        unprinted = error
    if report is not None:
        document = {"format": _FORMAT, "title": name} | {k: {name: t} for k, t in tables.items()}
        _write_report(report, document, files, list(builders.values()))
    if unprinted:
        raise unprinted


def _plain(value: Any, files: dict[str, bytes], copied: bool) -> Any:
    """Keys as TOML would give them. Each data file is read into ``files``."""
    if isinstance(value, Mapping):
        return {
            _encodable(key): _plain(item, files, copied)
            for key, item in value.items()
            if item is not None
        }
    if isinstance(value, list | tuple):
        return [_plain(item, files, copied) for item in value]
    if isinstance(value, Path):
        from flawcast._analyses.builder import read_file

        name = _encodable(_name_of_copy(value, files) if copied else str(value))
        files[name] = read_file(value.expanduser())
        return name
    return _encodable(value) if isinstance(value, str) else value


def _name_of_copy(file: Path, taken: Mapping[str, bytes]) -> str:
    """It keeps the file's own name, from which a reader may take a survey's date."""
    name = file.name.replace("\\", "_")
    usual = f"{_INPUTS}/{name}"
    return f"{_INPUTS}/{len(taken) + 1}/{name}" if usual in taken else usual


def _encodable(text: str) -> str:
    """A name from the command line need not be valid Unicode."""
    return text.encode(errors="replace").decode()


def _flag(flags: Mapping[str, str], keys: Sequence[Any]) -> str:
    names = [key for key in keys if isinstance(key, str)]
    if names[:1] == ["segments"]:
        names = names[2:]
    elif names[:1] == ["groups"]:
        return f"{' '.join(names[2:])} of the group {names[1]!r}".removeprefix(" of ")
    elif names[:1] == ["read"]:
        names = names[1:] or ["a reading option"]
    for end in range(len(names), 0, -1):
        if (path := ".".join(names[:end])) in flags:
            return flags[path]
    if not names or " " in names[0]:
        return names[0] if names else "the command"
    return " ".join([f"--{names[0].replace('_', '-')}", *names[1:]])


def _check_folder(folder: Path, files: Mapping[str, bytes]) -> None:
    """Refuses a folder that cannot be written, or in which a user's own file would be replaced."""
    from flawcast.study import check_folder

    check_folder("--report", folder)
    study = folder / _STUDY
    if study.is_file() and study.read_bytes().startswith(_HEADER.encode()):
        return
    for name, content in {_STUDY: None, **files}.items():
        if (folder / name).exists() and (folder / name).read_bytes() != content:
            raise fc.InputError(
                f"--report would replace {folder / name}, which it did not write; choose another "
                "folder"
            )


def _write_report(
    folder: Path, document: dict[str, Any], files: dict[str, bytes], builders: list[Any]
) -> None:
    from flawcast._analyses import toml
    from flawcast.study import Job, from_content, write_files

    lines = [_HEADER, "#", f"#     flawcast run {_STUDY}", "", *toml.lines(document), ""]
    content = "\n".join(lines).encode()
    job = Job(from_content(folder / _STUDY, content), files, builders[0].threads, figures=True)
    results = job.results({toml.joined([b.kind, b.name]): job.analyse(b) for b in builders})
    written = write_files(folder, {**results._outputs(), _STUDY: content, **files})
    print(f"Report: {written[0]}", file=sys.stderr)
    exit_if_failed([results])
