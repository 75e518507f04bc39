"""A study's [welds.NAME] against the library called directly, and against known values."""

import numpy as np
import pytest
from study_reference import FROZEN, WELDS, both_ways, run, written

import flawcast as fc
from flawcast._analyses.welds._weld import weld_in_file

pytestmark = pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")


def test_weld_risk_is_that_of_the_runs_by_either_method(tmp_path):
    text = WELDS.replace("[6] }", "[6], count = 3, consequence = 0.1 }")
    weld = weld_in_file("", (FROZEN / "weld.toml").read_bytes())
    paths, pod = fc.cracking.simulate(weld, 300, 12, seed=0), fc.pod.LogProbit(0.12, 0.37)
    edges = np.array([0, 1, 2, 3, 5, 7, 10, 20, 25]) * 8 / 25
    models = {
        "pathwise": fc.cracking.Pathwise(paths, wall=8, initiation=1e-3),
        "chain": fc.markov.Chain.from_paths(paths, edges=edges, initiation=1e-3),
    }
    failed = {name: model.propagate(12, [6], pod).failed_at_end for name, model in models.items()}
    for method in models:
        found = run(tmp_path, text, f"method = '{method}'")["welds.c"]
        assert found.headline["risk"] == pytest.approx(0.3 * failed[method])
        assert found.table("schedules").iloc[1][list(failed)].to_dict() == pytest.approx(failed)


@pytest.mark.parametrize(
    ("constant", "limit", "level"),
    [
        ("1e-3", 1, "accept"),
        ("1e-3", 3e-4, "plan"),
        ("1e-9", 1e-3, "accept"),
        ("1e-9", 2e-5, "inform"),
    ],
)
def test_a_risk_that_is_only_bounded_is_accepted_only_on_its_bound(
    tmp_path, constant, limit, level
):
    study = written(tmp_path, WELDS, f"risk_limit = {limit}")
    weld = tmp_path / "weld.toml"
    weld.write_text(weld.read_text().replace("1e-3", constant))
    (decision,) = fc.study.run(study, figures=False)["welds.c"].decisions
    assert decision.level == level
    assert ("at most" in decision.risk) == (constant == "1e-9")


@pytest.mark.parametrize("outages", ["4", "4:12:4", "4,8,12"])
def test_the_command_and_its_study_agree(cli, tmp_path, outages):
    command = ["cracks", "weld.toml", "--years", 12, "--runs", 300, "--resamples", 20, "--best", 2]
    command += ["--pod", "log-probit:0.12,0.37", "--initiation", 1e-3, "--inspect", 6]
    keys = "best = 2\noutages = { every = 4 }"
    printed, results = both_ways(cli, tmp_path, [*command, "--outages", outages], WELDS, keys)
    found = results["welds.c"]
    assert printed["schedules"] == found.to_dict()["details"]["segments"]["s"]["schedules"]
    best = [each["failed_at_end"] for each in printed["best"]["optima"]]
    assert best == found.table("best")["failed_at_end"].tolist()
