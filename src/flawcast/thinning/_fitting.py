"""Fits either model of thinning to readings, and compares the families of rate."""

import math
import warnings
from typing import Any

import pandas as pd

from flawcast import _checks
from flawcast._errors import InputError
from flawcast._readings import Readings
from flawcast._warnings import ConvergenceWarning, FlawcastWarning, emit
from flawcast.thinning import _families, _inputs
from flawcast.thinning._fit import Fit, fit_constant


def fit(
    readings: Readings,
    initial: Any = None,
    error: Any = None,
    *,
    family: str = "lognormal",
    predicted: _inputs.PerComponent | None = None,
    threads: int | None = None,
) -> Fit:
    """Fits the distribution of thinning rates by maximum marginal likelihood."""
    threads = _checks.threads(threads)
    initial = _inputs.initial_wall(
        getattr(readings, "initial", None) if initial is None else initial
    )
    given = None if error is None else _inputs.error_distribution(error)
    inherited = tuple(getattr(error, "warnings", ()))
    return fit_constant(
        readings, initial, given, _families.named(family), predicted, threads, inherited
    )


def compare_families(
    readings: Readings,
    initial: Any = None,
    error: Any = None,
    *,
    predicted: _inputs.PerComponent | None = None,
    threads: int | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Fits each family of rates, and ranks them by AIC. Differences below about 2 mean little.

    Args:
        readings: Readings of at least three components.
        initial: The initial wall, as for `fit`.
        error: The sizing error, as for `fit`.
        predicted: Predicted rates, as for `fit`.
        threads: All cores by default.
        **options: ``model`` and its terms, as for `fit`.

    Returns:
        One row per family, with its AIC, log-likelihood, and the rate's mean and sd. A family that
        cannot be fitted comes last with empty figures, and a warning names the cause.
    """
    options |= {"predicted": predicted, "threads": threads}
    rows, failures = {}, {}
    for name, family in _families.FAMILIES.items():
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", FlawcastWarning)
                one = fit(readings, initial, error, family=name, **options)
        except (InputError, ArithmeticError) as failure:
            rows[name], failures[name] = [*[math.nan] * 4, False], failure
        else:
            moments = family.moments(one._theta[0], math.exp(one._theta[1]))
            rows[name] = [one.aic, one.loglik, *moments, one.converged]
    if len(failures) == len(rows):
        raise next(iter(failures.values()))
    emit(ConvergenceWarning(f"the {n} family was not fitted: {why}") for n, why in failures.items())
    columns = ["aic", "loglik", "mean", "sd", "converged"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
    table = table.rename_axis("family").sort_values("aic")
    table.insert(1, "delta_aic", table["aic"] - table["aic"].min())
    return table
