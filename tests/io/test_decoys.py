"""A known table with decoy columns: the reader returns the truth or asks, and nothing else."""

import datetime
import random

import pytest
from io_reference import delimited, read

import flawcast as fc

START = datetime.date(2000, 3, 25)


def pick(*values):
    return lambda rng: rng.choice(values)


def between(low, high, digits=0):
    return lambda rng: f"{rng.uniform(low, high):.{digits}f}"


ORDINARY = {
    "X": pick(10, 20, 30),
    "Y": pick(5, 10, 15, 20),
    "Z (mm)": between(0, 900),
    "Latitude": between(51, 52, 4),
    "Inspector": pick("Ann", "Bo", "Cy"),
    "Notes": pick("", "", "paint", "near weld", "re-read on 2019-04-02"),
    "Temperature (°C)": between(4, 7, 1),
    "Material": pick("A106"),
    "OD (mm)": pick(60.3),
    "Gauge no.": pick(3, 4),
    "Next inspection": pick("2031-05-01", "2033-09-14"),
}
TRICKY = {
    "Y": between(5, 30),
    "H": between(1, 40),
    "Elevation": between(4, 7, 1),
    "Code": pick("K1", "K2", "K3"),
    "Factor": pick(5.5),
    "Value": pick(7.5),
    "Size": pick(2),
    "Days": pick(30),
    "Revision": pick(2014),
    "Q7": between(4, 6, 2),
    "Calibrated": pick("2019-02-13", "2011-07-22"),
    "Class": pick("A", "B"),
    "Flag": pick("Y", "N"),
}
CONSTANTS = {
    fc.read_readings: {"Wall thickness (mm)": pick(7.5), "Min wall (mm)": pick(2.5), "t": pick(7)},
    fc.read_pits: {"Max depth (%)": pick(40), "Wall (mm)": pick(1.2), "Year": pick(1999)},
    fc.read_pod: {"Length (mm)": pick(25), "Painted": pick(0, 1), "Threshold": pick(1)},
}


def wall_survey(rng):
    """Columns by header, the options, and what the reader must return."""
    parts = rng.choice([("CML",), ("Row", "Tube"), ("Circuit", "CML"), ("Lane", "Tube")])
    names = [(1, 1), (1, 2), (2, 1), (2, 3), (3, 2)] if len(parts) > 1 else [("A",), ("B",), ("C",)]
    form = rng.choice(["ages", "dates", "wide", "one survey"])
    ages = [20] if form == "one survey" else [12, 16, 20]
    loss = {name: rng.uniform(0.04, 0.1) for name in names}
    wall = {(n, a): round(6.5 - loss[n] * a + rng.gauss(0, 0.03), 2) for n in names for a in ages}
    keys = [(name, ages[0]) for name in names] if form == "wide" else list(wall)
    columns = {part: [name[place] for name, _ in keys] for place, part in enumerate(parts)}
    if form == "wide":
        columns |= {f"{age} EFPY": [wall[name, age] for name in names] for age in ages}
    else:
        columns[rng.choice(["Measured (mm)", "Thickness (mm)", "Reading"])] = list(wall.values())
    if form == "ages":
        columns[rng.choice(["Age", "EFPY"])] = [age for _, age in keys]
    if form == "dates":
        columns["Date"] = [START.replace(year=2000 + age) for _, age in keys]
    options = {"dates": {"in_service": START}, "one survey": {"survey_age": 20}}.get(form, {})
    truth = sorted((sorted(map(str, name)), age, value) for (name, age), value in wall.items())
    return columns, options, truth, "Lane" not in parts


def as_survey(readings):
    found = readings.to_frame().round(2).itertuples(index=False)
    return sorted((sorted(name.split("/")), age, value) for name, age, value in found)


def pit_list(rng):
    parts = rng.choice([("Tube",), ("Row", "Tube"), ("Row", "Col"), ("SG", "Tube")])
    early, late = [(1, 1), (2, 2), (3, 3)], [(1, 1), (3, 3), (1, 2), (2, 3), (4, 1)]
    if len(parts) == 1:
        early, late = ([(f"R{row}C{col}",) for row, col in each] for each in (early, late))
    header, labels = rng.choice(
        [
            ("Outage", ("R9", "R10")),
            ("Outage", ("Fall 2016", "Spring 2020")),
            ("Date", (20160503, 20200428)),
            ("Test date", ("2016-05-03", "2020-04-28")),
        ]
    )
    rows = [
        (label, tube, rng.randrange(12, 70), "PIT")
        for label, own in zip(labels, (early, late), strict=True)
        for tube in own
    ]
    truth = [sorted(row[2] for row in rows[:3]), sorted(row[2] for row in rows[5:])]
    codes = rng.choice([[], [], [("NDD", 0)], [("PLG", 100)], [("DNT", 15), ("NDD", 0)]])
    rows += [
        (labels[1], (9 + n,) * len(parts), depth, code) for n, (code, depth) in enumerate(codes)
    ]
    rng.shuffle(rows)
    columns = {part: [row[1][place] for row in rows] for place, part in enumerate(parts)}
    columns |= {header: [row[0] for row in rows], "Depth (%)": [row[2] for row in rows]}
    if codes:
        columns[rng.choice(["Ind", "Type", "Result", "Col 7"])] = [row[3] for row in rows]
    return columns, {}, truth, all(code == "NDD" for code, _ in codes)


def as_pit_list(pits):
    return [sorted((100 * depths).round().tolist()) for depths in pits.by_outage().values()]


def trial(rng):
    sizes = [round(0.3 * 1.2**n, 2) for n in range(20)]
    inspectors = rng.choice([["Hit"], ["Ann", "Bo"], ["Inspector 1", "Inspector 2"]])
    hits = {who: [int(size > rng.uniform(1, 2)) for size in sizes] for who in inspectors}
    truth = sorted(pair for own in hits.values() for pair in zip(sizes, own, strict=True))
    return {"Size (mm)": sizes} | hits, {}, (truth, 20), True


def as_trial(found):
    flaws = len(found.size if found.flaw is None else set(found.flaw))
    return sorted(zip(found.size.tolist(), found.hit.astype(int).tolist(), strict=True)), flaws


KINDS = [
    (fc.read_readings, wall_survey, as_survey),
    (fc.read_readings, wall_survey, as_survey),
    (fc.read_pits, pit_list, as_pit_list),
    (fc.read_pod, trial, as_trial),
]


def outcome(seed, is_tricky):
    """Whether the table was read, having checked that it was read rightly or asked about."""
    rng = random.Random(seed)
    reader, make, summarise = KINDS[seed % len(KINDS)]
    columns, options, truth, is_ordinary = make(rng)
    decoys = ORDINARY | TRICKY | CONSTANTS[reader] if is_tricky else ORDINARY
    size, order = len(next(iter(columns.values()))), list(columns)
    for header in rng.sample(list(decoys), rng.randint(1, 5)):
        columns[header] = [decoys[header](rng) for _ in range(size)]
        order.insert(rng.randint(0, len(order)), header)
    text = delimited([order, *zip(*(columns[header] for header in order), strict=True)])
    try:
        found = read(text, reader, **options)
    except fc.InputError as error:
        question = str(error)
    else:
        assert summarise(found) == truth, (seed, text)
        assert is_tricky or not found.source.warnings, (seed, text)
        return True
    assert " (--" in question, (seed, text, question)
    assert is_tricky or not is_ordinary, (seed, text, question)
    return False


@pytest.mark.parametrize("is_tricky", [False, True])
@pytest.mark.parametrize(
    "seeds", [range(40), pytest.param(range(40, 400), marks=pytest.mark.slow)], ids=str
)
def test_the_reader_returns_the_truth_or_asks(seeds, is_tricky):
    read_count = sum(outcome(seed, is_tricky) for seed in seeds)
    assert read_count > len(seeds) / 2  # asking about everything would pass too
