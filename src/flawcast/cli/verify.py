"""``flawcast verify``: recomputes the published tables and the reference cases here."""

import textwrap
from dataclasses import asdict
from importlib import import_module
from itertools import groupby
from typing import Annotated, Any

import typer

import flawcast as fc
from flawcast.cli._output import AsJson, print_json
from flawcast.verify import AREAS


def command(
    areas: Annotated[
        list[str] | None, typer.Argument(help=f"Any of {', '.join(AREAS)}. All by default.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Check this installation against published and reference values."""
    from flawcast import _checks

    names = [_checks.choice("area", name, AREAS) for name in areas or AREAS]
    build, sections = fc.build_info(), []
    for name in names:
        module = import_module(f"flawcast.verify.{name}")
        checks = [asdict(c) | {"allowed": c.allowed, "passed": c.passed} for c in module.checks()]
        sections.append({"title": AREAS[name], "checks": checks, "notes": module.NOTES})
        if not as_json:
            _show(sections[-1])
    outcomes = [check["passed"] for section in sections for check in section["checks"]]
    if as_json:
        print_json({"passed": all(outcomes), "build": build, "areas": sections})
    else:
        print("flawcast {version}, {simd}, {compiler}, Python {python}, {platform}".format(**build))
        print(f"{sum(outcomes)} passed, {outcomes.count(False)} failed")
    if not all(outcomes):
        raise typer.Exit(1)


def _show(section: dict[str, Any]) -> None:
    print(section["title"], "=" * len(section["title"]), sep="\n")
    for source, checks in groupby(section["checks"], key=lambda check: check["source"]):
        print(f"Source: {source}\n{'expected':>20}{'obtained':>16}  tolerance")
        for check in checks:
            verdict = "ok" if check["passed"] else "FAIL"
            values = "{expected:>16.9g}{obtained:>16.9g}  {allowed:<12} {name}".format(**check)
            print(f"{verdict:<4}{values}")
    for note in section["notes"]:
        print(textwrap.fill(note, 100, initial_indent="* ", subsequent_indent="  "))
    print()
