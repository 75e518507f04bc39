"""The factor on the predicted rate, fitted across a whole line."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from flawcast import thinning
from flawcast._readings import Readings
from flawcast._warnings import FlawcastWarning, ModelWarning, emit
from flawcast.fac._predicted import joined

_POWERS = {0.5: "less", 1.5: "more"}
_DECISIVE = 3.0  # in log-likelihood; chance passes it in under 1 % of lines for each power


def fit_line(
    readings: Readings,
    *,
    predicted: Any,
    initial: Any = None,
    error: Any = None,
    family: str = "lognormal",
    threads: int | None = None,
) -> thinning.Fit:
    """Fits the distribution of E, so that inspected components inform the uninspected ones.

    Every component with a predicted rate is in the result, whether it has readings or not.

    Args:
        readings: Of the components that were inspected.
        predicted: A result of ``kwu_kr`` with ``component=``, or rates by name from any other code,
            in the readings' units.
        initial: The initial wall. It and the rest are as for ``fc.thinning.fit``.
        error: A normal sd, or an ``fc.sizing`` law or fit. None estimates a normal sd.
        family: Of E.
        threads: All cores by default.
    """
    readings, predicted, caveats = joined(readings, predicted)

    def fitted(values: Any) -> thinning.Fit:
        return thinning.fit(
            readings, initial, error, family=family, predicted=values, threads=threads
        )

    fit = fitted(predicted)
    values, doubts = fit._data.predicted, []
    for power, way in _POWERS.items() if fit.converged and np.ptp(values) else ():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FlawcastWarning)
            gain = fitted(values**power).loglik - fit.loglik
        if gain > _DECISIVE:
            doubts.append(
                ModelWarning(
                    f"the real rates differ {way} between components than the predicted ones: "
                    f"their power {power} gains {gain:.1f} in log-likelihood, so forecasts for "
                    "uninspected components with extreme predictions are biased"
                )
            )
    inherited = (*getattr(error, "warnings", ()), *caveats)
    return replace(fit, warnings=(*fit.warnings, *emit(doubts), *inherited))
