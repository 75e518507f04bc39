"""Small studies for the tests."""

import json
import shutil
from pathlib import Path

import flawcast as fc

FROZEN = Path(__file__).parent / "study" / "format_1"
THINNING = """
[thinning.a]
file = "walls.csv"
read.columns.component = "Tag"
initial = 6.5
limit = 3.0
error = 0.08
"""
PITS = """
[pits.b]
file = "pits.csv"
pod = { curve = "constant", probability = 0.8 }
error = 0.03
draws = 300
chains = 2
"""
WELDS = """
[welds.c]
years = 12
runs = 300
resamples = 20
pod = { curve = "log-probit", intercept = 0.12, slope = 0.37 }
segments.s = { weld = "weld.toml", initiation = 1e-3, inspections = [6] }
"""
PLAN = """
[plan.d]
calendar = { year = 2026, age = 18 }
outages = [2027, 2031]
until = 2035
groups.g = { thinning = "a", count = 20 }
"""


def written(folder, *parts, name="study.toml"):
    """A study of these parts, beside a copy of the frozen study's data."""
    shutil.copytree(FROZEN, folder, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*.json"))
    (folder / name).write_text("format = 1\n" + "".join(parts), "utf-8")
    return folder / name


def run(folder, *parts):
    results = fc.study.run(written(folder, *parts), figures=False)
    assert results.ok, results
    return results


def both_ways(cli, folder, command, *parts):
    """A command's JSON, and the analyses of a study of these parts on the same data."""
    results = run(folder, *parts)
    done = cli(command[0], folder / command[1], *command[2:], "--json")
    assert done.code == 0, done.err
    return json.loads(done.out), results
