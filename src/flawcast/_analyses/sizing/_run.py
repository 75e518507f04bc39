"""Models of sizing error, as stated or as fitted to a trial."""

from dataclasses import dataclass
from typing import Any

import flawcast as fc
from flawcast import _format
from flawcast._analyses.builder import AnalysisBuilder, in_unit
from flawcast._analyses.keys import Keys, OptionError
from flawcast._analyses.sizing._spec import FitOptions, Spec, Trial
from flawcast._errors import InputError
from flawcast._report import Drawing


@dataclass(frozen=True)
class Outcome:
    spec: FitOptions
    trial: "fc.io.SizingTrial"
    fit: "fc.sizing.Fit"


def run(spec: Spec, builder: AnalysisBuilder) -> Outcome:
    """Fits the distribution of sizing error to the trial."""
    return _fitted(spec, builder.read(fc.read_sizing, spec.file, spec.read), builder.seed)


def error_model(
    keys: Any, unit: str | None, builder: AnalysisBuilder, label: str = "Sizing error"
) -> Any:
    """What the models take as ``error``, from another analysis's ``error`` key."""
    if not isinstance(keys, Keys):
        builder.assumptions[label] = f"Normal: {_format.setting({'sd': keys, 'bias': 0})}."
        return keys
    model: Any
    if isinstance(keys, Trial):
        trial = builder.read(fc.read_sizing, keys.trial, keys.read)
        found = _fitted(keys, in_unit(trial, unit, ("measured", "true")), builder.seed)
        if not found.fit.converged:
            raise InputError(f"the {found.fit.name} fit to {keys.trial} did not converge")
        builder.fitted_trial(label, keys.trial, found.fit, figures(found)["quantiles"])
        model, origin = found.fit.law, f", fitted to {keys.trial} and then taken as known"
    else:
        model, origin = getattr(fc.sizing, type(keys).__name__)(**keys.given("law")), ""
    builder.assumptions[label] = f"{type(model).__name__}: {_format.setting(vars(model))}{origin}."
    return model


def figures(outcome: Outcome) -> dict[str, Drawing]:
    """Every figure, by the name of its file."""
    captions = {
        "density": "The trial's errors, and the fitted density.",
        "quantiles": "The trial's errors against the quantiles of the fitted distribution.",
    }
    if outcome.spec.law == "calibration":
        captions["calibration"] = "Measured against true values, and the fitted line."
    return {
        name: Drawing.of(caption, f"sizing.{name}", outcome.fit, unit=outcome.trial.unit)
        for name, caption in captions.items()
    }


def _fitted(keys: FitOptions, trial: Any, seed: int) -> Outcome:
    if keys.law != "gev":
        if keys.block is not None:
            raise OptionError("`block` applies only to `law` gev")
        fit = fc.sizing.fit_normal if keys.law == "normal" else fc.sizing.fit_calibration
        return Outcome(keys, trial, fit(trial.measured, trial.true, seed=seed))
    blocks = trial.block if keys.block is None else keys.block
    if blocks is None:
        from flawcast.io import hint

        column = hint("columns", {"block": "NAME"})
        raise OptionError(f"a GEV is fitted to blocks: give `block` N, or {column}")
    maxima = fc.sizing.block_maxima(trial.measured, trial.true, block=blocks)
    return Outcome(keys, trial, fc.sizing.fit_gev(maxima, seed=seed))
