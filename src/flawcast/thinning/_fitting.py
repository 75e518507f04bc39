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
from flawcast.thinning._arguments import InitialWall, SizingError
from flawcast.thinning._field_fit import fit_field
from flawcast.thinning._field_terms import Changes, Term
from flawcast.thinning._fit import Fit, fit_constant


def fit(
    readings: Readings,
    initial: InitialWall | None = None,
    error: SizingError | None = None,
    *,
    family: str = "lognormal",
    predicted: _inputs.PerComponent | None = None,
    threads: int | None = None,
    model: str = "constant",
    future_sd: float | None = None,
    changes: Changes = None,
    initial_sd: Term = None,
    wander_sd: Term = None,
    outage_sd: Term = None,
    power: Term = None,
) -> Fit:
    """Fits the distribution of thinning rates: a mixed-effects model, by marginal likelihood.

    Lengths and ages are in the readings' units. The arguments after ``model`` belong to the field
    model. Each of the last four is a number to fix the term, ``"estimate"``, or None to let the
    model choose.

    Args:
        readings: Readings of at least three components.
        initial: The initial wall: a number, a value for each component by name, or a frozen
            ``scipy.stats.norm``. By default it comes from the readings. Loss readings need none,
            and limits are then losses. The field model needs none if components were read twice.
        error: The sizing error, measured minus true thickness: a normal sd, or an ``fc.sizing``
            distribution or fit. None estimates a normal sd, which needs repeated readings.
        family: Of the rates: ``"lognormal"``, ``"gamma"``, ``"weibull"`` or ``"normal"``.
        predicted: A rate from a physical model, in length per time, for each component by name.
            The fitted distribution is then that of the factor on it.
        threads: All cores by default. The result does not depend on it.
        model: ``"constant"`` for one constant rate per component, or ``"field"``, which also
            allows for the terms below and holds better on real readings.
        future_sd: The sd of the log of one factor on all future thinning, for changes that have not
            happened yet. By default it is 0.2, or up to 0.4 where loss is clearly speeding up.
            0 leaves it out.
        changes: When all rates may have changed: ages of the plant, or for dated readings calendar
            years or dates. A mapping gives each one's known factor on the rate, or None.
        initial_sd: The sd of the true initial wall about the nominal one. 0 leaves it out.
        wander_sd: The sd that a wandering rate adds to the loss in one unit of time, or of time to
            the ``power``. It grows as the root of that. 0 leaves it out.
        outage_sd: The sd of the offset that all readings of one outage share. 0 leaves it out.
        power: Loss grows as age to this power. 1 leaves it out. By default the forecasts of a
            straight and of a power-law clock are pooled.

    Returns:
        The fitted population, with each component's forecasts.

    Examples:
        >>> import flawcast as fc
        >>> readings = fc.read_readings(fc.examples.path("feeders.csv"))
        >>> fit = fc.thinning.fit(readings, initial=6.5, error=0.25, model="field")
        >>> fit.table(limit=2.41).index[0]
        'F027'
    """
    threads = _checks.threads(threads)
    wall = _inputs.initial_wall(getattr(readings, "initial", None) if initial is None else initial)
    given = None if error is None else _inputs.error_distribution(error)
    inherited = tuple(getattr(error, "warnings", ()))
    shared = (readings, wall, given, _families.named(family), predicted, threads, inherited)
    options = {
        "future_sd": future_sd,
        "changes": changes,
        "initial_sd": initial_sd,
        "wander_sd": wander_sd,
        "outage_sd": outage_sd,
        "power": power,
    }
    if _checks.choice("model", model, ("constant", "field")) == "field":
        return fit_field(*shared, options)
    for name, value in options.items():
        if value is not None:
            raise InputError(f'{name} is a term of the field model: add model="field"')
    return fit_constant(*shared)


def compare_families(
    readings: Readings,
    initial: InitialWall | None = None,
    error: SizingError | None = None,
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
