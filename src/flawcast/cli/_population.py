"""The options that describe a thinning population, its model and its limit.

Two commands share them. Each declares one parameter, ``population``, in place of them all.
"""

import datetime
import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Annotated, Any

import typer

import flawcast as fc

FLAGS = {
    "initial.sd": "--initial-sd",
    "error.sd": "--error",
    "error.bias": "--bias",
    "rate.sd": "--rate-sd",
    "changes": "--change",
    "limit.pressure": "--pressure",
    "limit.diameter": "--diameter",
    "limit.allowable_stress": "--allowable-stress",
    "limit.joint_efficiency": "--joint-efficiency",
    "limit.method": "--wall-formula",
    "limit.allowance": "--wall-allowance",
    "limit.minimum": "--minimum-wall",
}


def number(text: str) -> Any:
    """An option that takes a number."""
    return typer.Option(help=text, metavar="X")


def _term(text: str) -> Any:
    return typer.Option(help=f"Field model: {text}", metavar="X|estimate")


@dataclass(frozen=True, kw_only=True)
class Population:
    """The values of the shared options."""

    initial: Annotated[
        float | None, number("The initial wall. By default, the file's nominal wall.")
    ] = None
    initial_sd: Annotated[
        str | None,
        typer.Option(
            help="Its sd, if it is uncertain. The field model can estimate it.", metavar="X"
        ),
    ] = None
    error: Annotated[float | None, number("The sizing error's sd. Estimated if left out.")] = None
    bias: Annotated[float, number("How much too thick the gauge reads.")] = 0.0
    limit: Annotated[
        float | None,
        number("The least allowed wall; for loss readings with no initial wall, the most loss."),
    ] = None
    rate: Annotated[
        float | None, number("The mean corrosion rate of a known population, in place of a fit.")
    ] = None
    rate_sd: Annotated[float | None, number("The sd of its rates.")] = None
    model: Annotated[
        str | None,
        typer.Option(
            help="constant, or field, which is recommended for plant data. By default constant, "
            "unless the readings have no initial wall or a field model option is given.",
            metavar="NAME",
        ),
    ] = None
    future_sd: Annotated[
        float | None,
        number("Field model: the sd of the log of future change in rate; 0.2 by default."),
    ] = None
    change: Annotated[
        list[str] | None,
        typer.Option(
            help="Field model: the age, year or date at which every rate changed or will, with "
            "the factor if it is known. Repeatable.",
            metavar="WHEN[:FACTOR]",
        ),
    ] = None
    wander_sd: Annotated[str | None, _term("the sd of the wander in loss; 0 for none.")] = None
    outage_sd: Annotated[str | None, _term("the sd of an outage's offset; 0 for none.")] = None
    power: Annotated[str | None, _term("loss grows as this power of age; 1 for a line.")] = None
    pressure: Annotated[
        float | None,
        number("The design pressure, in the unit of --allowable-stress. It sets the limit."),
    ] = None
    diameter: Annotated[
        float | None, number("The outside diameter, in the unit of the readings.")
    ] = None
    allowable_stress: Annotated[
        float | None, number("The allowable stress at the design temperature.")
    ] = None
    joint_efficiency: Annotated[
        float | None, number("The quality factor of the seam weld; 1 by default.")
    ] = None
    wall_formula: Annotated[
        str | None,
        typer.Option(
            help="The formula for the limit: barlow (the default) or b31.3.", metavar="NAME"
        ),
    ] = None
    wall_allowance: Annotated[
        float | None, number("A thickness to add to that limit, such as a thread's depth.")
    ] = None
    minimum_wall: Annotated[float | None, number("A structural minimum for that limit.")] = None

    def keys(self, family: str) -> dict[str, Any]:
        """The keys of a thinning analysis that these options stand for."""
        return {**self._rates(family), **self._model(), "limit": self._limit()}

    def given(self) -> list[str]:
        """The names of the options that were set."""
        return [item.name for item in fields(self) if getattr(self, item.name) != item.default]

    def _rates(self, family: str) -> dict[str, Any]:
        from flawcast.thinning import named

        rate, error, bias = self.rate, self.error, self.bias
        if (rate is None) != (self.rate_sd is None) or (rate is not None and error is None):
            raise fc.InputError("a known population needs all of --rate, --rate-sd and --error")
        if bias and error is None:
            raise fc.InputError("--bias needs --error")
        keys = {"error": {"law": "normal", "sd": error, "bias": bias} if bias else error}
        if rate is None:
            return keys | {"family": named(family).name}
        known = {"distribution": named(family).scipy_name, "mean": rate, "sd": self.rate_sd}
        return keys | {"rate": known}

    def _model(self) -> dict[str, Any]:
        terms = {name: _number(getattr(self, name)) for name in ("wander_sd", "outage_sd", "power")}
        changes = [_change(text) for text in self.change] if self.change else None
        keys = terms | {"future_sd": self.future_sd, "changes": changes}
        is_field = self.model == "field" or any(value is not None for value in keys.values())
        if is_field or isinstance(sd := _number(self.initial_sd), str):
            keys |= {"initial": self.initial, "initial_sd": _number(self.initial_sd)}
        elif sd is not None and self.initial is None:
            raise fc.InputError("--initial-sd needs --initial, or --model field")
        else:
            keys["initial"] = wall_keys(self.initial, sd)
        return {"model": self.model} | keys

    def _limit(self) -> Any:
        pipe = {
            "pressure": self.pressure,
            "diameter": self.diameter,
            "allowable_stress": self.allowable_stress,
            "joint_efficiency": self.joint_efficiency,
            "method": self.wall_formula and self.wall_formula.lower(),
            "allowance": self.wall_allowance,
            "minimum": self.minimum_wall,
        }
        if all(value is None for value in pipe.values()):
            return self.limit
        if self.limit is not None:
            raise fc.InputError(
                "give either --limit, or --pressure, --diameter and --allowable-stress; "
                "--minimum-wall puts a floor under the limit from pressure"
            )
        return pipe


def with_population(command: Callable[..., None]) -> Callable[..., None]:
    """Puts the options of `Population` in place of a command's ``population`` parameter."""
    shared = inspect.signature(Population).parameters
    parameters: dict[str, inspect.Parameter] = {}
    for name, parameter in inspect.signature(command).parameters.items():
        parameters |= shared if name == "population" else {name: parameter}

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        population = Population(**{name: arguments.pop(name) for name in shared})
        command(**arguments, population=population)

    vars(run)["__signature__"] = inspect.Signature(list(parameters.values()))
    return run


def wall_keys(mean: float | None, sd: float | None) -> Any:
    """An initial wall that is known, or normal if it has an sd."""
    return {"distribution": "norm", "mean": mean, "sd": sd} if sd else mean


def _number(text: str | None) -> Any:
    """A number, or else the word as it is, for the specification to judge."""
    try:
        return None if text is None else float(text)
    except ValueError:
        return text


def _change(text: str) -> Any:
    word, colon, factor = (part.strip() for part in text.partition(":"))
    try:
        when = datetime.date.fromisoformat(word) if "-" in word[1:] else float(word)
        return {"at": when, "factor": float(factor)} if colon else when
    except ValueError:
        raise fc.InputError(
            f"--change is {text!r}, but must be an age, a year or a date, with any factor after a "
            "colon: 13, or 2019-05-01:1.5"
        ) from None
