"""The kinds of analysis. Commands and study files both run them through this package.

Each kind is a package that exports three names:

- ``Spec``, its typed specification: the keys of its table in a study file;
- ``run(spec, builder)``, which reads the data, runs the models and returns their outcome;
- ``report(outcome, builder)``, which turns the outcome into decisions, tables and figures.

This module imports none of them, so that ``--help`` is quick.
"""

from importlib import import_module
from types import ModuleType

KINDS = {
    "thinning": "Wall thinning",
    "pits": "Pits",
    "welds": "Weld cracks",
    "plan": "Plan",
    "pod": "Probability of detection",
    "sizing": "Sizing error",
}
"""Each kind's package and its label, in the order in which a study runs them."""


def package(kind: str) -> ModuleType:
    """The package of a kind of analysis."""
    return import_module(f"{__name__}.{kind}")
