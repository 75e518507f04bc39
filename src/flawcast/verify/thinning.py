"""Thinning: single components and a whole plant against brute force, and a published pattern."""

import json
import math
import warnings
from collections.abc import Iterator
from typing import Any

from scipy import stats

from flawcast import FlawcastWarning, sizing, thinning
from flawcast._readings import Readings
from flawcast.io import read_readings
from flawcast.verify._check import DATA, Check
from flawcast.verify._field_thinning import field_checks

NOTES = (
    "Table 1 of SMiRT 21 paper 655 cannot be recomputed, because its plant's data are not public. "
    "Its pattern is checked on a simulated plant of the same layout: the naive spread is wider.",
    "SMiRT 21 paper 655 takes the fitted parameters as known. A fit's forecasts here are averaged "
    "over their uncertainty, and `fit.model.update(readings)` gives that method's.",
)
_SOURCE = "brute-force sums on simulated readings"


def checks() -> Iterator[Check]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FlawcastWarning)  # some cases are outliers on purpose
        cases = json.loads((DATA / "thinning_components.json").read_text())
        found = [check for case in cases for check in _component(case)]
    yield from found
    yield from _plant()
    yield from field_checks()


def _component(case: dict[str, Any]) -> Iterator[Check]:
    error = sizing.GEV(**case["error"]) if isinstance(case["error"], dict) else case["error"]
    model = thinning.Model(
        stats.lognorm(case["sigma"], scale=math.exp(case["mu"])), case["initial"], error
    )
    known = model.update(Readings(["it"] * len(case["time"]), case["time"], case["thickness"]))
    rate, life, name = known.rate("it"), known.life("it", limit=case["limit"]), case["name"]
    yield Check(f"{name}: log-likelihood", case["loglik"], known.loglik, 1e-6, "absolute", _SOURCE)
    rows = [
        ("mean rate", case["rate_mean"], rate.mean(), 1e-6),
        ("sd of the rate", case["rate_sd"], rate.std(), 1e-6),
        ("5 % quantile of life", case["life_p05"], life.ppf(0.05), 1e-4),
        *(
            (f"failed by {age}", p, life.cdf(float(age)), 2e-3)
            for age, p in case["failure_probability"].items()
        ),
    ]
    for what, expected, obtained, tolerance in rows:
        yield Check(f"{name}: {what}", expected, obtained, tolerance, "relative", _SOURCE)


def _plant() -> Iterator[Check]:
    expected = json.loads((DATA / "feeders.json").read_text())
    readings = read_readings(DATA / "feeders.csv")
    fit = thinning.fit(readings, expected["initial"], expected["error"])
    for name, obtained in {**fit.params, "loglik": fit.loglik}.items():
        yield Check(f"107 feeders: {name}", expected[name], obtained, 1e-5, "absolute", _SOURCE)
    wider = thinning.naive(readings, expected["initial"]).params["sigma"] > fit.params["sigma"]
    source = "SMiRT 21 paper 655, Table 1"
    yield Check(
        "107 feeders: the naive spread is wider (1 is yes)", 1, wider, 0, "absolute", source
    )
