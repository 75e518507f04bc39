"""``flawcast thinning``: from a file of readings to each component's remaining life."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from flawcast import _format
from flawcast.cli._analysis import analysis
from flawcast.cli._output import AsJson, Plots, Report, Threads, print_json, save_plots
from flawcast.cli._population import FLAGS, Population, number, with_population
from flawcast.cli._reading import Reading, with_reading

if TYPE_CHECKING:
    from flawcast._analyses.thinning import Outcome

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
@with_population
def command(
    files: Annotated[
        list[Path],
        typer.Argument(help="Thickness or loss readings: one file, or one for each survey."),
    ],
    *,
    reading: Reading,
    population: Population,
    family: Annotated[
        str, typer.Option(help="The distribution of rates: lognormal, gamma, weibull or normal.")
    ] = "lognormal",
    horizon: Annotated[
        float | None, number("Add the probability of reaching the limit within this time.")
    ] = None,
    cap: Annotated[float | None, number("The longest interval between inspections.")] = None,
    backtest: Annotated[
        bool | None,
        typer.Option(
            "--backtest/--no-backtest",
            help="Test the forecasts on the latest inspection. By default only a report does.",
            show_default=False,
        ),
    ] = None,
    top: Annotated[int, typer.Option(min=1, help="Components to list in the summary.")] = 10,
    forecasts: Annotated[
        int | None,
        typer.Option(
            help="The most components whose forecasts the report draws.", show_default="4"
        ),
    ] = None,
    as_json: AsJson = False,
    plots: Plots = None,
    report: Report = None,
    threads: Threads = None,
) -> None:
    """Fit corrosion rates, and rank components by remaining life."""
    from flawcast._analyses.thinning import figures
    from flawcast._result import printable

    keys = {"file": files if files[1:] else files[0], "read": reading or None}
    keys |= population.keys(family)
    options = {"horizon": horizon, "cap": cap, "forecasts": forecasts, "backtest": backtest}
    tables = {
        "thinning": keys | options | {"limit_required": False if keys["limit"] is None else None}
    }
    with analysis(files[0].stem, tables, report=report, threads=threads, flags=FLAGS) as (outcome,):
        if as_json:
            print_json(_data(outcome, bool(backtest)))
        else:
            print(printable("\n\n".join(_paragraphs(outcome, top, backtest))))
        if plots is not None:
            save_plots(plots, figures(outcome, with_backtest=bool(backtest)))


def _data(outcome: "Outcome", with_backtest: bool) -> dict[str, Any]:
    fit = outcome.assessment
    data = fit.to_dict() | {"warnings": outcome.warnings, "notes": outcome.notes}
    data |= {"source": fit.readings.source, "components": outcome.components}
    if not with_backtest:
        return data
    return data | {"backtest": outcome.backtest.result, "backtest_note": outcome.backtest.note}


def _paragraphs(outcome: "Outcome", top: int, backtest: bool | None) -> list[str]:
    fit, table = outcome.assessment, outcome.components
    described = [*outcome.notes, *fit._model_lines()]
    paragraphs = [
        "\n".join(_verdict(outcome)),
        _listing(table, top, fit.readings.age_known),
        "\n".join([*described, *(f"Warning: {warning}" for warning in outcome.warnings)]),
    ]
    if backtest:
        result, note = outcome.backtest
        paragraphs.append("\n".join(filter(None, [result.summary() if result else None, note])))
    elif backtest is None and outcome.reinspected:
        paragraphs.append("Add --backtest to test these forecasts on the latest inspection.")
    return [*paragraphs, fit.readings.source.summary()]


def _verdict(outcome: "Outcome") -> list[str]:
    """What was measured comes before what is modelled."""
    if not outcome.has_limit:
        return ["Give --limit for remaining lives. The fastest components:"]
    table = outcome.components
    measured = outcome.assessment._measured_lines(outcome.limit, outcome.spec.horizon)
    if not math.isfinite((left := table["remaining_p05"]).min()):
        clear = "no component has a 5 % chance of ever reaching its limit"
        if measured or outcome.needs_review:
            return [*measured, f"For review: the model finds that {clear}, but read all below."]
        return [f"{clear.capitalize()}."]
    name, unit = left.idxmin(), outcome.time_unit
    when = f"{left[name]:.3g}{unit} from now" if left[name] > 0 else "ALREADY PAST"
    return [
        *measured,
        f"Most urgent{' by the model' * bool(measured)}: {name} has a 5 % chance of reaching its "
        f"limit by {outcome.age(f'{table.life_p05[name]:.4g}')}, {when}.",
    ]


def _listing(table: Any, top: int, age_known: bool) -> str:
    from flawcast._result import printable

    shown = table.head(top).rename_axis(None)
    if "life_p05" not in table:
        return shown.to_string(float_format="{:.4g}".format)
    marked = shown["measured"].any()
    shown.index = [f"{name}{' *' * flag}" for name, flag in shown["measured"].items()]
    shown = shown[[name for name in _SHOWN if name in shown]].rename(columns=_SHOWN)
    formats = {
        name: lambda value: printable(_format.probability(value))
        for name in shown
        if name.startswith("P(")
    }
    return (
        shown.to_string(float_format="{:#.3g}".format, formatters=formats, na_rep="-")
        + f"\n{len(shown):,} of {len(table):,} components. "
        + ("Lives are ages." if age_known else "Lives count from the first survey.")
        + " The last four columns take the readings at face value."
        + "\n* Listed first for its readings, whatever the model says." * bool(marked)
    )
