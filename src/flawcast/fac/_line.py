"""The factor on the predicted rate, fitted across a whole line."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from flawcast import thinning
from flawcast._readings import Readings
from flawcast._warnings import FlawcastWarning, ModelWarning, emit
from flawcast.fac._predicted import Predicted, join_predicted

_POWERS = {0.5: "less", 1.5: "more"}
_DECISIVE = 3.0  # in log-likelihood; chance passes it in under 1 % of lines for each power


def fit_line(
    readings: Readings,
    *,
    predicted: Predicted,
    initial: Any = None,
    error: Any = None,
    family: str = "lognormal",
    threads: int | None = None,
    **options: Any,
) -> thinning.Fit:
    """Fits the distribution of E, so that inspected components inform the uninspected ones.

    Args:
        readings: The readings of the components that were inspected.
        predicted: A result of ``kwu_kr`` with ``component=``, or rates by name from any other code,
            in the readings' units.
        initial: The initial wall, as for ``fc.thinning.fit``.
        error: The sizing error: a normal sd in the unit of the readings, or an ``fc.sizing``
            distribution or fit. None estimates a normal sd.
        family: The family of E, as for ``fc.thinning.fit``.
        threads: The number of threads, all cores by default.
        **options: Any other argument of ``fc.thinning.fit``, such as ``model="field"``.

    Returns:
        A thinning fit. Every component with a predicted rate is in it, with or without readings.

    Examples:
        >>> import flawcast as fc
        >>> readings = fc.Readings([*"ABCDEF"], [10] * 6, [8.9, 7.8, 7.4, 9.1, 7.9, 6.6])
        >>> rates = dict(A=0.05, B=0.10, C=0.15, D=0.05, E=0.10, F=0.15, unread=0.20)
        >>> line = fc.fac.fit_line(readings, predicted=rates, initial=10, error=0.05)
        >>> round(line.rate("unread").median(), 1)
        0.4
    """
    readings, rates, caveats = join_predicted(readings, predicted)

    def fitted(values: Any) -> thinning.Fit:
        return thinning.fit(
            readings, initial, error, family=family, predicted=values, threads=threads, **options
        )

    fit = fitted(rates)
    found = emit(_sensitivity_warnings(fit, fitted))
    return replace(fit, warnings=(*fit.warnings, *found, *caveats))


def _sensitivity_warnings(
    fit: thinning.Fit, fitted: Callable[[Any], thinning.Fit]
) -> Iterator[FlawcastWarning]:
    """A likelihood-ratio test of whether a power of the predicted rates fits better."""
    rates = fit._data.predicted
    for power, way in _POWERS.items() if fit.converged and np.ptp(rates) else ():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FlawcastWarning)
            gain = fitted(rates**power).loglik - fit.loglik
        if gain > _DECISIVE:
            yield ModelWarning(
                f"the real rates differ {way} between components than the predicted ones: "
                f"their power {power} gains {gain:.1f} in log-likelihood, so forecasts for "
                "uninspected components with extreme predictions are biased"
            )
