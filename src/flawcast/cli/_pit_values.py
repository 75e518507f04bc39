"""From the text of the flags of ``flawcast pits`` to the keys of its specification."""

import re
from typing import Any

import flawcast as fc
from flawcast.cli._values import numbers_in, pod_keys

PIPE_KEYS = ("diameter", "wall", "pressure", "method", "smys", "uts", "flow_stress", "length")
_AT = re.compile(r"(.+?):([a-zA-Z_-]+)=(.+)")
_AT_KEYS = ("pod", "error", "report-threshold", "resolution", "coverage", "time", "repair-depth")


def share(flag: str, text: str | None) -> float | None:
    """A fraction, or a percentage if it is marked as one."""
    if text is None:
        return None
    try:
        value = float(text.strip().removesuffix("%"))
    except ValueError:
        raise fc.InputError(
            f"{flag} is {text!r}, but must be a number such as 0.1 or 10%"
        ) from None
    if text.strip().endswith("%"):
        return value / 100
    if value > 1:
        raise fc.InputError(f"{flag} is {text}, but must be a fraction, or be marked as {text}%")
    return value


def number(flag: str, text: str | None) -> float | None:
    try:
        return None if text is None else float(text)
    except ValueError:
        raise fc.InputError(f"{flag} is {text!r}, but must be a number") from None


def in_order(flag: str, text: str | None, *keys: str) -> dict[str, float] | None:
    """The first few of these keys, from a list of numbers."""
    if text is None:
        return None
    if len(values := numbers_in(flag, text)) > len(keys):
        raise fc.InputError(
            f"{flag} takes at most {', '.join(keys)}, but has {len(values)} numbers"
        )
    return dict(zip(keys, values, strict=False))


def pipe_keys(text: str) -> dict[str, Any]:
    from flawcast._checks import choice

    keys: dict[str, Any] = {}
    for name, _, value in (part.partition("=") for part in text.split(",")):
        key = choice("a key of --pipe", name.strip().replace("-", "_"), PIPE_KEYS)
        keys[key] = value.strip() if key == "method" else number(f"--pipe {key}", value)
    return keys


def outage_keys(texts: list[str]) -> dict[str, dict[str, Any]]:
    """Each outage's own settings, from texts such as ``2018:coverage=50%``."""
    from flawcast._checks import choice

    outages: dict[str, dict[str, Any]] = {}
    for text in texts:
        if not (parts := _AT.fullmatch(text)):
            raise fc.InputError(f"--at is {text!r}, but must be like 2018:coverage=50%")
        key = choice("a key of --at", parts[2].replace("_", "-"), _AT_KEYS)
        outages.setdefault(parts[1], {})[key.replace("-", "_")] = _outage_value(key, parts[3])
    return outages


def _outage_value(key: str, text: str) -> Any:
    flag = f"--at {key}"
    if key == "pod":
        return pod_keys(text)
    if key == "error" and "," in text:
        sd, _, bias = text.partition(",")
        return {"law": "normal", "sd": share(flag, sd), "bias": share(flag, bias)}
    return number(flag, text) if key == "time" else share(flag, text)


def prior_keys(text: str) -> Any:
    from flawcast._checks import choice

    if "=" in text:
        pairs = [part.partition("=") for part in text.split(",")]
        names = [
            choice("--prior", name.strip(), fc.pitting.Prior().to_dict()) for name, _, _ in pairs
        ]
        return {n: numbers_in("--prior", x[2])[0] for n, x in zip(names, pairs, strict=True)}
    name, _, rest = text.partition(":")
    if choice("--prior", name, ("default", "case-study", "guess")) != "guess":
        return name
    if len(guess := numbers_in("--prior", rest)) != 2:
        raise fc.InputError("--prior guess takes a mean and an sd, such as guess:0.2,0.1")
    return {"mean": guess[0], "sd": guess[1]}
