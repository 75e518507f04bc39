"""Predicted thinning rates: listed in the study, read from a file, or worked out by KWU-KR."""

from dataclasses import dataclass
from typing import Any

import numpy as np

import flawcast as fc
from flawcast import _format
from flawcast._errors import InputError
from flawcast.io import _roles, _values
from flawcast.io._headers import Header, Role
from flawcast.io._open import open_table
from flawcast.study import _schema
from flawcast.study._draft import Draft

_RATE = "rate predicted prediction | thinning wear corrosion per years efpy y yr a"
_CONDITIONS = {
    "temperature_k": "temperature temp | k kelvin",
    "velocity_m_s": "velocity | m flow per",
    "ph": "ph",
    "oxygen_ppb": "oxygen | ppb dissolved",
    "cr_mo_percent": "cr | mo % percent",
    "geometry": "geometry | factor",
}


@dataclass(frozen=True)
class _Listed:
    components: list[str]
    columns: dict[str, Any]
    source: Any


def rates(draft: Draft, keys: float | _schema.Predicted, readings: fc.Readings) -> Any:
    """What ``fc.fac.fit_line`` takes as ``predicted``."""
    label = "Predicted rates"
    if not isinstance(keys, _schema.Predicted):
        draft.assumptions[label] = f"{keys:g} for every component."
        return keys
    if keys.file is None:
        draft.assumptions[label] = "As listed in the study file, in the readings' units."
        return keys.rates
    if keys.model is None:
        listed = draft.read(_read, keys.file, keys.read, wanted={"rate": _RATE})
        _check_units(listed.source, readings)
        draft.assumptions[label] = f"From {keys.file}, in the readings' units."
        return dict(zip(listed.components, listed.columns["rate"], strict=True))
    common = keys.given("file", "read", "model")
    wanted = {name: words for name, words in _CONDITIONS.items() if name not in common}
    listed = draft.read(_read, keys.file, keys.read, wanted=wanted)
    shared = f", and {_format.setting(common)} throughout" if common else ""
    draft.assumptions[label] = f"KWU-KR, with the conditions in {keys.file}{shared}."
    return fc.fac.kwu_kr(component=listed.components, **listed.columns, **common)


def _check_units(source: Any, readings: fc.Readings) -> None:
    """Refuses a column of rates whose header states other units than the readings have."""
    header = Header.parse(source.columns["rate"][0])
    length = "mil" if "mpy" in header.text.lower() else header.unit
    for stated, wanted in ((length, readings.unit), (header.time_unit, readings.time_unit)):
        if stated and wanted and stated != wanted and {stated, wanted} != {"years", "EFPY"}:
            raise InputError(
                f"{source.name}: column {header.text!r} is in {stated}, but the readings are in "
                f"{wanted}. Convert the rates to the readings' units"
            )


def _read(source: Any, *, wanted: dict[str, str], **options: Any) -> _Listed:
    """A row a component, with a value in each wanted column."""
    roles = [Role(name, words, is_text=name == "geometry") for name, words in wanted.items()]
    with open_table(source, [_roles.COMPONENT, *roles], options) as table:
        if not table.live.any():
            raise InputError("there are no components below the header")
        found = {role.name: table.need(role) for role in roles}
        names = _values.identifiers(table, [table.need(_roles.COMPONENT)], table.live)
        components = names[table.live].to_numpy().tolist()
        if len(set(components)) < len(components):
            twice = next(name for name in components if components.count(name) > 1)
            raise InputError(f"component {twice!r} has more than one row")
        columns = {name: _cells(table, name, column) for name, column in found.items()}
        return _Listed(components, columns, table.account("a row a component", None))


def _cells(table: Any, role: str, column: Any) -> Any:
    if role == "geometry":
        words = column.names[table.live].to_numpy().tolist()
        if any(word in fc.fac.GEOMETRY or word[:1].isalpha() for word in words):
            return words
    values = _values.quantity(table, column).values
    table.refuse(column, np.isnan(values), "must be a number")
    return values[table.live]
