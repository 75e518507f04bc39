"""Predicted thinning rates: listed in the study, read from a file, or worked out by KWU-KR."""

from typing import Any

import flawcast as fc
from flawcast import _format
from flawcast._analyses.builder import AnalysisBuilder
from flawcast._analyses.thinning._spec import Predicted
from flawcast._errors import InputError
from flawcast.io import read_component_table

_RATE = "rate predicted prediction | thinning wear corrosion per years efpy y yr a"
_CONDITIONS = {
    "temperature_k": "temperature temp | k kelvin",
    "velocity_m_s": "velocity | m flow per",
    "ph": "ph",
    "oxygen_ppb": "oxygen | ppb dissolved",
    "cr_mo_percent": "cr | mo % percent",
    "geometry": "geometry | factor",
}


def rates(builder: AnalysisBuilder, keys: float | Predicted, readings: fc.Readings) -> Any:
    """What ``fc.fac.fit_line`` takes as ``predicted``."""
    label = "Predicted rates"
    if not isinstance(keys, Predicted):
        builder.assumptions[label] = f"{keys:g} for every component."
        return keys
    if keys.file is None:
        builder.assumptions[label] = "As listed in the study file, in the readings' units."
        return keys.rates
    if keys.model is None:
        listed = builder.read(read_component_table, keys.file, keys.read, wanted={"rate": _RATE})
        _check_units(listed, readings)
        builder.assumptions[label] = f"From {keys.file}, in the readings' units."
        return dict(zip(listed.components, listed.columns["rate"], strict=True))
    common = keys.given("file", "read", "model")
    wanted = {name: words for name, words in _CONDITIONS.items() if name not in common}
    listed = builder.read(
        read_component_table, keys.file, keys.read, wanted=wanted, text=["geometry"]
    )
    shared = f", and {_format.setting(common)} throughout" if common else ""
    builder.assumptions[label] = f"KWU-KR, with the conditions in {keys.file}{shared}."
    return fc.fac.kwu_kr(component=listed.components, **listed.columns, **common)


def _check_units(listed: Any, readings: fc.Readings) -> None:
    """Refuses a column of rates whose header states other units than the readings have."""
    units = zip(listed.units["rate"], (readings.unit, readings.time_unit), strict=True)
    for stated, wanted in units:
        if stated and wanted and stated != wanted and {stated, wanted} != {"years", "EFPY"}:
            raise InputError(
                f"{listed.source.name}: column {listed.source.columns['rate'][0]!r} is in "
                f"{stated}, but the readings are in {wanted}. Convert the rates to their units"
            )
