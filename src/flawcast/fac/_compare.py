"""Song and Yusa's analysis: one component's forecast under several sizing-error models."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from flawcast import _checks, _format, _scipy, sizing, thinning
from flawcast._checks import Floats, Progress
from flawcast._distribution import Distribution
from flawcast._errors import InputError
from flawcast._readings import Readings
from flawcast._result import FrozenDict, Result, plain, read_only
from flawcast._warnings import FlawcastWarning, ModelWarning, emit
from flawcast.fac._predicted import Predicted, predicted_rates, regrouped

_PRIOR = "prior"


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Result):
    """A component's forecast before its inspection, and after it under each error model.

    `compare` gives one.
    """

    component: Any
    prior: thinning.Assessment
    """The forecast from E and the predicted rate alone."""
    posterior: Mapping[str, thinning.Assessment]
    """The forecast given the readings, by the label of the error model."""
    limit: float
    ages: Floats
    probability: Mapping[str, Floats]
    """Of a wall below the limit at each age, for ``"prior"`` and for each model."""
    bounds: Mapping[str, Floats]
    """Its lower and upper confidence bounds, as two rows, for each model that came as a fit."""
    confidence: float
    warnings: tuple[FlawcastWarning, ...] = ()

    def factor(self, law: str) -> Distribution:
        """The distribution of E, the real rate over the predicted.

        Args:
            law: The label of an error model, or ``"prior"`` for no inspection.

        Returns:
            The distribution, which has no unit.
        """
        return self._under(law).factor(self.component)

    def thickness(self, law: str, *, age: float) -> Distribution:
        """The distribution of the true wall.

        Args:
            law: The label of an error model, or ``"prior"`` for no inspection.
            age: The component's age, in the time unit of the readings.

        Returns:
            The distribution, in the unit of the readings.
        """
        return self._under(law).thickness(self.component, age=age)

    def life(self, law: str) -> Distribution:
        """The distribution of the age at which the wall reaches the limit.

        Args:
            law: The label of an error model, or ``"prior"`` for no inspection.

        Returns:
            The distribution, in the time unit of the readings.
        """
        return self._under(law).life(self.component, limit=self.limit)

    def table(self) -> pd.DataFrame:
        """The probability of failure.

        Returns:
            One row per age, with a column for the prior, for each error model and for any bounds.
        """
        columns = {}
        for label, values in self.probability.items():
            columns[label] = values
            if label in self.bounds:
                columns[f"{label} lower"], columns[f"{label} upper"] = self.bounds[label]
        return pd.DataFrame(columns, pd.Index(self.ages, name="age"))

    def to_dict(self) -> dict[str, Any]:
        """The comparison as plain data.

        Returns:
            The error models, each one's mean factor and 5 % life, and the rows of `table`.
        """
        errors = {label: each.model.error for label, each in self.posterior.items()}
        names = ("component", "limit", "confidence", "warnings")
        found = {name: getattr(self, name) for name in names} | {"errors": errors}
        return plain(found | {"forecasts": self._figures(), "failure_probability": self.table()})

    def _under(self, law: str) -> thinning.Assessment:
        return self.posterior.get(_checks.choice("law", law, self.probability), self.prior)

    def _figures(self) -> dict[str, dict[str, float]]:
        return {
            label: {
                "factor_mean": self.factor(label).mean(),
                "life_p05": self.life(label).ppf(0.05),
            }
            for label in self.probability
        }

    def _lines(self) -> list[str]:
        figures = self._figures()
        worst = min(self.posterior, key=lambda label: figures[label]["life_p05"])
        shown = np.lexsort((-self.ages, np.abs(self.probability[worst] - 0.5)))[0]  # most telling
        width = max(map(len, figures))
        lines = [
            f"The chance that {self.component!r} is past its limit of {self.limit:.4g} reaches 5 % "
            f"at age {figures[worst]['life_p05']:.3g}, under {worst} error.",
            f"  {'':<{width}}  mean E  5 % life  failure by age {self.ages[shown]:g}",
        ]
        for label, row in figures.items():
            line = f"  {label:<{width}}  {row['factor_mean']:>6.3g}  {row['life_p05']:>8.3g}"
            line += f"  {_format.probability(self.probability[label][shown])}"
            if label in self.bounds:
                low, high = map(_format.probability, self.bounds[label][:, shown])
                line += f" ({100 * self.confidence:g} % bounds {low} to {high})"
            lines.append(line)
        return lines


def compare(
    readings: Readings,
    *,
    predicted: Predicted,
    factor: _scipy.DistributionLike,
    errors: Mapping[str, Any],
    ages: ArrayLike,
    initial: Any = None,
    limit: thinning.PerComponent | None = None,
    component: Any = None,
    confidence: float = 0.95,
    draws: int = 256,
    seed: int = 0,
    progress: Progress = None,
) -> Comparison:
    """Updates a predicted rate with one component's readings, under several error models.

    Args:
        readings: The inspections.
        predicted: A result of ``kwu_kr``, or rates from any other code in the readings' units.
        factor: The prior distribution of E, the real rate over the predicted, such as
            ``stats.lognorm(0.8)``.
        errors: The sizing errors by label: each a normal sd in the unit of the readings, an
            ``fc.sizing`` distribution, or a fit of one. A fit's uncertainty gives confidence bounds
            on the probability of failure.
        ages: The ages at which to give that probability, in the time unit of the readings.
        initial: The initial wall, as for ``fc.thinning.Model``.
        limit: The least allowed wall, in the unit of the readings.
        component: The component's name, if the readings hold several.
        confidence: The probability of the two-sided interval between the bounds.
        draws: How many error models are drawn from a fit for its bounds.
        seed: The seed of those draws.
        progress: Called now and then with the fraction done.

    Returns:
        The forecasts before the inspection, and after it under each error model.

    Examples:
        >>> import flawcast as fc
        >>> from scipy import stats
        >>> pipe = fc.fac.compare(
        ...     fc.Readings(["pipe"], time=[10], thickness=[7.2]),
        ...     predicted=0.1,
        ...     factor=stats.lognorm(0.8),
        ...     errors={"ultrasound": 0.1},
        ...     ages=[20, 30],
        ...     initial=8.6,
        ...     limit=5.16,
        ... )
        >>> round(pipe.factor("ultrasound").mean(), 1)
        1.4
    """
    predicted, caveats = predicted_rates(predicted, readings)
    ages = _checks.array("ages", np.atleast_1d(ages), at_least=0).copy()
    _checks.integer("the number of ages", len(ages), at_least=1, at_most=10**4)
    confidence = _checks.number("confidence", confidence, above=0, below=1)
    draws = _checks.integer("draws", draws, at_least=20, at_most=10**4)
    component = _one(readings, component)
    own = regrouped(readings, readings.component == component, [component])
    if _scipy.name(factor := _scipy.frozen(factor)) is None:
        raise InputError(
            "factor must be a lognormal, gamma, Weibull or normal distribution such as "
            f"stats.lognorm(0.8), not {factor!r}"
        )
    model = thinning.Model(factor, initial, 1.0)  # with no readings the error plays no part
    prior = model.update(regrouped(own, slice(0), [component]), predicted=predicted)
    limit = prior._limits(limit).item()

    pipe = _Pipe(model, own, predicted, limit, ages)
    posterior = {label: pipe.update(error) for label, error in _labelled(errors).items()}
    found = [
        w for label, each in posterior.items() for w in _labelled_warnings(label, each.warnings)
    ]
    fits = {label: error for label, error in errors.items() if isinstance(error, sizing.Fit)}
    bounds, tails = {}, [(1 - confidence) / 2, (1 + confidence) / 2]
    for place, (label, fit) in enumerate(fits.items()):
        drawn = _reporting(fit.plausible_laws(draws, seed=seed), progress, place, len(fits))
        curves = list(pipe.failure_under_each(drawn))
        found += _labelled_warnings(label, _left_out(draws - len(curves), draws))
        bounds[label] = read_only(np.quantile(curves, tails, axis=0))
    inherited = {str(w) for k, fit in fits.items() for w in _labelled_warnings(k, fit.warnings)}
    emit(warning for warning in found if str(warning) not in inherited)  # a fit emitted its own
    return Comparison(
        component=component,
        prior=prior,
        posterior=FrozenDict(posterior),
        limit=limit,
        ages=read_only(ages),
        probability=FrozenDict(
            {k: pipe.failure(v) for k, v in {_PRIOR: prior, **posterior}.items()}
        ),
        bounds=FrozenDict(bounds),
        confidence=confidence,
        warnings=(*found, *caveats),
    )


@dataclass(frozen=True, eq=False)
class _Pipe:
    """All that stays the same from one error model to the next."""

    model: thinning.Model
    readings: Readings
    predicted: Any
    limit: float
    ages: Floats

    def update(self, error: Any) -> thinning.Assessment:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FlawcastWarning)  # emitted later, with the label
            model = replace(self.model, error=error)
            return model.update(self.readings, predicted=self.predicted, threads=1)

    def failure(self, assessment: thinning.Assessment) -> Floats:
        life = assessment.life(self.readings.components[0], limit=self.limit)
        return read_only(life.cdf(self.ages))

    def failure_under_each(self, errors: Iterable[Any]) -> Iterator[Floats]:
        """Error models under which the readings are impossible are passed over."""
        for error in errors:
            with suppress(InputError):
                yield self.failure(self.update(error))


def _one(readings: Readings, component: Any) -> Any:
    if component is None and len(readings.components) != 1:
        count = len(readings.components)
        raise InputError(f"the readings hold {count} components, so choose one with component=")
    place = 0 if component is None else readings._position(component)
    return readings.components[place : place + 1].tolist()[0]


def _labelled(errors: Any) -> Mapping[str, Any]:
    if not isinstance(errors, Mapping) or not errors:
        raise InputError(
            f"errors must give error models by label, like {{'GEV': fit}}, not {errors!r}"
        )
    for label in errors:
        if not isinstance(label, str) or label in (_PRIOR, "age"):
            raise InputError(f"errors has the label {label!r}, but needs other text")
    return errors


def _reporting(items: list[Any], progress: Progress, place: int, parts: int) -> Iterator[Any]:
    for done, item in enumerate(items, 1):
        yield item
        if progress is not None:
            progress((place + done / len(items)) / parts)


def _labelled_warnings(label: str, found: Iterable[FlawcastWarning]) -> list[FlawcastWarning]:
    return [type(warning)(f"under {label} error, {warning}") for warning in found]


def _left_out(count: int, draws: int) -> list[FlawcastWarning]:
    text = f"{count} of {draws} plausible error distributions make the readings impossible"
    if count == draws:
        raise InputError(f"{text}, so there are no bounds; give the fit's .law in its place")
    return [ModelWarning(f"{text}, and are left out of the bounds")] if count else []
