"""The manual's examples and links, and the speed comparison's verdict."""

import re

import build_docs
import numpy as np
import pytest
from compare_speed import WHOLE_JOBS, Timings


@pytest.mark.slow
@pytest.mark.parametrize(
    "page", [p for p in build_docs.PAGES if build_docs.examples(p)], ids=lambda p: p.name
)
def test_examples_run(page, tmp_path):
    build_docs.run_examples(page, tmp_path)
    for figure in (tmp_path / "img").iterdir():
        assert f"img/{figure.name}" in page.read_text("utf-8")


@pytest.mark.parametrize("page", build_docs.PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_api_page_is_the_whole_public_surface():
    """Whatever this page lists is kept for good. After adding to it, run tools/build_docs.py."""
    listed = (build_docs.ROOT / "docs" / "api.md").read_text("utf-8").split(build_docs.RECORD)[1]
    assert listed.strip() == build_docs.api_reference().strip()


@pytest.mark.parametrize("job", WHOLE_JOBS)
def test_each_whole_job_is_a_benchmark(job):
    file, name = job.split("::")
    assert f"def {name}(" in (build_docs.ROOT / "benchmarks" / file).read_text("utf-8")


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
