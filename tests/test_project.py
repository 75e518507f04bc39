"""The manual's examples and links, the direction of imports, and the speed comparison's verdict."""

import ast
import re
import runpy
from pathlib import Path

import numpy as np
import pytest

import flawcast as fc

ROOT = Path(__file__).resolve().parents[1]
if not (ROOT / "tools").exists():
    pytest.skip("needs the whole repository", allow_module_level=True)
DOCS = runpy.run_path(str(ROOT / "tools" / "build_docs.py"))
Timings = runpy.run_path(str(ROOT / "tools" / "compare_speed.py"))["Timings"]

LAYERS = [
    {"cli", "__main__"},
    {"study", "verify", "_analyses", "_report"},
    {"io", "plot", "examples"},
    {"planning"},
    {"fac", "cracking"},
    {"thinning", "pitting", "markov"},
    {"sizing", "pod"},
]


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [p for p in DOCS["PAGES"] if DOCS["examples"](p)], ids=lambda p: p.name
)
def test_examples_run(page, tmp_path):
    DOCS["run_examples"](page, tmp_path)
    for figure in (tmp_path / "img").iterdir():
        assert f"img/{figure.name}" in page.read_text("utf-8")


@pytest.mark.parametrize("page", DOCS["PAGES"], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_api_page_is_the_whole_public_surface():
    """Whatever this page lists is kept for good. After adding to it, run tools/build_docs.py."""
    listed = (ROOT / "docs" / "api.md").read_text("utf-8").split(DOCS["RECORD"])[1]
    assert listed.strip() == DOCS["api_reference"]().strip()


def imported(file):
    for node in ast.walk(ast.parse(file.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


def test_imports_point_one_way():
    depth = {name: level for level, names in enumerate(LAYERS) for name in names}
    package, upward = Path(fc.__file__).parent, []
    for file in package.rglob("*.py"):
        own = file.relative_to(package).parts[0].removesuffix(".py")
        parts = [name[1] for name in imported(file) if name[0] == "flawcast" and len(name) > 1]
        above = [part for part in parts if depth.get(part, 99) < depth.get(own, 99)]
        upward += [(file.name, own, part) for part in above if own != "__init__"]
    assert upward == []


@pytest.mark.parametrize(
    ("factor", "least", "most"), [(0.8, 0, 0), (1.0, 0, 0.005), (1.25, 0.97, 1)]
)
def test_a_slowdown_is_told_from_noise(factor, least, most):
    random = np.random.default_rng(0)
    bursts = (random.random((2, 500, 10)) < 0.1) * random.uniform(0, 0.8, (2, 500, 10))
    base, tree = 1 + random.exponential(0.03, bursts.shape) + bursts
    flagged = [Timings(list(b), list(factor * t)).slower for b, t in zip(base, tree, strict=True)]
    assert least <= np.mean(flagged) <= most


@pytest.mark.parametrize(("factor", "least", "most"), [(1.0, 0, 0.005), (1.25, 0.9, 1)])
def test_a_slowdown_shows_on_a_machine_that_has_two_speeds(factor, least, most):
    random = np.random.default_rng(0)
    base, tree = random.choice([1, 1.5], (2, 1000, 10)) + random.exponential(0.02, (2, 1000, 10))
    flagged = [Timings(list(b), list(factor * t)).slower for b, t in zip(base, tree, strict=True)]
    assert least <= np.mean(flagged) <= most
