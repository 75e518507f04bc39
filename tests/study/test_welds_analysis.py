"""A study's [welds.NAME] against the library called directly, and against known values."""

import numpy as np
import pytest
from scipy import stats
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


def in_format_2(folder, *parts):
    study = written(folder, *parts)
    study.write_text(study.read_text().replace("format = 1", "format = 2", 1))
    return fc.study.run(study, figures=False)["welds.c"]


def test_format_2_must_state_the_correlation(tmp_path):
    with pytest.raises(fc.InputError, match=r"welds\.c\.miss_correlation is missing"):
        in_format_2(tmp_path, WELDS)
    assert (
        in_format_2(tmp_path, WELDS.replace("[6] }", "[6], miss_correlation = 0 }")).error is None
    )


def test_format_2_takes_a_pipe_and_weighted_runs_and_shows_three_correlations(tmp_path):
    found = in_format_2(tmp_path, WELDS.replace("[6] }", "[4, 6, 8] }"), "miss_correlation = 0.3")
    weld = weld_in_file("", (FROZEN / "weld.toml").read_bytes(), solution="pipe")
    growth = fc.cracking.simulate(weld, 300, 12, seed=0, sampling="importance")
    models = (fc.cracking.Pathwise(growth, 8, 1e-3, miss_correlation=x) for x in (0.3, 0, 0.5, 0.8))
    pod = fc.pod.LogProbit(0.12, 0.37)
    stated, *others = (model.propagate(12, [4, 6, 8], pod).failed_at_end for model in models)
    assert found.headline["risk"] == pytest.approx(stated)
    assert found.table("correlation")["present"].to_dict() == pytest.approx(
        dict(zip((0, 0.5, 0.8), others, strict=True))
    )
    assert "illustrations, not measurements" in found.decisions[0].risk
    assert found.table("drivers")["importance"].sum() == pytest.approx(1)


def test_a_pipe_with_no_stated_correlation_is_not_cleared(tmp_path):
    text = WELDS.replace("[6] }", '[6], solution = "pipe" }')
    (unstated,) = run(tmp_path, text, "risk_limit = 1")["welds.c"].decisions
    assert unstated.level == "inform"
    assert "no correlation of misses is stated" in unstated.action
    (stated,) = run(tmp_path, text, "risk_limit = 1\nmiss_correlation = 0")["welds.c"].decisions
    assert stated.level == "accept"


def test_a_study_in_mid_life_counts_only_the_years_ahead(tmp_path):
    segment = """
        [welds.c.segments.s]
        initiation = { distribution = "gamma", a = 2, scale = 1e-3 }
        inspections = { every = 3 }
        count = 5
        found = [3]
        break_consequence = 20
        [welds.c.segments.s.weld]
        outer_diameter_mm = 100
        wall_mm = 8
        initial_depth_mm = 2
        initial_length_mm = { distribution = "expon", scale = 80 }
        membrane_mpa = 40
        residual.polynomial_mpa = [80, -160]
        yield_mpa = 128
        ultimate_mpa = 380
        corrosion = { constant_mm_per_year = 1e-3, exponent = 3 }
    """
    keys = "miss_correlation = 0.5\nclean_until = 6\nbudget = 5"
    found = in_format_2(tmp_path, WELDS.partition("segments.s")[0], keys, segment)
    weld = fc.cracking.Weld(
        outer_diameter_mm=100,
        wall_mm=8,
        initial_depth_mm=2,
        initial_length_mm=stats.expon(scale=80),
        membrane_mpa=40,
        residual=fc.cracking.ResidualStress(polynomial_mpa=[80, -160]),
        yield_mpa=128,
        ultimate_mpa=380,
        corrosion=fc.cracking.StressCorrosion(constant_mm_per_year=1e-3, exponent=3),
        solution="pipe",
    )
    growth = fc.cracking.simulate(weld, 300, 12, seed=0, sampling="importance")
    model = fc.cracking.Pathwise(growth, 8, stats.gamma(2, scale=1e-3), miss_correlation=0.5)
    history = fc.markov.History(6, [3, 6], welds=5, found=[3])
    right = model.propagate(12, [9, 12], fc.pod.LogProbit(0.12, 0.37), history=history)
    risk = 5 * (right.leak_at_end + 20 * right.break_at_end)
    assert (found.headline["risk"], found.headline["cost"]) == (pytest.approx(risk, rel=1e-4), 10)
    assert found.table("initiation").loc["s", "posterior"] == pytest.approx(right.initiation)
    assert int(found.table("allocation").loc["s", "inspections"]) > 6
    assert "over years 7 to 12" in found.decisions[0].risk


@pytest.mark.parametrize(
    ("keys", "segment", "words"),
    [
        ("method = 'chain'\nmiss_correlation = 0.5", "", "cannot follow a miss_correlation"),
        ("clean_until = 6", ", found = [6]", "can update only an uncertain initiation"),
        ("miss_correlation = 1.0", "", "miss_correlation"),
    ],
)
def test_keys_that_contradict_each_other_are_refused(tmp_path, keys, segment, words):
    with pytest.raises(fc.InputError, match=words):
        fc.study.load(written(tmp_path, WELDS.replace("[6] }", f"[6]{segment} }}"), keys))


def test_the_command_and_its_study_agree_on_a_pipe_in_mid_life(cli, tmp_path):
    command = ["cracks", "weld.toml", "--years", 12, "--runs", 300, "--resamples", 20]
    command += ["--pod", "log-probit:0.12,0.37", "--initiation", 1e-3, "--inspect", "3,6,9"]
    command += ["--solution", "pipe", "--sampling", "importance", "--miss-correlation", 0.5]
    command += ["--clean-until", 6, "--welds", 9, "--found", 3, "--error-factor", np.exp(1.6448536)]
    prior = f'{{ distribution = "lognorm", s = 1, scale = {1e-3 * np.exp(-0.5)} }}'
    text = WELDS.replace("1e-3", prior)
    text = text.replace("[6] }", '[3, 6, 9], solution = "pipe", count = 9, found = [3] }')
    keys = 'sampling = "importance"\nmiss_correlation = 0.5\nclean_until = 6'
    printed, results = both_ways(cli, tmp_path, command, text, keys)
    found = results["welds.c"]
    failed = [row["pathwise"] for row in printed["schedules"]]
    assert failed == pytest.approx(found.table("schedules")["pathwise"].tolist())
    risks = found.table("correlation")["present"]
    assert [9 * each for each in printed["correlations"]["9"].values()] == pytest.approx(
        list(risks)
    )
    drivers = [row["importance"] for row in printed["sensitivity"]["inputs"]]
    assert drivers == pytest.approx(found.table("drivers")["importance"].tolist())
