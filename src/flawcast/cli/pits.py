"""``flawcast pits``: the pit population behind a list of depths."""

from pathlib import Path
from typing import Annotated, Any

import typer

import flawcast as fc
from flawcast.cli._analysis import analysis
from flawcast.cli._output import AsJson, Plots, Report, Seed, Threads, print_json, save_plots
from flawcast.cli._reading import Reading, with_reading
from flawcast.cli._values import numbers_in, pod_keys

_CASE_POD, _CASE_ERROR = "threshold-logistic:20,0.10,0.05", "5%"


def _text(metavar: str, meaning: str) -> Any:
    return typer.Option(metavar=metavar, help=meaning)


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
            "constant:P, or table:DEPTH=P,DEPTH=P,... Default: the paper's probe, with a warning.",
        ),
    ] = None,
    error: Annotated[
        str | None,
        _text("SD", "The sizing error's sd: 0.05 or 5%. Default: the paper's, with a warning."),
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
    draws: Annotated[int, typer.Option(help="Draws a chain.")] = 5000,
    chains: Annotated[int, typer.Option(help="Independent chains.")] = 4,
    seed: Seed = 0,
    threads: Threads = None,
    as_json: AsJson = False,
    plots: Plots = None,
    report: Report = None,
) -> None:
    """Infer how many pits there really are, how deep the deepest is, and the chance of a leak."""
    from flawcast._analyses.pits import figures

    levels: list[Any] = [_share("--above", depth) for depth in above or ()]
    keys = {
        "file": files if files[1:] else files[0],
        "read": reading or None,
        "wall": wall,
        "pod": pod_keys(pod or _CASE_POD),
        "error": _share("--error", error or _CASE_ERROR),
        "report_threshold": _share("--report-threshold", report_threshold),
        "resolution": _share("--resolution", resolution),
        "coverage": _share("--coverage", coverage),
        "prior": _prior(prior),
        "above": [level for level in levels if 0 < level <= 1] or None,
        "outage": outage,
        "new_only": new_only,
        "method": method,
        "draws": draws,
        "chains": chains,
        "seed": seed,
        "caveats": _assumptions(pod, error),
    }
    with analysis(files[0].stem, {"pits": keys}, report=report, threads=threads) as (outcome,):
        result = _result(outcome)
        deeper = _exceedance(outcome.outages.posteriors, levels) if levels else None
        if as_json:
            print_json(result.to_dict() | {"source": outcome.listed.source, "exceedance": deeper})
        else:
            print(result.summary())
            if deeper is not None:
                print("", deeper.to_string(index=False, float_format="{:.6g}".format), sep="\n")
            print("", _settings_line(outcome.settings), outcome.listed.summary(), sep="\n")
        if plots is not None:
            save_plots(plots, figures(outcome))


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


def _share(flag: str, text: str | None) -> float | None:
    """A fraction, or a percentage if it is marked as one."""
    if text is None:
        return None
    try:
        value = float(text.strip().removesuffix("%"))
    except ValueError:
        raise fc.InputError(
            f"{flag} is {text!r}, but must be a number such as 0.1 or 10%"
        ) from None
    if text.strip().endswith("%"):
        return value / 100
    if value > 1:
        raise fc.InputError(f"{flag} is {text}, but must be a fraction, or be marked as {text}%")
    return value


def _prior(text: str) -> Any:
    from flawcast._checks import choice

    if "=" in text:
        pairs = [part.partition("=") for part in text.split(",")]
        names = [
            choice("--prior", name.strip(), fc.pitting.Prior().to_dict()) for name, _, _ in pairs
        ]
        return {n: numbers_in("--prior", x[2])[0] for n, x in zip(names, pairs, strict=True)}
    name, _, rest = text.partition(":")
    if choice("--prior", name, ("default", "case-study", "guess")) != "guess":
        return name
    if len(guess := numbers_in("--prior", rest)) != 2:
        raise fc.InputError("--prior guess takes a mean and an sd, such as guess:0.2,0.1")
    return {"mean": guess[0], "sd": guess[1]}


def _assumptions(pod: str | None, error: str | None) -> list[str] | None:
    usual = {f"--pod {_CASE_POD}": pod, f"--error {_CASE_ERROR}": error}
    taken = " and ".join(option for option, given in usual.items() if given is None)
    message = f"assumed {taken}, as in the paper's case study. Give your own probe's figures"
    return [message] if taken else None


def _settings_line(by_outage: dict[str, Any]) -> str:
    words = []
    for key in ("error", "resolution", "report_threshold", "coverage"):
        if used := {name: each[key] for name, each in by_outage.items() if each[key]}:
            where = f" at {', '.join(used)}" if len(used) < len(by_outage) else ""
            words.append(f"{key.replace('_', ' ')} {100 * max(used.values()):g} %{where}")
    return f"Used: {next(iter(by_outage.values()))['pod']!r}, {', '.join(words)}."


def _exceedance(named: dict[str, Any], levels: list[Any]) -> Any:
    import pandas as pd

    tables = {name: pits.exceedance(levels) for name, pits in named.items()}
    table = pd.concat(tables, names=["outage"]).reset_index()
    return table.drop(columns="outage") if len(named) == 1 else table
