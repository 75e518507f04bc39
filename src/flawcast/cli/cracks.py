"""``flawcast cracks``: a weld's probability of failure under schedules of inspection."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

import flawcast as fc
from flawcast.cli._analysis import analysis
from flawcast.cli._output import AsJson, Plots, Report, Seed, Threads, print_json, save_plots
from flawcast.cli._reading import Reading, with_reading
from flawcast.cli._values import numbers_in, outage_years, pod_keys, whole

_EXAMPLE_POD, _EXAMPLE_INITIATION = "log-probit:0.1218,0.372", 4.08e-4
_NORMAL_95 = 1.6448536269514722
_EXAMPLE_INTERVALS = (12, 6, 3)
_FLAGS = {
    "count": "--welds",
    "inspections": "--past",
    "compare": "--inspect",
    "compare.every": "--every",
    "outages.every": "--outages",
}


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
            "The depths that bound the chain's states; the last is failure. Default: "
            "0,1,2,3,5,7,10,20,25, scaled to the wall.",
        ),
    ] = None,
    wall: Annotated[float | None, _option("DEPTH", "The depth that is a failure.")] = None,
    initiation: Annotated[
        float | None,
        _option(
            "P",
            "The probability that a sound weld cracks in a year. Default: the example's "
            "4.08e-4, with a warning, or none with --cracked.",
        ),
    ] = None,
    cracked: Annotated[bool, typer.Option("--cracked", help="Start with a crack.")] = False,
    pod: Annotated[
        str | None,
        _option(
            "CURVE",
            "The POD against depth: log-probit:A,B (or log-logistic, probit, "
            "logistic; intercept and slope), constant:P, or table:DEPTH=P,DEPTH=P,... Default: the "
            "example's, in mm, with a warning.",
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
    solution: Annotated[
        str | None,
        _option("plate|pipe", "The stress intensity solution. Default: the file's, or else plate."),
    ] = None,
    miss_correlation: Annotated[
        float | None,
        _option(
            "RHO",
            "How alike one crack's misses are, from 0 to 0.999. Default: independent misses.",
        ),
    ] = None,
    clean_until: Annotated[
        int | None,
        _option("YEAR", "Nothing was found and nothing failed up to this year. Look only ahead."),
    ] = None,
    past: Annotated[
        str | None,
        _option(
            "Y,Y,...",
            "The inspections up to --clean-until. Default: those of the schedule, if only one "
            "is given, and otherwise none.",
        ),
    ] = None,
    error_factor: Annotated[
        float | None,
        _option(
            "F",
            "Take --initiation as the mean of a lognormal distribution whose 95th percentile is F "
            "times its median. The record then updates it.",
        ),
    ] = None,
    welds: Annotated[
        int | None, _option("N", "How many welds share the record and the initiation. Default: 1.")
    ] = None,
    found: Annotated[
        str | None, _option("Y,Y,...", "The year of each crack that was found in those welds.")
    ] = None,
    sampling: Annotated[
        str | None,
        _option(
            "plain|importance",
            "Importance sampling resolves rare failures far better, and shows which inputs drive "
            "them. Default: plain.",
        ),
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
    from flawcast._analyses.welds import PodUnitError, figures

    if outages is not None and best is None:
        raise fc.InputError("--outages restricts the search of --best, which was not given")
    if past is not None and clean_until is None:
        raise fc.InputError("--past lists the inspections up to --clean-until, which was not given")
    is_weld = file.suffix.lower() == ".toml"
    if is_weld and reading:
        raise fc.InputError(
            f"the reading option {next(iter(reading))!r} is for a table, not a weld"
        )
    if sampling is not None and not is_weld:
        raise fc.InputError("--sampling is for a weld that is simulated, not for a table")
    schedules = _schedules(every, inspect)
    present = None if past is None else _years("--past", past)
    if present and max(present) > (clean_until or 0):
        raise fc.InputError(f"--past has year {max(present)}, which is after --clean-until")
    if clean_until is not None and past is None and len(schedules) == 1:
        present = schedules[0]
    mean = _EXAMPLE_INITIATION if initiation is None and not cracked else initiation
    segment = {
        "weld" if is_weld else "paths": file,
        "read": reading or None,
        "wall": wall,
        "edges": None if edges is None else numbers_in("--edges", edges),
        "breaks": None if breaks is None else _years("--breaks", breaks),
        "start": "cracked" if cracked else "sound",
        "initiation": mean if error_factor is None else _lognormal(mean, error_factor),
        "solution": solution,
        "inspections": present,
        "count": welds,
        "found": None if found is None else _years("--found", found),
    }
    keys = {
        "years": (None if is_weld else "paths") if years is None else years,
        "pod": pod_keys(_EXAMPLE_POD) | {"unit": "mm"} if pod is None else pod_keys(pod),
        "compare": schedules,
        "miss_correlation": miss_correlation,
        "clean_until": clean_until,
        "sampling": sampling,
        "best": best,
        "outages": None if outages is None else _outages(outages),
        "runs": runs,
        "resamples": resamples,
        "seed": seed,
        "caveats": _assumptions(pod, initiation, cracked),
        "segments": {file.stem: segment},
    }
    run = analysis(file.stem, {"welds": keys}, report=report, threads=threads, flags=_FLAGS)
    try:
        with run as (outcome,):
            (part,) = outcome.parts.values()
            if best is not None and part.frontier is None:
                raise fc.InputError("--best cannot rank schedules, because no run fails")
            _print(outcome, part, as_json)
            if plots is not None:
                save_plots(plots, figures(part))
    except PodUnitError as error:
        if pod is not None:
            raise
        raise fc.InputError(
            f"the default POD is for depths in mm, but those of {file.name} are not ({error}). "
            "Give your own --pod in the file's unit"
        ) from None


def _print(outcome: Any, part: Any, as_json: bool) -> None:
    from flawcast._analyses.welds import correlation
    from flawcast._warnings import distinct

    check, frontier, paths, pod = part.check, part.frontier, part.paths, part.segment.pod
    others = correlation.probabilities(part, outcome.years) if correlation.is_shown(outcome) else {}
    drivers = part.sensitivity(list(check.answers["pathwise"])[-1])
    assumed = map(fc.DataWarning, outcome.spec.caveats or ())
    warnings = distinct([*assumed, *part.warnings, *(drivers.warnings if drivers else ())])
    if as_json:
        source = paths if hasattr(paths, "weld") else paths.source
        more = {"pod": pod, "best": frontier, "source": source, "warnings": warnings}
        print_json(
            check.to_dict() | more | {"correlations": others or None, "sensitivity": drivers}
        )
        return
    paragraphs = [each._lines() for each in (check, frontier, drivers, paths) if each is not None]
    if others:
        paragraphs.insert(1, [*_correlation_lines(others), f"  {correlation.CAVEAT}"])
    states = ", ".join(check.chain.labels)
    paragraphs.append([f"Used: {pod!r}, initiation {check.chain.initiation:g}, states {states}."])
    text = "\n\n".join(map("\n".join, paragraphs))
    print(text, *(f"Warning: {each}" for each in warnings), sep="\n")


def _correlation_lines(others: dict[str, dict[float, float]]) -> list[str]:
    rows = [["inspections", *(f"{each:g}" for each in next(iter(others.values())))]]
    for name, values in others.items():
        rows.append([name, *("unresolved" if x != x else f"{x:.2e}" for x in values.values())])
    width = max(len(row[0]) for row in rows)
    lines = ("  ".join([f"  {name:<{width}}", *(f"{x:<10}" for x in rest)]) for name, *rest in rows)
    return ["Pathwise, at other correlations between misses", *map(str.rstrip, lines)]


def _lognormal(mean: float | None, error_factor: float) -> dict[str, Any]:
    """The keys of a lognormal distribution, from its mean and its error factor."""
    if not (mean and mean > 0):
        raise fc.InputError("--error-factor needs an --initiation above 0")
    if not 1 < error_factor <= 1000:
        raise fc.InputError(f"--error-factor is {error_factor:g}, but must be above 1, up to 1,000")
    spread = math.log(error_factor) / _NORMAL_95
    return {"distribution": "lognorm", "s": spread, "scale": mean * math.exp(-(spread**2) / 2)}


def _assumptions(pod: str | None, initiation: float | None, cracked: bool) -> list[str] | None:
    """A warning if the POD or the initiation is the published example's, for want of another."""
    taken = [f"--pod {_EXAMPLE_POD} (in mm)"] if pod is None else []
    if initiation is None and not cracked:
        taken.append(f"--initiation {_EXAMPLE_INITIATION:g}")
    message = f"assumed {' and '.join(taken)}, as in the published example. Give your own figures"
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
