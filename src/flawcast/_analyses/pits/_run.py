"""Reads the pit lists, and samples the population behind each."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

import flawcast as fc
from flawcast import _checks, _format
from flawcast._analyses.builder import AnalysisBuilder
from flawcast._analyses.keys import OptionError
from flawcast._analyses.pits._assessment import INSPECTION_KEYS, Assessment, assess
from flawcast._analyses.pits._spec import Spec
from flawcast._analyses.pod import pod_curve
from flawcast._analyses.sizing import error_model
from flawcast._format import percent

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Outcome:
    """``settings`` has the keywords of ``sample`` for each outage that was analysed."""

    spec: Spec
    listed: "fc.io.Pits"
    settings: Mapping[str, Mapping[str, Any]]
    outages: "fc.pitting.Outages"
    assessment: Assessment | None

    @property
    def latest(self) -> str:
        """The outage that decides."""
        return list(self.settings)[-1]

    @property
    def latest_readings(self) -> "pd.Series[float]":
        """The latest list in its own order, by each pit's name or its place in the file."""
        import pandas as pd

        listed, rows = self.listed, np.arange(len(self.listed))
        rows = rows if listed.outage is None else rows[listed.outage == self.latest]
        own = listed.pit
        if self.assessment and self.assessment.forecast.matches:
            own = self.assessment.forecast.matches.pit
        names = [(own is not None and own[row]) or f"no. {row + 1}" for row in rows]
        return pd.Series(listed.depths[rows], index=names)

    @cached_property
    def present(self) -> "fc.pitting.Posterior":
        """The whole of the latest list, since old pits can leak too."""
        found, depths = (
            self.outages[self.latest],
            self.listed.by_outage(new_only=False)[self.latest],
        )
        if found.depths.size == depths.size:
            return found
        return fc.pitting.sample(depths, seed=found.seed, **self.settings[self.latest])


def run(spec: Spec, builder: AnalysisBuilder) -> Outcome:
    """Analyses every outage on its own, or only the one named, and then their growth if asked."""
    listed = builder.read(fc.read_pits, spec.file, spec.read, wall=spec.wall)
    lists = listed.by_outage(new_only=False)
    if spec.outage is not None and spec.outage not in lists:
        raise OptionError(
            f"`outage` is {spec.outage!r}, but must be one of {', '.join(map(repr, lists))}"
        )
    sampling = {"prior": _prior(builder, spec.prior), "threads": builder.threads}
    sampling |= spec.model_dump(include={"family", "method", "draws", "chains"})
    settings = {
        name: inspection | sampling
        for name, inspection in _settings(builder, spec, lists).items()
        if spec.outage in (None, name)
    }
    assessment = assess(spec, spec.forecast, listed, settings, builder) if spec.forecast else None
    return Outcome(spec, listed, settings, _sample(builder, spec, listed, settings), assessment)


def _sample(builder: AnalysisBuilder, spec: Spec, listed: Any, settings: dict[str, Any]) -> Any:
    shared: dict[str, Any] = {"seed": builder.seed, "progress": builder.progress}
    first, *later = settings
    if later:
        by_outage: Any = {key: {n: settings[n][key] for n in settings} for key in settings[first]}
        outages = fc.pitting.compare(listed, new_only=spec.new_only, **shared, **by_outage)
    else:
        depths = listed.by_outage(new_only=spec.new_only)[first]
        pits = fc.pitting.sample(depths, **shared, **settings[first])
        identified = spec.new_only and listed.pit is not None and listed.outage is not None
        outages = fc.pitting.Outages({first: pits}, identified, pits.warnings)
    earlier = tuple(f"outage {name}: " for name in list(settings)[:-1])
    for warning in outages.warnings:  # no decision rests on an earlier list's total count
        aside = isinstance(warning, fc.IdentifiabilityWarning) and str(warning).startswith(earlier)
        builder.warn([warning], blocking=not aside)
    return outages


def _settings(
    builder: AnalysisBuilder, spec: Spec, lists: dict[str, Any]
) -> dict[str, dict[str, Any]]:
    """How each outage was inspected."""

    def built(table: Any, where: str) -> dict[str, Any]:
        found = {key: table.given().get(key) for key in INSPECTION_KEYS}
        if table.pod:
            found["pod"] = pod_curve(
                table.pod, "fraction", builder, f"Probability of detection{where}"
            )
        if table.error is not None:
            error = found["error"] = error_model(
                table.error, "fraction", builder, f"Sizing error{where}"
            )
            if getattr(error, "bias", 0):  # here it is of depth, and a Normal's is of thickness
                found["error"] = fc.sizing.Calibration(error.bias, 1, error.sd)
        return {key: value for key, value in found.items() if value is not None}

    usual = {"report_threshold": None, "resolution": "auto"} | built(spec, "")
    settings = {name: dict(usual) for name in lists}
    for name, own in spec.outages.items():
        settings[_checks.choice("a name in outages", name, lists)] |= built(own, f" at {name}")
    alike: dict[str, list[str]] = {}
    for name, each in settings.items():
        each["resolution"] = fc.pitting.resolution_of(each["resolution"] or None, lists[name])
        alike.setdefault(_inspection(each), []).append(name)
    for words, names in alike.items():
        where = f" at {_format.listing(names)}" if len(alike) > 1 else ""
        builder.assumptions[f"Inspection{where}"] = words
    return settings


def _inspection(settings: dict[str, Any]) -> str:
    words = f"{percent(settings['coverage'])} of the unit was inspected."
    if step := settings["resolution"]:
        words += f" Readings are rounded to {percent(step)}."
    if least := settings["report_threshold"]:
        words += f" Readings below {percent(least)} are not listed."
    return words


def _prior(builder: AnalysisBuilder, keys: Any) -> Any:
    priors = fc.pitting.Prior
    if isinstance(keys, str):
        prior, name = priors() if keys == "default" else priors.case_study(), keys
    else:
        prior, name = (priors.from_guess if keys.mean else priors)(**keys.given()), "study's own"
    builder.assumptions["Prior"] = f"The {name} one: {_format.setting(prior.to_dict())}."
    return prior
