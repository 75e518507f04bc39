"""Recomputes published and reference values, for ``flawcast verify``.

Each module of `AREAS` has a function ``checks``, and ``NOTES`` on what could not be reproduced and
where flawcast departs from its sources. None of this is public API.
"""

AREAS = {
    "thinning": "Thinning",
    "pitting": "Pits",
    "pit_growth": "Pit growth and burst",
    "cracks": "Cracks",
    "inputs": "Sizing error, detection and corrosion",
    "planning": "Planning",
}
