"""Sizing errors, POD fits and KWU-KR, against closed forms and check values."""

import math
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from scipy import integrate, optimize, stats

from flawcast import examples, fac, pod, sizing
from flawcast._warnings import FlawcastWarning
from flawcast.verify._check import Check

NOTES = (
    "Song and Yusa give neither their trial, their fitted GEV, the distribution of E, the initial "
    "wall nor the pipe's conditions. The bundled example assumes them, so it has the form of their "
    "figures 2 and 3 and not their numbers.",
    "Their equation 3 as printed is the probability of survival. flawcast gives that of a wall "
    "below the criterion, and by quadrature where they use Monte Carlo.",
    "KWU-KR's form, coefficients and geometry factors are recalled from the literature, and have "
    "not been checked against NUREG/CR-5632. Its checks here show only that the formula is coded "
    "as documented. For Surry 2, with assumed chemistry, it gives 1.18 mm a year where about 0.85 "
    "was observed.",
    "The Port Pirie, Alaska pipeline and MIL-HDBK-1823A examples are reproduced by the test suite "
    "but not here, because their data are not distributed with flawcast.",
    "The default a90/95 bounds are those of the handbook's examples. In trials of the usual size "
    "they fall short of their nominal confidence; the page on detection says by how much.",
)


def checks() -> Iterator[Check]:
    """Every check of this area."""
    yield from _gev()
    yield from _hit_miss()
    yield from _signal()
    yield from _kwu_kr()
    yield from _pipe()


def _gev() -> Iterator[Check]:
    law, source = sizing.GEV(shape=0.2, loc=0.05, scale=0.12), "closed form"
    mean = 0.05 + 0.12 * (math.gamma(0.8) - 1) / 0.2
    yield Check("GEV mean", mean, law.mean(), 1e-12, "relative", source)
    yield Check("GEV cdf(0.65)", math.exp(-(2**-5)), law.cdf(0.65), 1e-12, "relative", source)
    trial = pd.read_csv(examples.path("sizing_trial.csv"), comment="#")
    maxima = sizing.block_maxima(trial["measured_mm"], trial["true_mm"], block=12)
    found = sizing.fit_gev(maxima, resamples=0).params
    search = partial(optimize.fmin, xtol=1e-9, ftol=1e-12)
    c, loc, scale = stats.genextreme.fit(maxima, 0, loc=0.1, scale=0.1, optimizer=search)
    for name, value in (("shape", -c), ("loc", loc), ("scale", scale)):
        yield Check(f"GEV fit, {name}", value, found[name], 1e-5, "relative", "SciPy's own fit")


def _hit_miss() -> Iterator[Check]:
    """With two sizes the curve passes through both shares found."""
    hits = np.concatenate([np.arange(100) < 20, np.arange(100) < 95])
    fit = pod.fit_hit_miss(np.repeat([3.0, 5.0], 100), hits)
    slope = math.log(19 * 4) / 2
    stderr = math.sqrt(1 / 20 + 1 / 80 + 1 / 95 + 1 / 5) / 2
    for name, expected, found in (
        ("a90", 3 + math.log(9 * 4) / slope, fit.a90),
        ("standard error of the slope", stderr, fit.stderr["slope"]),
    ):
        yield Check(f"Hit/miss, {name}", expected, found or 0, 1e-9, "relative", "closed form")
    # At either size the profile is that of one binomial share, whatever the slope.
    lower = fit.table()["lower"].iloc[-1]
    deviance = 2 * (95 * math.log(0.95 / lower) + 5 * math.log(0.05 / (1 - lower)))
    name = "Hit/miss, deviance at the bound"
    yield Check(name, stats.chi2(1).ppf(0.95), deviance, 1e-6, "relative", "closed form")


def _signal() -> Iterator[Check]:
    """Without censoring the fit is least squares."""
    size = np.repeat([1.0, 2, 3, 4, 5, 6], 10)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FlawcastWarning)  # these signals repeat exactly
        fit = pod.fit_signal(size, 10 * size + np.tile([-4, 4], 30), decision=30, log_size=False)
    z = stats.norm.ppf(0.9)
    a90 = (30 + 4 * z) / 10
    stderr = 0.4 * math.sqrt((1 + (a90 - 3.5) ** 2 / size.var() + z**2 / 2) / 60)
    for name, expected, found in (
        ("a90", a90, fit.a90),
        ("a90/95", a90 + stats.norm.ppf(0.95) * stderr, fit.a90_95),
    ):
        yield Check(f"Signal, {name}", expected, found or 0, 1e-9, "relative", "closed form")


def _kwu_kr() -> Iterator[Check]:
    surry = fac.kwu_kr(
        temperature_k=461, velocity_m_s=4.9, ph=8.9, oxygen_ppb=4, cr_mo_percent=0.03, geometry=0.75
    )
    source = "the recalled formula, evaluated separately"
    yield Check("KWU-KR, Surry 2, ug/cm2/h", 106.0, surry.ug_per_cm2_h, 0.05, "absolute", source)
    yield Check("KWU-KR, Surry 2, mm a year", 1.18, surry.mm_per_year, 0.005, "absolute", source)


def _pipe() -> Iterator[Check]:
    case = examples.fac_pipe()
    errors = {label: fit._scatter for label, fit in case.errors.items()}
    found, rate = case.compare(errors=errors, ages=[20]).probability, case.predicted.mm_per_year
    critical = (8.6 - 5.16) / (20 * rate)
    factor = np.linspace([0, critical], [critical, 200], 20_001)  # survives, and fails
    for label, error in errors.items():
        density = case.factor.pdf(factor) * error.to_scipy().pdf(8.4 - (8.6 - rate * factor))
        safe, failed = integrate.simpson(density, x=factor, axis=0)
        name = f"Example pipe, failure by 20 years, {label} error"
        expected = failed / (safe + failed)
        yield Check(name, expected, found[label][0], 1e-6, "relative", "Simpson's rule")
