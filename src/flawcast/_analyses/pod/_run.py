"""POD curves, as stated or as fitted to a trial."""

from dataclasses import dataclass
from typing import Any

import flawcast as fc
from flawcast import _format
from flawcast._analyses.builder import AnalysisBuilder, in_unit
from flawcast._analyses.keys import OptionError
from flawcast._analyses.pod._spec import FitOptions, Spec, Trial
from flawcast._report import Drawing

_HITS_ONLY = ("link",)
_SIGNALS_ONLY = ("decision", "floor", "saturation", "log_signal", "method")


@dataclass(frozen=True)
class Outcome:
    trial: "fc.io.PodTrial"
    fit: "fc.pod.Fit"


def run(spec: Spec, builder: AnalysisBuilder) -> Outcome:
    """Fits a POD curve to the trial."""
    return _fitted(spec, builder.read(fc.read_pod, spec.file, spec.read))


def pod_curve(
    keys: Any, unit: str | None, builder: AnalysisBuilder, label: str = "Probability of detection"
) -> Any:
    """What the models take as ``pod``, from another analysis's ``pod`` key."""
    from flawcast.pod import checked

    if isinstance(keys, Trial):
        trial = builder.read(fc.read_pod, keys.trial, keys.read)
        found = _fitted(keys, in_unit(trial, unit, ["size"]))
        best = checked(keys.trial, found.fit)
        builder.fitted_trial(label, keys.trial, found.fit, figures(found)["curve"])
        curve = found.fit.bound if keys.use == "bound" else best
        origin = f", fitted to {keys.trial}"
        origin += "; its lower confidence bound is used" * (keys.use == "bound")
    else:
        best = curve = getattr(fc.pod, keys.curve.title().replace("-", ""))(**keys.given("curve"))
        origin = ""
    named = best.to_dict()
    builder.assumptions[label] = f"{named.pop('curve')}: {_format.setting(named)}{origin}."
    return curve


def figures(outcome: Outcome) -> dict[str, Drawing]:
    """Every figure, by the name of its file."""
    captions = {"curve": "The curve fitted to the trial, and its lower confidence bound."}
    if outcome.trial.hit is None:
        captions["signal"] = "Signal against flaw size, and the fitted line."
    return Drawing.each("pod", captions, outcome.fit)


def _fitted(keys: FitOptions, trial: Any) -> Outcome:
    """A fit to hits and misses or to signals, whichever the trial has."""
    options = keys.model_dump(include={*FitOptions.model_fields} - {"read"}, exclude_none=True)
    kind, foreign = ("signals", _HITS_ONLY) if trial.hit is None else ("hits", _SIGNALS_ONLY)
    for name in foreign:
        if name in options:
            raise OptionError(f"`{name}` does not apply to a file of {kind}")
    options |= {"unit": trial.unit, "flaw": trial.flaw}
    if trial.hit is not None:
        return Outcome(trial, fc.pod.fit_hit_miss(trial.size, trial.hit, **options))
    if "decision" not in options:
        raise OptionError("the file holds signals: give `decision`, the decision threshold")
    return Outcome(trial, fc.pod.fit_signal(trial.size, trial.signal, **options))
