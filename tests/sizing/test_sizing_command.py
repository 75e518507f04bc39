import json

import pytest

import flawcast as fc

TRIAL = fc.examples.path("sizing_trial.csv")


def test_blocks_come_from_a_column_or_a_size(cli):
    trial = fc.read_sizing(TRIAL)
    maxima = (trial.measured - trial.true).reshape(126, 12).max(axis=1)
    expected = fc.sizing.fit_gev(maxima, resamples=0).params
    for blocks in ([], ["--block=12"]):
        found = json.loads(cli("sizing", TRIAL, "--law=gev", *blocks, "--json").out)
        assert found["params"] == pytest.approx(expected)


def test_a_calibration_gives_a_summary_and_plots(cli, tmp_path):
    done = cli("sizing", TRIAL, "--law=calibration", "--plots", tmp_path)
    assert done.out.startswith("The Calibration distribution is rejected")
    assert len(list(tmp_path.glob("*.png"))) == 3


@pytest.mark.parametrize(
    ("option", "words"), [("--law=weibull", "'gev'"), ("--block=12", "only to --law gev")]
)
def test_bad_options_are_named(cli, option, words):
    done = cli("sizing", TRIAL, option)
    assert done.code == 2
    assert words in done.err
