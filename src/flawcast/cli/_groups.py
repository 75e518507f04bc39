"""The described groups of ``flawcast plan``, from their text to the keys of a plan."""

from collections.abc import Container
from typing import Any

import flawcast as fc
from flawcast.cli._population import wall_keys
from flawcast.cli._values import whole

_NEEDED = ("count", "rate", "rate-sd", "limit")
_KEYS = ("name", *_NEEDED, "initial", "initial-sd", "family", "installed")


def described_groups(
    texts: list[str], family: str, error: float | None, taken: Container[str]
) -> dict[str, Any]:
    """Each group by name. ``family`` is for those that state none."""
    groups = {}
    for position, text in enumerate(texts, 1):
        given = {"name": f"group {position}", "family": family} | _pairs(text)
        if (name := given["name"]) in groups or name in taken:
            raise fc.InputError(f"two groups are named {name!r}")
        groups[name] = _group(text, given) | {"error": error}
    return groups


def _group(text: str, given: dict[str, str]) -> dict[str, Any]:
    from flawcast import _checks
    from flawcast.thinning import named

    name, family = given.pop("name"), named(given.pop("family"))
    if missing := [key for key in _NEEDED if key not in given]:
        raise fc.InputError(f"--group {text!r} lacks {missing[0]}=")
    if "initial-sd" in given and "initial" not in given:
        raise fc.InputError(f"--group {text!r} has initial-sd= but lacks initial=")
    values = {key: _number(f"{key} of {name!r}", word) for key, word in given.items()}
    mean, sd = (_checks.number(f"{k} of {name!r}", values[k], above=0) for k in ("rate", "rate-sd"))
    return {
        "rate": {"distribution": family.scipy_name, "mean": mean, "sd": sd},
        "initial": wall_keys(values.get("initial"), values.get("initial-sd")),
        "count": whole(values["count"]),
        "limit": values["limit"],
        "installed": values.get("installed"),
    }


def _pairs(text: str) -> dict[str, str]:
    from flawcast import _checks

    pairs = {}
    for part in text.split(","):
        key, equals, value = (word.strip() for word in part.partition("="))
        key = key.replace("_", "-")
        if not equals or key not in _KEYS or key in pairs:
            hint = "" if key in _KEYS else _checks.suggestion(key, _KEYS)
            raise fc.InputError(
                f"--group has {part.strip()!r}, but takes KEY=VALUE once for each of "
                f"{', '.join(_KEYS)}{hint}"
            )
        pairs[key] = value
    return pairs


def _number(name: str, word: str) -> float:
    try:
        return float(word)
    except ValueError:
        raise fc.InputError(f"{name} is {word!r}, but must be a number") from None
