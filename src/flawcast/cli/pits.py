"""``flawcast pits``: the pit population behind a list of depths."""

from pathlib import Path
from typing import Annotated, Any

import typer

import flawcast as fc
from flawcast.cli._analysis import analysis
from flawcast.cli._output import AsJson, Plots, Report, Seed, Threads, print_json, save_plots
from flawcast.cli._pit_values import (
    PIPE_KEYS,
    in_order,
    number,
    outage_keys,
    pipe_keys,
    prior_keys,
    share,
)
from flawcast.cli._reading import Reading, with_reading
from flawcast.cli._values import pod_keys

_CASE_POD, _CASE_ERROR = "threshold-logistic:20,0.10,0.05", "5%"
_AHEAD = "Growth and the next run"


def _text(metavar: str, meaning: str) -> Any:
    return typer.Option(metavar=metavar, help=meaning)


def _ahead(metavar: str, meaning: str) -> Any:
    return typer.Option(metavar=metavar, help=meaning, rich_help_panel=_AHEAD)


@with_reading("pits")
def command(
    files: Annotated[
        list[Path], typer.Argument(help="One row per pit, with depths in percent or fractions.")
    ],
    reading: Reading,
    pod: Annotated[
        str | None,
        _text(
            "CURVE",
            f"The POD against depth as a fraction of the wall: {_CASE_POD} (quality, location, "
            "threshold), log-probit:A,B (or log-logistic, probit, logistic; intercept and slope), "
            "constant:P, or table:DEPTH=P,DEPTH=P,... Default: the first, which is the probe "
            "of Mao, Yuan and Pandey, with a warning.",
        ),
    ] = None,
    error: Annotated[
        str | None,
        _text("SD", "The sizing error's sd: 0.05 or 5%. Default: 5%, with a warning."),
    ] = None,
    report_threshold: Annotated[
        str | None, _text("DEPTH", "Readings below this were left out: 0.1 or 10%.")
    ] = None,
    resolution: Annotated[
        str | None,
        _text("STEP", "Readings were rounded to this; 0 if not. Default: 1% if all are whole."),
    ] = None,
    coverage: Annotated[str, _text("SHARE", "The share of tubes inspected: 0.4 or 40%.")] = "1",
    wall: Annotated[float | None, typer.Option(help="The wall, if depths are lengths.")] = None,
    prior: Annotated[
        str,
        _text(
            "PRIOR",
            "default, case-study, guess:MEAN,SD of the true depth, or NAME=VALUE,... for "
            "hyperparameters of fc.pitting.Prior.",
        ),
    ] = "default",
    above: Annotated[
        list[str] | None, _text("DEPTH", "Also count the pits deeper than this. Repeatable.")
    ] = None,
    outage: Annotated[
        str | None, _text("NAME", "Analyse only this outage, in full detail.")
    ] = None,
    new_only: Annotated[
        bool,
        typer.Option("--new-only/--all-pits", help="Count an identified pit only when it is new."),
    ] = True,
    method: Annotated[
        str, _text("NAME", "collapsed, gibbs, or the biased published.")
    ] = "collapsed",
    draws: Annotated[int, typer.Option(help="Draws per chain.")] = 5000,
    chains: Annotated[int, typer.Option(help="Independent chains.")] = 4,
    family: Annotated[
        str,
        _text("NAME", "Of true depth: weibull, lognormal, two-weibull, or average (the safest)."),
    ] = "weibull",
    at: Annotated[
        list[str] | None,
        _text(
            "OUTAGE:KEY=VALUE",
            "What differed at one outage, such as 2018:coverage=50%. The keys are pod, error (SD "
            "or SD,BIAS), report-threshold, resolution and coverage, and with --run, time (years) "
            "and repair-depth. Repeatable.",
        ),
    ] = None,
    repair_depth: Annotated[
        str | None, _text("DEPTH", "Pits that read this or more are plugged or repaired.")
    ] = None,
    leak_limit: Annotated[
        str | None, _text("CHANCE", "The highest acceptable probability of a leak.")
    ] = None,
    run: Annotated[
        str | None, _ahead("YEARS", "Forecast growth over a run this long after the last outage.")
    ] = None,
    limit: Annotated[
        str | None, _ahead("DEPTH", "No pit may pass this depth. Default: the wall.")
    ] = None,
    pipe: Annotated[
        str | None,
        _ahead(
            "KEY=VALUE,...",
            "No pit may burst: diameter and wall (mm), pressure (MPa), method (modified-b31g, "
            "b31g or dnv), smys, uts or flow_stress (MPa), and length (mm) if the file has none.",
        ),
    ] = None,
    probability: Annotated[
        str | None, _ahead("CHANCE", "The highest acceptable chance that one does. Default: 5%.")
    ] = None,
    rate_factor: Annotated[
        str | None, _ahead("FACTOR", "Multiplies growth in the coming run, for an upset.")
    ] = None,
    growth: Annotated[
        str | None,
        _ahead("RATE[,CV[,POWER]]", "Mean growth per year, such as 2%. One outage needs it."),
    ] = None,
    initiation: Annotated[
        str | None, _ahead("RATE[,SCALE[,SHAPE]]", "New pits per year. One outage needs it.")
    ] = None,
    revisit: Annotated[
        bool,
        typer.Option(
            "--revisit", help="Known pits are always measured again.", rich_help_panel=_AHEAD
        ),
    ] = False,
    distance_tolerance: Annotated[
        str | None, _ahead("M", "For matching pits by position, along the pipe. Default: 0.1.")
    ] = None,
    clock_tolerance: Annotated[
        str | None, _ahead("HOURS", "The same around the pipe. Default: 0.5.")
    ] = None,
    seed: Seed = 0,
    threads: Threads = None,
    as_json: AsJson = False,
    plots: Plots = None,
    report: Report = None,
) -> None:
    """Infer how many pits there really are, how deep the deepest is, and how they will grow."""
    from flawcast._analyses.pits import figures

    ahead = {
        "run": number("--run", run),
        "limit": share("--limit", limit),
        "pipe": pipe and pipe_keys(pipe),
        "probability": share("--probability", probability),
        "rate_factor": number("--rate-factor", rate_factor),
        "growth": in_order("--growth", growth, "rate", "variation", "exponent"),
        "initiation": in_order("--initiation", initiation, "rate", "scale", "shape"),
        "revisit": revisit or None,
        "distance_tolerance": number("--distance-tolerance", distance_tolerance),
        "clock_tolerance": number("--clock-tolerance", clock_tolerance),
    }
    flags = {f"forecast.{key}": f"--{key.replace('_', '-')}" for key in ahead}
    flags |= {f"forecast.pipe.{key}": f"--pipe {key}" for key in PIPE_KEYS}
    given = [key for key, value in ahead.items() if value is not None]
    if given and run is None:
        raise fc.InputError(f"{flags[f'forecast.{given[0]}']} needs --run, the length of the run")
    levels: list[Any] = [share("--above", depth) for depth in above or ()]
    keys = {
        "file": files if files[1:] else files[0],
        "read": reading or None,
        "wall": wall,
        "pod": pod_keys(pod or _CASE_POD),
        "error": share("--error", error or _CASE_ERROR),
        "report_threshold": share("--report-threshold", report_threshold),
        "resolution": share("--resolution", resolution),
        "coverage": share("--coverage", coverage),
        "prior": prior_keys(prior),
        "above": [level for level in levels if 0 < level <= 1] or None,
        "outage": outage,
        "new_only": new_only,
        "method": method,
        "draws": draws,
        "chains": chains,
        "family": family,
        "outages": outage_keys(at) if at else None,
        "repair_depth": share("--repair-depth", repair_depth),
        "leak_limit": share("--leak-limit", leak_limit),
        "forecast": ahead if given else None,
        "seed": seed,
        "caveats": _assumptions(pod, error),
    }
    flags["outages"] = "--at"
    with analysis(files[0].stem, {"pits": keys}, report=report, threads=threads, flags=flags) as (
        outcome,
    ):
        result = _result(outcome)
        deeper = _exceedance(outcome.outages.posteriors, levels) if levels else None
        if as_json:
            more = {"source": outcome.listed.source, "exceedance": deeper}
            more |= {"assessment": outcome.assessment} if outcome.assessment else {}
            print_json(result.to_dict() | more)
        else:
            _print(outcome, result, deeper)
        if plots is not None:
            save_plots(plots, figures(outcome))


def _print(outcome: Any, result: Any, deeper: Any) -> None:
    """What was measured comes first, then the next run, and then the outages on their own."""
    from flawcast._analyses.pits import headlines
    from flawcast._result import printable

    if first := headlines(outcome):
        print(printable("\n".join(first)), end="\n\n")
    if outcome.assessment:
        print(outcome.assessment.summary(), end="\n\n")
    print(result.summary())
    if deeper is not None:
        print("", deeper.to_string(index=False, float_format="{:.6g}".format), sep="\n")
    print("", _settings_line(outcome.settings), outcome.listed.summary(), sep="\n")


def _result(outcome: Any) -> Any:
    """The outages, or the only one, with a verdict that counts the command's own warnings."""
    from dataclasses import replace

    outages, warnings = outcome.outages, [fc.DataWarning(x) for x in outcome.spec.caveats or ()]
    if len(outages.posteriors) > 1:
        return replace(outages, warnings=(*warnings, *outages.warnings))
    pits = outages[outcome.latest]
    if old := len(outcome.listed.by_outage(new_only=False)[outcome.latest]) - pits.depths.size:
        left_out = (
            f"{old:,} pit(s) that an earlier outage listed are left out, so the deepest pit "
            "and the leak probability are of the new pits alone. For them all, add --all-pits"
        )
        warnings.append(fc.DataWarning(left_out))
    return pits._with_warnings(*warnings)


def _assumptions(pod: str | None, error: str | None) -> list[str] | None:
    usual = {f"--pod {_CASE_POD}": pod, f"--error {_CASE_ERROR}": error}
    taken = " and ".join(option for option, given in usual.items() if given is None)
    message = f"assumed {taken}, as in a published case study. Give your own probe's figures"
    return [message] if taken else None


def _settings_line(by_outage: dict[str, Any]) -> str:
    words = []
    for key in ("pod", "error", "resolution", "report_threshold", "coverage"):
        alike: dict[str, list[str]] = {}
        for name, each in by_outage.items():
            if value := each[key]:
                shown = f"{100 * value:g} %" if isinstance(value, float) else repr(value)
                alike.setdefault(shown, []).append(name)
        for shown, names in alike.items():
            where = f" at {', '.join(names)}" if len(names) < len(by_outage) else ""
            words.append(f"{key.replace('_', ' ')} {shown}{where}".removeprefix("pod "))
    return f"Used: {', '.join(words)}."


def _exceedance(named: dict[str, Any], levels: list[Any]) -> Any:
    import pandas as pd

    tables = {name: pits.exceedance(levels) for name, pits in named.items()}
    table = pd.concat(tables, names=["outage"]).reset_index()
    return table.drop(columns="outage") if len(named) == 1 else table
