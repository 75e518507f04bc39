"""The options that describe a thinning population, which two commands share."""

from typing import Annotated, Any

import typer

import flawcast as fc


def number(text: str) -> Any:
    """An option that takes a number."""
    return typer.Option(help=text, metavar="X")


Initial = Annotated[float | None, number("The initial wall. By default, the file's nominal wall.")]
InitialSd = Annotated[float | None, number("Its sd, if it is uncertain.")]
Error = Annotated[float | None, number("The sizing error's sd. Estimated if left out.")]
Bias = Annotated[float, number("How much too thick the gauge reads.")]
Limit = Annotated[
    float | None, number("The least allowed wall; with no initial wall, the greatest loss.")
]
Rate = Annotated[float | None, number("The mean rate of a known population, in place of a fit.")]
RateSd = Annotated[float | None, number("The sd of its rates.")]


FLAGS = {
    "initial.sd": "--initial-sd",
    "error.sd": "--error",
    "error.bias": "--bias",
    "rate.sd": "--rate-sd",
}


def population_keys(
    *,
    initial: float | None,
    initial_sd: float | None,
    error: float | None,
    bias: float,
    family: str,
    rate: float | None,
    rate_sd: float | None,
) -> dict[str, Any]:
    """The keys of a thinning analysis that describe the wall, the gauge and the rates."""
    from flawcast.thinning import named

    if (rate is None) != (rate_sd is None) or (rate is not None and error is None):
        raise fc.InputError("a known population needs all of --rate, --rate-sd and --error")
    if bias and error is None:
        raise fc.InputError("--bias needs --error")
    if initial_sd is not None and initial is None:
        raise fc.InputError("--initial-sd needs --initial")
    keys = {
        "initial": wall_keys(initial, initial_sd),
        "error": {"law": "normal", "sd": error, "bias": bias} if bias else error,
    }
    if rate is None:
        return keys | {"family": named(family).name}
    return keys | {"rate": {"distribution": named(family).scipy_name, "mean": rate, "sd": rate_sd}}


def wall_keys(mean: float | None, sd: float | None) -> Any:
    """An initial wall that is known, or normal if it has an sd."""
    return {"distribution": "norm", "mean": mean, "sd": sd} if sd else mean
