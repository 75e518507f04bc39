"""``flawcast plan``: from readings, or a described population, to replacements and their cost."""

from pathlib import Path
from typing import Annotated, Any

import typer

import flawcast as fc
from flawcast.cli._analysis import analysis
from flawcast.cli._groups import described_groups
from flawcast.cli._output import AsJson, Plots, Report, Seed, Threads, print_json, save_plots
from flawcast.cli._population import FLAGS, Population, number, with_population
from flawcast.cli._reading import Reading, with_reading
from flawcast.cli._values import outage_years

_FLAGS = FLAGS | {
    "calendar.age": "--age",
    "calendar.capacity": "--capacity",
    "probability_limit": "--probability",
}
_LONGEST_INTERVAL, _FIRST_YEAR = 100, 1000  # which tell "--outages 3" from a year


def _year(text: str) -> Any:
    return typer.Option(help=text, metavar="WHEN")


_Outages = Annotated[
    str,
    typer.Option(
        metavar="LIST",
        help="Years or dates, as 2027,2029-04-01 or FIRST:LAST:STEP; "
        "or N for every N years from --year to --until.",
    ),
]
_Groups = Annotated[
    list[str] | None,
    typer.Option(
        metavar="KEY=VALUE,...",
        help="Uninspected components: count, rate, rate-sd and limit, and optionally name, "
        "initial, initial-sd, family and installed. Repeatable.",
    ),
]


@with_reading("readings")
@with_population
def command(
    file: Annotated[Path | None, typer.Argument(help="Thickness or loss readings.")] = None,
    *,
    reading: Reading,
    outages: _Outages,
    year: Annotated[str, _year("The year or date at which the plant has --age.")],
    age: Annotated[
        float | None, number("The operating age then. By default, the latest reading's.")
    ] = None,
    capacity: Annotated[float, number("The age gained in a calendar year.")] = 1.0,
    until: Annotated[
        str | None, _year("What the last outage provides for. By default, one more interval.")
    ] = None,
    group: _Groups = None,
    count: Annotated[
        int | None, typer.Option(help="All the file's components, with the uninspected ones.")
    ] = None,
    population: Population,
    family: Annotated[
        str | None,
        typer.Option(
            help="lognormal, gamma, weibull or normal. "
            "By default lognormal for the file, and normal for a --group."
        ),
    ] = None,
    probability: Annotated[
        float, number("Name a component before its probability of being too thin passes this.")
    ] = 0.05,
    confidence: Annotated[float, number("The probability that the spares are enough.")] = 0.95,
    unit_cost: Annotated[float | None, number("The cost of one replacement.")] = None,
    discount: Annotated[float | None, number("The yearly discount rate, such as 0.1.")] = None,
    end: Annotated[str | None, _year("Leave out the cost of outages from then on.")] = None,
    refurbishment_cost: Annotated[
        float | None, number("The unit cost if all are replaced at once.")
    ] = None,
    inspection_cost: Annotated[
        float | None, number("The cost of one outage's inspections, which a refurbishment saves.")
    ] = None,
    inspection_cost_after: Annotated[
        float | None, number("What remains of that cost after a refurbishment; 0 by default.")
    ] = None,
    penalty: Annotated[
        float | None, number("The cost if one runs below its limit. It ranks inspections.")
    ] = None,
    seed: Seed = 0,
    as_json: AsJson = False,
    plots: Plots = None,
    report: Report = None,
    threads: Threads = None,
) -> None:
    """Plan replacements at each outage, their cost, and what to inspect."""
    from flawcast._analyses.plan import figures

    stated = [name for name in population.given() if name not in ("error", "bias")]
    if file is None and (unused := [*(["count"] if count is not None else []), *stated, *reading]):
        raise fc.InputError(f"--{unused[0].replace('_', '-')} needs a file of readings")
    if file is None and not (group and age is not None):
        raise fc.InputError("give a file of readings, or describe components by --group and --age")
    if group and None not in (penalty, unit_cost) and population.error is None:
        raise fc.InputError("--penalty needs --error, the sizing error for a --group")
    name, tables, groups = "plan" if file is None else file.stem, {}, {}
    if file is not None:
        source = {"file": file, "read": reading or None}
        tables["thinning"] = source | population.keys(family or "lognormal")
        groups[name] = {"thinning": name, "count": count}
    groups |= described_groups(group or [], family or "normal", population.error, groups)
    start = _year_of("--year", year)
    tables["plan"] = {
        "calendar": {"year": start, "age": age, "capacity": capacity},
        **_dates(outages, start, until),
        "probability_limit": probability,
        "confidence": confidence,
        "unit_cost": unit_cost,
        "discount": discount,
        "end": None if end is None else _year_of("--end", end),
        "refurbishment_cost": refurbishment_cost,
        "inspection_cost": inspection_cost,
        "inspection_cost_after": inspection_cost_after,
        "penalty": penalty,
        "seed": seed,
        "groups": groups,
    }
    with analysis(name, tables, report=report, threads=threads, flags=_FLAGS) as outcomes:
        results = _results(*reversed(outcomes))
        if as_json:
            print_json(results)
        else:
            print(*_paragraphs(results, *reversed(outcomes)), sep="\n\n")
        if plots is not None:
            save_plots(plots, figures(outcomes[-1]))


def _year_of(flag: str, text: str) -> float:
    from flawcast.planning import year_of

    return year_of(flag, text)


def _dates(outages: str, start: float, until: str | None) -> dict[str, Any]:
    """The outages, and the date that the last one provides for."""
    years = outage_years(outages, lambda word: _year_of("--outages", word))
    if until is None and len(years) < 2:
        raise fc.InputError("a single outage, or an interval between outages, needs --until")
    last = 2 * years[-1] - years[-2] if until is None else _year_of("--until", until)
    if len(years) == 1 and 0 < (gap := years[0]) <= _LONGEST_INTERVAL and start >= _FIRST_YEAR:
        from flawcast._analyses.inputs import series

        years = [year for year in series("--outages", start + gap, last, gap) if year < last - 1e-9]
    return {"outages": years, "until": last}


def _results(outcome: Any, thinning: Any = None) -> dict[str, Any]:
    """What ``--json`` prints."""
    plan, confidence, results = outcome.plan, outcome.spec.confidence, {}
    if thinning is not None:
        results = {"fit": thinning.assessment, "source": thinning.assessment.readings.source}
    results |= {"plan": plan, "schedule": outcome.schedule}
    results["spares"] = {
        "confidence": confidence,
        "each_outage": plan.spares(confidence).to_dict("list"),
        "cumulative": plan.spares(confidence, cumulative=True).to_dict("list"),
    }
    if outcome.economics is not None:
        low, median, high = outcome.cost.ppf([0.05, 0.5, 0.95])
        results["economics"] = outcome.economics
        results["cost"] = {"p05": low, "median": median, "p95": high, "seed": outcome.seed}
    results["measured"] = outcome.schedule._measured_lines()
    optional = {"refurbishment": outcome.refurbishment, "inspections": outcome.inspections}
    return results | {name: value for name, value in optional.items() if value is not None}


def _paragraphs(results: dict[str, Any], outcome: Any, thinning: Any = None) -> list[str]:
    """What was measured first, then the plan, and each warning once."""
    from flawcast._format import money
    from flawcast._result import printable
    from flawcast._warnings import distinct

    def lines(name: str) -> list[str]:
        found = results[name]._lines() if name in results else []
        return [line for line in found if line not in measured]

    plan, confidence = outcome.plan, outcome.spec.confidence
    measured = outcome.schedule._measured_lines()
    warnings = distinct([*plan.warnings, *(thinning.warnings if thinning else ())])
    spares = plan.spares(confidence).rename(index="{:g}".format).rename_axis(None)
    spares = spares if len(plan.groups) > 1 else spares[["total"]]
    schedule = lines("schedule")
    if outcome.schedule.table().empty and thinning and thinning.needs_review:
        schedule = ["For review: the model finds no replacement due, but a warning stands."]
    paragraphs = [
        measured,
        [*lines("plan"), *(f"Warning: {warning}" for warning in warnings)],
        [f"Spares that are enough with a {100 * confidence:g} % chance:", spares.T.to_string()],
        schedule,
    ]
    if cost := results.get("cost"):
        spread = f"With a 90 % chance the cost is {money(cost['p05'])} to {money(cost['p95'])}."
        verdict, *rest = lines("economics")
        paragraphs.append([verdict, spread, *rest, *lines("refurbishment")])
    paragraphs.append(lines("inspections"))
    if thinning is not None:
        paragraphs.append([*thinning.notes, *thinning.assessment._model_lines()])
        paragraphs.append([results["source"].summary()])
    return [printable("\n".join(paragraph)) for paragraph in paragraphs if paragraph]
