"""Units of length and time, and how they are spelled."""

import unicodedata

PERCENT, FRACTION = "%", "fraction"
MILLIMETRES = {"mm": 1.0, "in": 25.4, "mil": 0.0254, "µm": 0.001, "cm": 10.0, "m": 1000.0}
SHARES = {PERCENT: 0.01, FRACTION: 1.0}
"""Units that are a share of the wall."""
DAYS_A_YEAR = 365.25
DAYS = {"years": DAYS_A_YEAR, "months": DAYS_A_YEAR / 12, "days": 1.0, "hours": 1 / 24}


def _spellings(units: dict[str, str]) -> dict[str, str]:
    return {word: unit for unit, words in units.items() for word in words.split()}


_LENGTHS = _spellings(
    {
        "mm": "mm millimetre millimetres millimeter millimeters",
        "in": "in ins inch inches \" '' ” ′′",
        "mil": "mil mils thou 0.001in x0.001in 1/1000in 0.001inch",
        "µm": "μm um micron microns micrometre micrometres micrometer micrometers",
        "cm": "cm centimetre centimetres centimeter centimeters",
        "m": "m metre metres meter meters",
        PERCENT: "% pct percent percentage %tw %wt %t %wall %ofwall %ofwt %nominal %ofnominal "
        "%twd %throughwall percentofwall %ofwallthickness",
        FRACTION: "fraction frac fractional fractionofwall d/t a/t",
    }
)
_TIMES = _spellings(
    {
        "years": "year years y yr yrs",
        "months": "month months",
        "days": "day days",
        "hours": "hour hours h hr hrs",
        "EFPY": "efpy efpys",
        "EFPD": "efpd",
        "EFPH": "efph",
        "cycles": "cycle cycles",
        "kilocycles": "kilocycles kcycles",
    }
)


def _squeeze(text: str) -> str:
    return "".join(unicodedata.normalize("NFKC", text).lower().split()).strip(".")


def length(text: str) -> str | None:
    """The unit of length, or share of the wall, that ``text`` spells."""
    return _LENGTHS.get(_squeeze(text))


def time(text: str) -> str | None:
    """The unit of time that ``text`` spells."""
    return _TIMES.get(_squeeze(text))


def factor(unit: str, target: str) -> float | None:
    """What turns one unit into another, if a constant does."""
    if unit == target:
        return 1.0
    for scale in (MILLIMETRES, SHARES, DAYS):
        if unit in scale and target in scale:
            return scale[unit] / scale[target]
    return None
