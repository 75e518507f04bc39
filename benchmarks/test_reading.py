"""The reader beside pandas.read_csv, which only splits the file and converts its numbers."""

import time
from itertools import chain

import numpy as np
import pandas as pd
import pytest

import flawcast as fc

WITHIN_THREE_TIMES = 1 / 3


def plant(rows, form):
    """Four inspections of each component."""
    rng = np.random.default_rng(1)
    number, age = np.divmod(np.arange(rows), 4)
    age = 5.0 * (age + 1)
    frame = pd.DataFrame(
        {
            "component": number if form == "numbered" else [f"F{n:06}" for n in number],
            "time": age,
            "thickness": 6.5 - 0.1 * age + rng.normal(0, 0.2, rows),
        }
    )
    if form == "dated":
        frame["time"] = (2000 + age.astype(int)).astype(str).astype(object) + "-06-13"
    if form == "shuffled":
        frame = frame.sample(frac=1, random_state=1)
    return frame if form == "unrounded" else frame.round(2)


def save(frame, file, sep=",", decimal="."):
    """As ``to_csv``, which would take longer than all the reading."""
    rows = zip(*(map(str, column.tolist()) for _, column in frame.items()), strict=True)
    file.write_text("\n".join(map(sep.join, chain([frame.columns], rows))).replace(".", decimal))


@pytest.mark.parametrize(
    "form", ["named", "numbered", "unrounded", "shuffled", "dated", "european"]
)
def test_a_million_readings(race, tmp_path, form):
    file, marks = tmp_path / "plant.csv", {"sep": ";", "decimal": ","} if form == "european" else {}
    save(plant(1_000_000, form), file, **marks)
    start = "2000-06-13" if form == "dated" else None
    ours, theirs = race(
        lambda: fc.read_readings(file, in_service=start),
        lambda: pd.read_csv(file, **marks),
        target=WITHIN_THREE_TIMES,
        rounds=3,
        peer_rounds=3,
    )
    assert len(ours.components) == 250_000
    np.testing.assert_allclose(np.sort(ours.thickness), np.sort(theirs["thickness"]), rtol=1e-15)


def test_a_million_pits(race, tmp_path):
    file = tmp_path / "pits.csv"
    depths = np.random.default_rng(1).weibull(2, 1_000_000).clip(max=4) * 0.2
    pd.DataFrame({"depth": depths.round(3)}).to_csv(file, index=False)
    ours, theirs = race(
        lambda: fc.read_pits(file), lambda: pd.read_csv(file), target=WITHIN_THREE_TIMES
    )
    np.testing.assert_array_equal(ours, theirs["depth"])


def test_the_papers_feeders(race):
    file = fc.examples.path("feeders.csv")
    ours, theirs = race(lambda: fc.read_readings(file), lambda: pd.read_csv(file, comment="#"))
    assert sorted(ours.thickness) == sorted(theirs["thickness (mm)"])


def test_time_grows_linearly(benchmark, tmp_path):
    seconds = []
    for rows in (250_000, 2_000_000):
        save(plant(rows, "named"), file := tmp_path / f"{rows}.csv")
        start = time.process_time()
        assert len(fc.read_readings(file)) == rows
        seconds.append(time.process_time() - start)
    benchmark.pedantic(fc.read_readings, (file,), rounds=1)
    assert benchmark.disabled or seconds[1] < 2 * 8 * seconds[0]


def test_a_million_readings_with_columns_to_audit(race, tmp_path):
    rng, frame = np.random.default_rng(2), plant(1_000_000, "named")
    frame["inspector"] = rng.choice(["Kim", "Lee"], len(frame))
    frame["X"], frame["temperature"] = rng.integers(300, size=(2, len(frame)))
    save(frame, file := tmp_path / "plant.csv")
    ours, theirs = race(
        lambda: fc.read_readings(file),
        lambda: pd.read_csv(file),
        target=WITHIN_THREE_TIMES,
        rounds=3,
        peer_rounds=3,
    )
    np.testing.assert_array_equal(ours.thickness, theirs["thickness"])


def test_a_million_pits_in_named_tubes(race, tmp_path):
    outage, tube = np.divmod(np.arange(1_000_000), 250_000)
    depths = np.random.default_rng(1).integers(10, 60, len(tube))
    frame = {"outage": 2010 + 2 * outage, "row": tube // 500, "col": tube % 500, "%TW": depths}
    save(pd.DataFrame(frame), file := tmp_path / "tubes.csv")
    ours, theirs = race(
        lambda: fc.read_pits(file), lambda: pd.read_csv(file), target=WITHIN_THREE_TIMES
    )
    np.testing.assert_array_equal(ours.depths, theirs["%TW"] / 100)
    assert len(set(ours.pit)) == 250_000
