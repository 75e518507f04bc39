"""The report: one page with its style and figures inside, and no script."""

import base64
from functools import cache
from typing import Any

import jinja2

from flawcast import _format
from flawcast._report.findings import LEVELS

_CATEGORIES = {
    "ConvergenceWarning": "Convergence",
    "IdentifiabilityWarning": "Too little data",
    "ModelWarning": "Model",
    "RangeWarning": "Out of range",
    "DataWarning": "Data",
}


def page(name: str, **values: Any) -> bytes:
    """One of the templates, filled in."""
    text = _templates().get_template(name).render(levels=LEVELS, **values)
    return text.encode(errors="replace")


@cache
def _templates() -> jinja2.Environment:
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
        "category": lambda warning: _CATEGORIES.get(type(warning).__name__, "Report"),
        "base64": lambda text: base64.b64encode(text.encode()).decode(),
    }
    return pages
