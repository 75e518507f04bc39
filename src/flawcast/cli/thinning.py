"""``flawcast thinning``: from a file of readings to each component's remaining life."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

from flawcast import _format
from flawcast.cli._analysis import analysis
from flawcast.cli._output import AsJson, Plots, Report, Threads, print_json, save_plots
from flawcast.cli._population import (
    FLAGS,
    Bias,
    Error,
    Initial,
    InitialSd,
    Limit,
    Rate,
    RateSd,
    number,
    population_keys,
)
from flawcast.cli._reading import Reading, with_reading

_SHOWN = {
    "life_p05": "life 5%",
    "life_median": "life 50%",
    "probability_now": "P(now)",
    "probability_at_horizon": "P(horizon)",
    "rate_mean": "rate",
    "long_term_rate": "long-term",
    "short_term_rate": "short-term",
    "remaining_life": "remaining",
    "next_inspection": "inspect at",
}


@with_reading("readings")
def command(
    files: Annotated[
        list[Path],
        typer.Argument(help="Thickness or loss readings: one file, or one for each survey."),
    ],
    reading: Reading,
    initial: Initial = None,
    initial_sd: InitialSd = None,
    error: Error = None,
    bias: Bias = 0.0,
    limit: Limit = None,
    family: Annotated[str, typer.Option(help="lognormal, gamma, weibull or normal.")] = "lognormal",
    rate: Rate = None,
    rate_sd: RateSd = None,
    horizon: Annotated[float | None, number("Add the chance of failing within this time.")] = None,
    cap: Annotated[float | None, number("The longest interval between inspections.")] = None,
    top: Annotated[int, typer.Option(min=1, help="Components to list in the summary.")] = 10,
    forecasts: Annotated[
        int | None,
        typer.Option(
            help="The most components whose forecasts the report draws.", show_default="5"
        ),
    ] = None,
    as_json: AsJson = False,
    plots: Plots = None,
    report: Report = None,
    threads: Threads = None,
) -> None:
    """Fit thinning rates, and rank components by remaining life."""
    from flawcast._analyses.thinning import figures

    keys: dict[str, Any] = {
        "file": files if files[1:] else files[0],
        "read": reading or None,
        "limit": limit,
    }
    keys |= population_keys(
        initial=initial,
        initial_sd=initial_sd,
        error=error,
        bias=bias,
        family=family,
        rate=rate,
        rate_sd=rate_sd,
    )
    keys |= {"horizon": horizon, "cap": cap, "forecasts": forecasts}
    keys["limit_required"] = False if limit is None else None
    run = analysis(files[0].stem, {"thinning": keys}, report=report, threads=threads, flags=FLAGS)
    with run as (outcome,):
        fit, table = outcome.assessment, outcome.components
        readings = fit.readings
        if as_json:
            print_json(fit.to_dict() | {"source": readings.source, "components": table})
        else:
            verdict = _verdict(table, top, readings.time_unit)
            print(*verdict, fit, "", readings.source.summary(), sep="\n")
        if plots is not None:
            save_plots(plots, figures(outcome))


def _probability(value: float) -> str:
    from flawcast._result import printable

    return printable(_format.probability(value))


def _verdict(table: Any, top: int, time_unit: str | None) -> list[str]:
    shown = table.head(top).rename_axis(None)
    if "life_p05" not in table:
        head = "Give --limit for remaining lives. The fastest components:"
        return [head, "", shown.to_string(float_format="{:.4g}".format), ""]
    first, unit = table.iloc[0], f" {time_unit}" if time_unit else ""
    head = "No component has a 5 % chance of ever reaching its limit."
    if math.isfinite(first["life_p05"]):
        when = (
            f"{first['remaining_p05']:.3g}{unit} from now"
            if first["remaining_p05"] > 0
            else "ALREADY PAST"
        )
        head = (
            f"Most urgent: {table.index[0]} has a 5 % chance of reaching its limit by age "
            f"{first['life_p05']:.4g}{unit}, {when}."
        )
    shown = shown[[name for name in _SHOWN if name in shown]].rename(columns=_SHOWN)
    formats = {name: _probability for name in shown if name.startswith("P(")}
    return [
        head,
        "",
        shown.to_string(float_format="{:#.3g}".format, formatters=formats, na_rep="-"),
        f"{len(shown):,} of {len(table):,} components. Lives are ages. The last four columns take "
        "the readings at face value.",
        "",
    ]
