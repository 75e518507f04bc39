"""Imports point one way, go round in no circle, and leave other packages' private modules alone."""

import ast
import graphlib
from pathlib import Path

import pytest

import flawcast as fc

PACKAGE = Path(fc.__file__).parent
LAYERS = [
    {"cli", "__main__"},
    {"study", "verify"},
    {"_analyses"},
    {"_report"},
    {"io", "plot", "examples"},
    {"planning"},
    {"fac", "cracking"},
    {"thinning", "pitting", "markov"},
    {"sizing", "pod"},
]
FILES = {
    tuple(p for p in file.relative_to(PACKAGE).with_suffix("").parts if p != "__init__"): file
    for file in PACKAGE.rglob("*.py")
}


def imported(file):
    """The modules of flawcast that a file imports, in functions and for types too."""
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom | ast.Import):
            stem = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for top, *path in (f"{stem}{alias.name}".split(".") for alias in node.names):
                while path and tuple(path) not in FILES:
                    path.pop()
                if top == "flawcast" and path:
                    yield tuple(path)


@pytest.fixture(scope="module")
def imports():
    return {own: set(imported(file)) - {own} for own, file in FILES.items() if own}


def pairs(imports):
    return [(own, other) for own, others in imports.items() for other in sorted(others)]


def test_imports_point_one_way(imports):
    depth = {name: level for level, names in enumerate(LAYERS) for name in names}
    upward = [(a, b) for a, b in pairs(imports) if depth.get(b[0], 99) < depth.get(a[0], 99)]
    assert upward == []


def test_no_package_reaches_into_anothers_private_modules(imports):
    reaching = [
        (".".join(own), ".".join(other))
        for own, other in pairs(imports)
        if own[0] != other[0] and any(part[0] == "_" for part in other[1:])
    ]
    assert reaching == []


def test_there_is_no_import_cycle(imports):
    """A package's ``__init__`` counts as a module, so its parts import each other directly."""
    order = list(graphlib.TopologicalSorter(imports).static_order())
    assert set(order) >= imports.keys()
