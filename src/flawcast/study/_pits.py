"""A study's analysis of a pit population."""

from typing import Any

import numpy as np

import flawcast as fc
from flawcast import _checks, _format
from flawcast._format import chance, counted, percent
from flawcast._report import Column, Decision, Table
from flawcast.study import _figures, _laws, _schema
from flawcast.study._draft import Draft

_OUTAGES = {
    "outage": Column("Outage", "text"),
    "listed": Column("Listed", "integer"),
    "count": Column("Estimated pits", "integer"),
    "count_lower": Column("95 % from", "integer"),
    "count_upper": Column("95 % to", "integer"),
    "max_depth_inspected_95": Column("Deepest, this unit", "percent"),
    "max_depth_95": Column("Deepest, a like unit", "percent"),
    "leak_probability_inspected": Column("Leak, this unit", "probability"),
    "leak_probability": Column("Leak, a like unit", "probability"),
}
_EXCEEDANCE = {
    "depth": Column("True depth beyond", "percent"),
    "count": Column("Pits, listed or not", "integer"),
    "count_lower": Column("95 % from", "integer"),
    "count_upper": Column("95 % to", "integer"),
    "share": Column("Share of all pits", "probability"),
}
_LISTED = {
    "pit": Column("Pit", "text"),
    "reading": Column("Reading", "percent"),
    "median": Column("True depth", "percent"),
    "lower": Column("95 % from", "percent"),
    "upper": Column("95 % to", "percent"),
    "beyond": Column("Beyond the repair depth", "percent"),
}


def analyse(draft: Draft, keys: _schema.Pits) -> None:
    """Every outage is analysed, and the latest one decides."""
    listed = draft.read(fc.read_pits, keys.file, keys.read, wall=keys.wall)
    draft.assumptions["Model"] = (
        "A Poisson number of pits with Weibull depths, as fractions of the wall. Each outage is "
        "analysed on its own, and no growth after it is forecast."
    )
    every = listed.by_outage(new_only=False)
    latest = list(every)[-1]
    settings = _settings(draft, keys, every)
    sampling = {
        "prior": _prior(draft, keys.prior),
        "threads": draft.threads,
        **{key: getattr(keys, key) for key in ("method", "draws", "chains")},
    }
    outages = fc.pitting.compare(
        listed,
        new_only=keys.new_only,
        seed=draft.seed,
        progress=lambda fraction: draft.progress(0.7 * fraction),
        **{key: {name: settings[name][key] for name in every} for key in settings[latest]},
        **sampling,
    )
    draft.doubt(outages.warnings if listed.outages else outages[latest].warnings)
    draft.details["outages"] = outages
    present = outages[latest]
    if present.depths.size < every[latest].size:  # old pits can leak too
        present = fc.pitting.sample(
            every[latest], seed=present.seed, **settings[latest], **sampling
        )
        draft.doubt(present.warnings, f"outage {latest}, old and new pits together")
        draft.details["latest"] = present
    draft.assumptions["Sampling"] = (
        f"{keys.method.capitalize()}, {keys.chains} chains of {keys.draws:,} draws. The first "
        f"outage has seed {draft.seed}, and each later one the next."
    )
    _conclude(draft, keys, present, _names(listed, latest), latest if listed.outages else None)
    _tabulate(draft, keys, outages, present)
    drawings = _figures.pits(present) | _figures.outages(outages if len(every) > 1 else present)
    draft.drawings += [
        drawings[name] for name in ("depths", "counts" if len(every) > 1 else "tail")
    ]


def _settings(draft: Draft, keys: _schema.Pits, lists: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """How each outage was inspected."""

    def built(table: Any, where: str) -> dict[str, Any]:
        found = {key: table.given().get(key) for key in _schema.Outage.model_fields}
        if table.pod:
            found["pod"] = draft.pod(table.pod, "fraction", f"Probability of detection{where}")
        if table.error:
            law = found["error"] = draft.error_law(table.error, "fraction", f"Sizing error{where}")
            if getattr(law, "bias", 0):  # here it is of depth, and a Normal's is of thickness
                found["error"] = fc.sizing.Calibration(law.bias, 1, law.sd)
        return {key: value for key, value in found.items() if value is not None}

    usual = {"report_threshold": None, "resolution": None} | built(keys, "")
    settings = {name: dict(usual) for name in lists}
    for name, own in keys.outages.items():
        settings[_checks.choice("a name in outages", name, lists)] |= built(own, f" at {name}")
    alike: dict[str, list[str]] = {}
    for name, each in settings.items():
        each["resolution"] = _laws.resolution(each["resolution"], lists[name])
        alike.setdefault(_inspection(each), []).append(name)
    for words, names in alike.items():
        where = f" at {_format.listing(names)}" if len(alike) > 1 else ""
        draft.assumptions[f"Inspection{where}"] = words
    return settings


def _inspection(settings: dict[str, Any]) -> str:
    words = f"{percent(settings['coverage'])} of the unit was inspected."
    if step := settings["resolution"]:
        words += f" Readings are rounded to {percent(step)}."
    if least := settings["report_threshold"]:
        words += f" Readings below {percent(least)} are not listed."
    return words


def _prior(draft: Draft, keys: Any) -> Any:
    priors = fc.pitting.Prior
    if isinstance(keys, str):
        prior, name = priors() if keys == "default" else priors.case_study(), keys
    else:
        prior, name = (priors.from_guess if keys.mean else priors)(**keys.given()), "study's own"
    draft.assumptions["Prior"] = f"The {name} one: {_format.setting(prior.to_dict())}."
    return prior


def _names(listed: Any, latest: str) -> list[str]:
    """What to call each pit of the latest outage: its own name, or its place in the list."""
    rows = np.arange(len(listed))
    rows = rows if listed.outage is None else rows[listed.outage == latest]
    own = [""] * len(rows) if listed.pit is None else listed.pit[rows]
    return [name or f"no. {row + 1}" for name, row in zip(own, rows, strict=True)]


def _conclude(
    draft: Draft, keys: _schema.Pits, pits: Any, names: list[str], outage: str | None
) -> None:
    leak, deepest = pits.leak_probability(inspected=True), pits.max_depth(inspected=True).ppf(0.95)
    count = pits.count().ppf(0.5)
    table = pits.listed().assign(pit=names)
    if keys.repair_depth:
        table["beyond"] = (pits.true_depths() > keys.repair_depth).mean(axis=0)
    table = table.sort_values("reading", ascending=False, kind="stable")
    deep = table["pit"][table["reading"] >= (keys.repair_depth or np.inf) - 1e-9]

    risk = (
        f"The unit holds about {counted(count, 'pit')}, of which {len(table):,} are listed. With "
        f"95 % probability the deepest is within {percent(deepest)} of the wall. The probability "
        f"of a leak is {chance(leak)}"
    )
    leaky = keys.leak_limit is not None and leak > keys.leak_limit
    if keys.leak_limit:
        risk += f", {'above' if leaky else 'within'} the limit of {keys.leak_limit:g}"
    actions = []
    if len(deep):
        depth = percent(keys.repair_depth or 0)
        actions.append(
            f"Plug or repair the {counted(len(deep), 'pit')} reading {depth} "
            f"or deeper, unless that has been done: {_format.listing(deep, 4)}."
        )
    if leaky:
        actions.append("Size the deepest pits again, and inspect any tubes that were left out.")
    level = "act" if actions else "accept" if keys.leak_limit else "inform"
    calm = "No repair is called for." if keys.repair_depth else "The study sets no repair depth."
    when = f"At {f'outage {outage}' if outage else 'the inspection'}. Later growth is not forecast."
    draft.decisions.append(Decision(level, f"{risk}.", when, " ".join(actions) or calm))
    draft.headline |= {"pits": count, "max_depth_95": deepest, "leak_probability": leak}
    draft.tables["listed"] = Table.of(
        table,
        "Listed pits" + (f" at outage {outage}" if outage else ""),
        _LISTED,
        "Depths are shares of the wall."
        + " The last column is the chance that the true depth is beyond." * bool(keys.repair_depth),
        ranked=True,
    )


def _tabulate(draft: Draft, keys: _schema.Pits, outages: Any, present: Any) -> None:
    note = (
        "The deepest pit is a 95 % bound, as a share of the wall. This unit is the one inspected, "
        "given its readings; a like unit is another from the same population."
    )
    if outages.new_only:
        note += " Each pit counts only in the outage that first listed it."
    first = {"outages": Table.of(outages.table(), "Outages", _OUTAGES, note)}
    draft.tables = first | draft.tables
    if levels := sorted({*keys.above, keys.repair_depth or 0} - {0}):
        draft.tables["exceedance"] = Table.of(
            present.exceedance(levels), "Deep pits at the latest inspection", _EXCEEDANCE
        )
    if "latest" in draft.details:
        draft.findings.append(
            f"The decision rests on all {present.depths.size:,} pits of the latest list, old and "
            "new. A pit that is not listed again is taken to have been plugged or repaired."
        )
    elif len(outages.posteriors) > 1:
        draft.findings.append(
            "The decision rests on the latest list. A pit of an earlier outage that is not listed "
            "again is taken to have been plugged or repaired."
        )
