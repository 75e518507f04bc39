"""``flawcast cracks``: a weld's probability of failure under schedules of inspection."""

from pathlib import Path
from typing import Annotated, Any

import typer

import flawcast as fc
from flawcast.cli._analysis import analysis
from flawcast.cli._output import AsJson, Plots, Report, Seed, Threads, print_json, save_plots
from flawcast.cli._reading import Reading, with_reading
from flawcast.cli._values import numbers_in, outage_years, pod_keys, whole

_EXAMPLE_POD, _EXAMPLE_INITIATION = "log-probit:0.1218,0.372", 4.08e-4
_EXAMPLE_INTERVALS = (12, 6, 3)
_FLAGS = {"compare": "--inspect", "compare.every": "--every", "outages.every": "--outages"}


def _option(metavar: str, meaning: str) -> Any:
    return typer.Option(metavar=metavar, help=meaning)


@with_reading("paths")
def command(
    file: Annotated[
        Path, typer.Argument(help="A weld to simulate (.toml), or a table of crack depths.")
    ],
    reading: Reading,
    edges: Annotated[
        str | None,
        _option(
            "A,B,...",
            "The depths that part the states; the last is failure. Default: the "
            "paper's, scaled to the wall.",
        ),
    ] = None,
    wall: Annotated[float | None, _option("DEPTH", "The depth that is a failure.")] = None,
    initiation: Annotated[
        float | None,
        _option(
            "P",
            "The chance that a sound weld cracks in a year. Default: the paper's, with "
            "a warning, or none with --cracked.",
        ),
    ] = None,
    cracked: Annotated[bool, typer.Option("--cracked", help="Start with a crack.")] = False,
    pod: Annotated[
        str | None,
        _option(
            "CURVE",
            "The POD against depth: log-probit:A,B (or log-logistic, probit, "
            "logistic; intercept and slope), constant:P, or table:DEPTH=P,DEPTH=P,... Default: the "
            "paper's, with a warning.",
        ),
    ] = None,
    every: Annotated[
        list[int] | None, _option("N", "Inspect every N years. Repeatable. Default: 12, 6 and 3.")
    ] = None,
    inspect: Annotated[
        list[str] | None, _option("Y,Y,...", "Inspect in these years. Repeatable.")
    ] = None,
    best: Annotated[
        int | None, _option("N", "Find the best years for up to N inspections.")
    ] = None,
    outages: Annotated[
        str | None,
        _option(
            "LIST",
            "The years that --best may use: Y,Y,..., FIRST:LAST:STEP, or N for every N years.",
        ),
    ] = None,
    years: Annotated[
        int | None, _option("N", "The horizon. Default: 60, or the paths' length.")
    ] = None,
    breaks: Annotated[
        str | None, _option("Y,Y,...", "Count a new matrix after each of these years.")
    ] = None,
    runs: Annotated[int, _option("N", "Cracks to simulate.")] = 20_000,
    resamples: Annotated[int, _option("N", "Bootstrap resamples; 0 for no intervals.")] = 200,
    seed: Seed = 0,
    threads: Threads = None,
    as_json: AsJson = False,
    plots: Plots = None,
    report: Report = None,
) -> None:
    """Compare inspection schedules for a cracking weld, by Markov chain and from the runs."""
    from flawcast._analyses.welds import figures

    if outages is not None and best is None:
        raise fc.InputError("--outages restricts the search of --best, which was not given")
    is_weld = file.suffix.lower() == ".toml"
    if is_weld and reading:
        raise fc.InputError(
            f"the reading option {next(iter(reading))!r} is for a table, not a weld"
        )
    segment = {
        "weld" if is_weld else "paths": file,
        "read": reading or None,
        "wall": wall,
        "edges": None if edges is None else numbers_in("--edges", edges),
        "breaks": None if breaks is None else _years("--breaks", breaks),
        "start": "cracked" if cracked else "sound",
        "initiation": _EXAMPLE_INITIATION if initiation is None and not cracked else initiation,
    }
    keys = {
        "years": (None if is_weld else "paths") if years is None else years,
        "pod": pod_keys(_EXAMPLE_POD) | {"unit": "mm"} if pod is None else pod_keys(pod),
        "compare": _schedules(every, inspect),
        "best": best,
        "outages": None if outages is None else _outages(outages),
        "runs": runs,
        "resamples": resamples,
        "seed": seed,
        "caveats": _assumptions(pod, initiation, cracked),
        "segments": {file.stem: segment},
    }
    run = analysis(file.stem, {"welds": keys}, report=report, threads=threads, flags=_FLAGS)
    with run as (outcome,):
        (part,) = outcome.parts.values()
        if best is not None and part.frontier is None:
            raise fc.InputError("--best cannot rank schedules, because no run fails")
        _print(outcome.spec, part, as_json)
        if plots is not None:
            save_plots(plots, figures(part))


def _print(spec: Any, part: Any, as_json: bool) -> None:
    from flawcast._warnings import distinct

    check, frontier, paths, pod = part.check, part.frontier, part.paths, part.segment.pod
    assumed = map(fc.DataWarning, spec.caveats or ())
    warnings = distinct([*assumed, *check.warnings, *(frontier.warnings if frontier else ())])
    if as_json:
        source = paths if hasattr(paths, "weld") else paths.source
        more = {"pod": pod, "best": frontier, "source": source, "warnings": warnings}
        print_json(check.to_dict() | more)
        return
    paragraphs = ["\n".join(each._lines()) for each in (check, frontier, paths) if each is not None]
    initiation = spec.segments[part.segment.name].initiation or 0
    used = f"Used: {pod!r}, initiation {initiation:g}, states {', '.join(check.chain.labels)}."
    print("\n\n".join([*paragraphs, used]), *(f"Warning: {each}" for each in warnings), sep="\n")


def _assumptions(pod: str | None, initiation: float | None, cracked: bool) -> list[str] | None:
    """A warning if the POD or the initiation is the published example's, for want of another."""
    taken = [f"--pod {_EXAMPLE_POD} (in mm)"] if pod is None else []
    if initiation is None and not cracked:
        taken.append(f"--initiation {_EXAMPLE_INITIATION:g}")
    message = f"assumed {' and '.join(taken)}, as in the paper's example. Give your own figures"
    return [message] if taken else None


def _years(flag: str, text: str) -> list[float]:
    return [whole(year) for year in numbers_in(flag, text)]


def _schedules(every: list[int] | None, inspect: list[str] | None) -> list[Any]:
    if not every and not inspect:
        return [{"every": gap, "optional": True} for gap in _EXAMPLE_INTERVALS]
    regular = [{"every": gap} for gap in every or ()]
    return [*regular, *(_years("--inspect", text) for text in inspect or ())]


def _outages(text: str) -> Any:
    years = list(map(whole, outage_years(text, lambda word: numbers_in("--outages", word)[0])))
    return years if "," in text or ":" in text else {"every": years[0]}
