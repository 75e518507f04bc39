"""The meaning of a table of wall readings: columns, layouts, units, time and cells."""

import datetime
import io
import json
import pickle

import pytest
from io_reference import read, rows

import flawcast as fc
from flawcast.verify._check import DATA


def warnings_of(readings):
    return " ".join(map(str, readings.source.warnings))


@pytest.mark.parametrize("name", ["CML", "TML", "Feeder", "Location", "Tube No.", "unit", "Tag"])
@pytest.mark.parametrize("time", ["EFPY", "Operating hours", "Years in service", "Time [a]"])
def test_usual_names(name, time):
    assert rows(read(f"{name},{time},t (mm)\nA,10,5\n")) == [("A", 10, 5)]


@pytest.mark.parametrize("name", ["wear", "Depth", "Wall loss", "metal_loss_mm"])
def test_loss(name):
    readings = read(f"tube,hours,{name}\nA,0,0\nA,10,0\nA,20,-0.1\n")
    assert (readings.thickness, readings.loss.tolist()) == (None, [0, -0.1])
    assert readings.source.rows_skipped == {"no loss at age 0, by definition": 1}


@pytest.mark.parametrize(
    ("header", "role", "choice"),
    [
        ("CML,EFPY,thickness,wall", "thickness", "thickness"),
        ("CML,EFPY,thickness,wear", "thickness", "thickness"),
        ("CML,EFPY,thickness,thickness", "thickness", 3),
        ("CML,EFPY,thickness,hours", "time", "EFPY"),
        ("CML,EFPY,thickness,location", "component", "CML"),
    ],
)
def test_two_candidates_are_an_ambiguity(header, role, choice):
    text = f"{header}\nA,10,5,4\nB,10,6,3\n"
    with pytest.raises(fc.InputError, match=f"ambiguous.*--column {role}={choice}"):
        read(text)
    assert rows(read(text, columns={role: choice})) == [("A", 10, 5), ("B", 10, 6)]


def test_a_full_inspection_sheet():
    readings = read(
        "CML,Description,Date,Time,EFPY,Nominal (mm),T-min (mm),Thickness (mm),Wall loss (%),"
        "Corrosion rate (mm/y),Remaining life (years),Next inspection date\n"
        "A,Elbow,2020-06-01,10:30,10,8,3,6,25,0.2,15,2025-06-01\n"
        "B,Pipe,2020-06-01,10:45,10,10,4,9,10,0.1,50,2030-06-01\n"
        "C,Tee,,,,10,4,,,,,\n"
    )
    assert rows(readings) == [("A", 10, 6), ("B", 10, 9)]
    assert readings.counts.tolist() == [1, 1, 0]
    assert (readings.initial, readings.limit) == (
        {"A": 8, "B": 10, "C": 10},
        {"A": 3, "B": 4, "C": 4},
    )


def test_names_that_start_again_in_each_circuit():
    assert rows(read("circuit,CML,years,wall\nP,1,5,6\nQ,1,9,5\n")) == [
        ("P/1", 5, 6),
        ("Q/1", 9, 5),
    ]
    text = "unit,feeder,years,wall\n1,A,5,6\n2,A,9,5\n"
    with pytest.raises(fc.InputError, match=r"--column component=unit\+feeder"):
        read(text)
    assert list(read(text, columns={"component": "unit+feeder"}).components) == ["1/A", "2/A"]


def test_names():
    assert rows(read("tube years wall\nPipe A 10 5.5\nPipe B 9 5\n"))[1] == ("Pipe B", 9, 5)
    assert len(read("row,tube,years,wall\n1,1,5,6\n1,2,5,6\n2,1,5,6\n").components) == 3
    readings = read("tube,years,wall\nA,1,6\n,2,5\nB,1,6\n,2,4\n")
    assert rows(readings) == [("A", 1, 6), ("A", 2, 5), ("B", 1, 6), ("B", 2, 4)]
    assert "rows 3, 5" in warnings_of(readings)
    assert "'f1' and 'F1'" in warnings_of(read("tube,years,wall\nf1,1,6\nF1,2,5\n"))
    names = ["#1", "Line A: tee", "Welded on 2", "=1+1"]
    readings = read("tube,5,10\n" + "".join(f"{name},6,\n" for name in names))
    assert list(readings.components) == names
    with pytest.raises(fc.InputError, match="--column component=NAME"):
        read("years,wall\n1,6\n1,5\n")


def test_filter():
    text = "ID,Feature,years,depth\n1,Weld,5,see log\n2,Metal Loss,5,1\n3,pit,5,2\n"
    readings = read(text, where={"feature": ["metal loss", "pit"]})
    assert rows(readings) == [("2", 5, 1), ("3", 5, 2)]
    assert sum(readings.source.rows_skipped.values()) == 1
    with pytest.raises(fc.InputError, match="no row has 'dent'.*'Weld'"):
        read(text, where={"feature": "dent"})


@pytest.mark.parametrize("delimiter", [",", "\t", " ", "  "])
def test_the_thinning_papers_table(delimiter):
    text = (
        "Table 2: Measured wall thickness of pipes A and B\n\nInsp. time(EFPY),14.63,16.38,17.95\n"
        "Pipe A (mm),N.A.,4.97,4.68\nPipe B (mm),4.63,4.33,4.50\n"
    )
    readings = read(text.replace(",", delimiter))
    assert rows(readings) == [
        *[("Pipe A", 16.38, 4.97), ("Pipe A", 17.95, 4.68)],
        *[("Pipe B", 14.63, 4.63), ("Pipe B", 16.38, 4.33), ("Pipe B", 17.95, 4.5)],
    ]
    assert (readings.unit, readings.time_unit) == ("mm", "EFPY")
    assert readings.source.cells_skipped == {"blank or marked as missing": 1}


@pytest.mark.parametrize(
    "text",
    [
        "CML,4,8\nA,6,5\nB,,4.5",
        ",4,8\nA,6,5\nB,-,4.5",
        "CML,Type,8 EFPY,4 EFPY\nA,Pipe,5,6\nB,Elbow,4.5,",
        "CML,Thickness at 4 y (mm),Thickness at 8 y (mm),Rate (mm/y)\nA,6,5,0.25\nB,,4.5,",
        "In service:,2000-01-01\nCML,2004-01-01,1-Jan-2008\nA,6,5\nB,,4.5",
        "CML,Installed,WT_2004,WT_2008\nA,2000,6,5\nB,2000,,4.5",
        "CML,Install date,Jan-04,Jan 2008\nA,36526,6,5\nB,36526,,4.5",
        "Wear survey 2020\nCML,4,8\nA,6,5\nB,,4.5",
        ",Thickness (mm),\nCML,4,8\nA,6,5\nB,,4.5",
        "EFPY,A,B\n4,6,N.A.\n8,5,4.5",
        "CML,Age 1,Thickness 1,Age 2,Thickness 2\nA,4,6,8,5\nB,8,4.5,,",
        "CML,Installed,Previous date,Previous thickness,Last date,Last thickness\n"
        "A,2000,2004-01-01,6,2008-01-01,5\nB,2000,,,2008-01-01,4.5",
        "CML,4,,8,\n,top,bottom,top,bottom\nA,6,6.2,5.3,5\nB,,,4.5,4.6",
        ",4,,8,\nCML,A,B,A,B\nA,6,6.2,5.3,5\nB,,,4.5,4.6",
        "CML,EFPY,0°,90°,180°\nA,4,6,6.1,0\nA,8,5.2,5,5.1\nB,8,,4.5,4.7",
        "CML,EFPY,Reading 1,Reading 2\nA,4,6,6.1\nA,8,5.2,5\nB,8,,4.5",
        "CML,Point,EFPY,wall\nA,1,4,6.1\n,2,,6\nA,1,8,5.1\n,2,,5\nB,1,8,4.5",
        "Test point,EFPY at outage,wall\nA,4,6\nA,8,5\nB,8,4.5",
        "CML,4,8,Min\nUnit 1,,,\nA,6,5,5\nUnit 2,,,\nB,,4.5,4.5",
        "CML,Point,4,8\nA,1,6,5.5\nA,2,6.1,5\nB,1,,4.5",
    ],
)
def test_layouts(text):
    readings = read(text)
    assert rows(readings) == [("A", 4, 6), ("A", 8, 5), ("B", 8, 4.5)]
    assert (readings.loss, readings.limit, len(readings.components)) == (None, None, 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("CML,4,8?,12\nA,6,5.5,5\n", r"'8\?'"),
        ("CML,4,8\nUnit 1,,\nA,6,5\nUnit 2,,\nA,6,4\n", "'A' is in several"),
        ("No.,What,EFPY,wall\n1,A,4,6\n2,B,4,5\n", "--column component=What"),
        ("CML,EFPY,thickness,min thickness\nA,4,6,5.8\n", "ambiguous"),
        ("CML,EFPY,thickness (x0.01 mm)\nA,4,600\n", "no column for the thickness"),
        ("CML,4,#REF!\nA,6,5.5\n", "#REF!"),
        ("CML,Reading 1,Reading 2\nA,6,5.5\n", "no column for the time"),
        ("F1,5.6,5.1\nF2,5.5,5.2\n", "without a header"),
        ("CML,4,8\nA,1,2\nB,1,2\nC,1,3\n", "--quantity loss"),
    ],
)
def test_unclear_layouts(text, message):
    with pytest.raises(fc.InputError, match=message):
        read(text)


def test_grid_rules():
    text = "CML,point,years,wall\nA,1,5,6\nA,2,5,5\nA,3,5,5.2\n"
    assert "Grid rule min" in read(text).source.summary()
    for rule, values in {
        "min": [5],
        "mean": [5.4],
        "median": [5.2],
        "repeats": [6, 5, 5.2],
    }.items():
        assert read(text, grid=rule).thickness == pytest.approx(values)
    assert list(read(text, grid="points").components) == ["A/1", "A/2", "A/3"]
    assert read(text.replace("wall", "wear")).loss == [6]
    repeats = read("CML,years,wall\nA,5,6\nA,5,5\n")
    assert len(repeats) == 2
    assert "--grid min" in warnings_of(repeats)


@pytest.mark.parametrize(
    ("header", "cell", "options"),
    [
        ("wall (in)", "0.25", {}),
        ("wall", '0.25"', {}),
        ("Wall, mils", "250", {}),
        ("wall [μm]", "6350", {}),
        ("wall (mm)", "0.25 in", {}),
        ("wall", "0.25", {"unit": "inches"}),
        ("wall (%)", "50", {"wall": 12.7}),
        ("wall", "50 %", {"wall": 12.7}),
        ("wall (%)", "0.5", {"wall": 12.7, "unit": "fraction"}),
    ],
)
def test_units(header, cell, options):
    readings = read(f"tube;years;{header}\nA;1;{cell}\n", to_unit="mm", **options)
    assert (rows(readings), readings.unit) == ([("A", 1, 6.35)], "mm")


def test_columns_in_different_units():
    readings = read("tube,years,wall (in),nominal (mm),t-min (%)\nA,1,0.2,6.35,40\n")
    assert readings.unit == "in"
    assert [readings.initial["A"], readings.limit["A"]] == pytest.approx([0.25, 0.1])
    readings = read("tube,years,loss (%),nominal (mm)\nA,1,10,8\nB,1,10,5\n")
    assert (rows(readings), readings.unit) == ([("A", 1, 0.8), ("B", 1, 0.5)], "mm")
    assert read("tube,years,loss (%)\nA,1,10\n").unit == "%"
    assert rows(read("tube,years,wall,units\nA,1,6,mm\nA,2,0.2,in\n"))[1] == ("A", 2, 5.08)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("wall (in)\nA,1,0.22", {"wall": 6.5}, "mixed up.*0.22 in.*6.5.*--to-unit mm"),
        ("wall\nA,1,0.22", {"wall": 6.5}, "mixed up.*--unit in.*--to-unit mm"),
        ("wall\nA,1,220", {"wall": 6.5}, "mixed up.*--unit mil.*--to-unit mm"),
        ("wall (mm)\nA,1,5.5", {"wall": 0.25}, "mixed up.*--to-unit in"),
        ("wall\nA,1,85", {"wall": 6.5}, "--unit percent"),
        ("wear\nA,1,850", {"wall": 6.5}, "mixed up"),
        ("wear (in)\nA,1,0.02", {"wall": 6.5}, "mixed up.*--to-unit mm"),
        ("wall,nominal\nA,1,0.22,6.5", {}, "mixed up.*'nominal'"),
        ("wall\nA,1,5.6\nA,2,0.21", {}, "rows 2, 3.*mixed up"),
        ("wall (in)\nA,1,0.22", {"unit": "mm"}, "file says in.*--to-unit mm"),
        ("wall\nA,1,0.22", {"to_unit": "mm"}, "--unit"),
        ("wall (%)\nA,1,0.85", {}, "--unit fraction"),
        ("wall,nominal\nA,1,5,6.5\nA,2,5,7", {}, "row 3.*differs"),
    ],
)
def test_mixed_up_units_are_caught(text, options, message):
    with pytest.raises(fc.InputError, match=message):
        read("tube,years," + text, **options)


@pytest.mark.parametrize(
    "date",
    [
        *("2008-06-13", "2008/6/13", "20080613", "2008-06-13T23:30:00+02:00", "13-Jun-2008"),
        *("13JUN08", "June 13, 2008", "Friday, 13th of June 2008", "13/06/2008", "13.06.08"),
        *("6/13/2008 2:05 PM", "39612", "39612.75", "2008年6月13日"),
    ],
)
def test_dates(date):
    readings = read(f"tube;date;wall\nA;{date};5\n", in_service=datetime.date(2000, 6, 13))
    assert (rows(readings), readings.time_unit) == ([("A", 8, 5)], "years")


def test_day_and_month():
    text, start = (
        "tube,date,wall\nA,01/02/2000,5\n",
        {"in_service": "2000-01-01", "time_unit": "days"},
    )
    with pytest.raises(fc.InputError, match="row 2.*'01/02/2000'.*--day-first.*--month-first"):
        read(text, **start)
    assert read(text, day_first=True, **start).time == [31]
    assert read(text, day_first=False, **start).time == [1]
    assert read(text + "B,13/02/2000,5", **start).time.tolist() == [31, 43]
    assert read(text + "B,02/13/2000,5", **start).time.tolist() == [1, 43]
    assert read(text.replace("date", "date (dd/mm/yyyy)"), **start).time == [31]
    with pytest.raises(fc.InputError, match="mix two orders"):
        read(text + "B,13/02/2000,5\nC,02/13/2000,5", **start)
    with pytest.raises(fc.InputError, match="row 3.*not a date"):
        read(text + "B,31/02/2000,5", day_first=True, **start)


def test_in_service_dates():
    text = "tube,year,wall\nA,2010,5\nB,2010,6\n"
    with pytest.raises(fc.InputError, match="--in-service"):
        read(text)
    assert read(text, in_service={"A": 2000, "B": "2005"}).time.tolist() == [10, 5]
    with pytest.raises(fc.InputError, match="'B' has no in-service date"):
        read(text, in_service={"A": 2000})
    with pytest.raises(fc.InputError, match="before its component entered service"):
        read(text, in_service=2011)
    own = "tube,year,wall,in-service year\nA,2010,5,2002\nA,2012,4,\nB,2010,6,\n"
    assert read(own, in_service=2000).time.tolist() == [8, 10, 10]
    assert read(own, in_service=2000).age == {"A": 10, "B": 12}
    assert read("tube,hours,wall\nA,2010,5\n").time == [2010]


@pytest.mark.parametrize(
    "text",
    [
        "year,wall,installed\nA,2004,6,2000\nA,2008,5,2000\nA,2012,6.4,2010",
        "year,wall,installed\nA,2012,6.4,2010\nA,2004,6,\nA,2008,5,",
        "year,wall,replaced\nA,2004,6,\nA,2008,5,\nA,2012,6.4,2010-01-01",
        "year,wall,replaced\nA,2004,6,2010\nA,2008,5,2010\nA,2012,6.4,2010",
        "year,wall,replaced\nA,2004,6,no\nA,2008,5,no\nA,2010,,yes\nA,2012,6.4,no",
        "EFPY,wall,replaced at (EFPY)\nA,4,6,10\nA,8,5,10\nA,12,6.4,10",
        "replaced,2004,2008,2012\nA,2010,6,5,6.4",
    ],
)
def test_a_replaced_component_starts_a_new_life(text):
    readings = read("tube," + text, in_service=None if "EFPY" in text else 2000)
    found = sorted((name, round(age, 2), wall) for name, age, wall in rows(readings))
    old = "A (life 1, replaced)"
    assert found == [("A", 2, 6.4), (old, 4, 6), (old, 8, 5)]
    assert (readings.retired, readings.age["A"]) == ((old,), pytest.approx(2, abs=0.01))


def test_a_replacement_that_is_not_recorded_warns():
    assert "grows from 4.5 to 6.4 (row 3)" in warnings_of(
        read("tube,years,wall\nA,15,4.5\nA,20,6.4\n")
    )


def test_the_reading_on_the_day_of_a_replacement():
    text = "tube,EFPY,wall,nominal,replaced\nA,4,6,6.5,\nA,8,{},6.5,yes\n"
    worn, new = read(text.format(5)), read(text.format(6.5))
    assert rows(worn) == [("A (life 1, replaced)", 4, 6), ("A (life 1, replaced)", 8, 5)]
    assert worn.initial["A"] == 6.5
    assert rows(new) == [("A", 0, 6.5), ("A (life 1, replaced)", 4, 6)]


def test_the_account():
    text = (
        "CML,EFPY,wall (mm),by\nA,1,6,x\nA,2,N/A,x\nA,3,-,x\nA,4,ERROR,x\nA,5,0,x\nA,,5,x\nB,1,99,x"
    )
    with pytest.warns(fc.DataWarning) as caught:
        readings = fc.read_readings(io.StringIO(text), missing=99)
    assert "gauge dropout: row 6" in str(caught[-1].message)
    assert caught[-1].filename == __file__
    source = pickle.loads(pickle.dumps(readings)).source
    assert (source.rows_used, source.unused_columns) == (1, ("by",))
    assert json.loads(json.dumps(source.to_dict()))["rows_skipped"] == {
        "blank or marked as missing": 4,
        "no time": 1,
        "zero thickness, a gauge dropout": 1,
    }
    for words in ("1 row of", "component = 'CML'", "mm, time in EFPY", "without a reading: 'B'"):
        assert words in source.summary()


def test_reference_and_real_files(measured):
    assert len(fc.read_readings(DATA / "feeders.csv").components) == 107
    liners = fc.read_readings(measured("cylinder_liners.csv"), quantity="loss")
    assert (len(liners), len(liners.components)) == (64, 32)
    lasers = fc.read_readings(measured("gaas_lasers.csv"), columns={"loss": "increase"})
    assert (len(lasers), len(lasers.components), lasers.time_unit) == (240, 15, "hours")
