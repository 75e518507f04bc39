"""The same history under other POD curves."""

from dataclasses import replace
from typing import Any

import numpy as np

from flawcast import pod
from flawcast.pitting._growth._fit import fit_growth
from flawcast.pitting._growth._list import by_outage
from flawcast.pitting._growth._risk import Risk

_DEPTHS = np.linspace(0, 1.1, 441)
_STRETCH, _ODDS = 1.15, 1.5


def shifted_curves(risk: Risk, direction: int) -> list[pod.Curve]:
    """Each outage's POD, made better (1) or worse (-1).

    A better probe finds a pit as well as the stated one finds a pit 15 % deeper, and then with 1.5
    times the odds. The odds are there to move a curve that is level.
    """
    curves: list[pod.Curve] = []
    for inspection in risk.fit.record.inspections:
        moved, odds = inspection.pod(_DEPTHS * _STRETCH**direction), _ODDS**direction
        moved = odds * moved / (1 + (odds - 1) * moved)
        # What was found must remain possible to find.
        moved = np.clip(moved, 0.05 * inspection.pod(_DEPTHS), 1)
        curves.append(pod.Table(_DEPTHS.tolist(), moved.tolist()))
    return curves


def under_pod(risk: Risk, curves: Any) -> Risk:
    """Fits again with one curve, or with one for each outage."""
    record = risk.fit.record
    each = by_outage("curves", curves, record.history.outages)
    inspections = tuple(
        replace(inspection, pod=pod.checked("curves", curve, "fraction"))
        for inspection, curve in zip(record.inspections, each, strict=True)
    )
    return replace(risk, fit=fit_growth(record.history, inspections, risk.fit.settings))
