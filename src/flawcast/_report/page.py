"""The report: one page with its style and figures inside, and no script."""

import base64
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import jinja2

from flawcast import _format
from flawcast._report.findings import LEVELS

if TYPE_CHECKING:
    from flawcast.study._fleet import Fleet
    from flawcast.study._results import Results

_DOUBTS = {
    "ConvergenceWarning": "Convergence",
    "IdentifiabilityWarning": "Too little data",
    "ModelWarning": "Model",
    "RangeWarning": "Out of range",
    "DataWarning": "Data",
}


def of_study(results: "Results", kinds: Mapping[str, str]) -> bytes:
    """Decisions, warnings, each analysis, and the record."""
    settings = results.study.get("settings", {})
    return _page("report.html", results=results, settings=settings, kinds=kinds)


def of_fleet(fleet: "Fleet") -> bytes:
    """A list of the studies, which links to their reports."""
    return _page("fleet.html", fleet=fleet)


def _page(name: str, **values: Any) -> bytes:
    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("flawcast._report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters |= {
        "cell": _format.cell,
        "sentence": _format.sentence,
        "setting": _format.setting,
        "category": lambda doubt: _DOUBTS.get(type(doubt).__name__, "Report"),
        "base64": lambda text: base64.b64encode(text.encode()).decode(),
    }
    return pages.get_template(name).render(levels=LEVELS, **values).encode(errors="replace")
