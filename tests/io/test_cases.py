"""Small files that once gave a wrong answer, were refused or misled, each through its command."""

import io
import re
import shlex

import numpy as np
import pytest
import xlsxwriter
from io_reference import delimited, percent_xlsx, read, rows, xlsx

import flawcast as fc

pytestmark = pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")
PITS = "pits --pod constant:0.9 --error 3%"


@pytest.fixture
def run(cli, tmp_path):
    """Runs a command on a file's content. A bar stands for the end of a line."""

    def command(words, content, *more):
        file = tmp_path / "case.dat"
        file.write_bytes(
            content if isinstance(content, bytes) else content.replace("|", "\n").encode()
        )
        name, *flags = shlex.split(words)
        return cli(name, file, *flags, *more)

    return command


@pytest.fixture
def study(tmp_path):
    """Runs a study of one section on a file's content, and gives its summary."""

    def summary(section, content):
        (tmp_path / "data").write_bytes(content)
        (tmp_path / "study.toml").write_text(
            f'format = 1\ntitle = "Case"\n{section}\nfile = "data"'
        )
        return fc.study.run(tmp_path / "study.toml").summary()

    return summary


def hinted(result, **values):
    """The flags of a refusal's first hint, with values for its placeholders."""
    assert result.code == 2
    flags = re.search(r"=\S.*? \((--.*?)\)(?=[,.;]| or|$)", " ".join(result.err.split()))[1]
    return [values.get(word, word) for word in shlex.split(flags)]


def face_value(result, name):
    """The short-term rate and the remaining life in a component's row of the summary."""
    assert result.code == 0, result.err
    line = next(line for line in result.out.splitlines() if line.startswith(f"{name} "))
    return tuple(map(float, line.split()[-3:-1]))


def bound(result):
    """The 95 % bound on the deepest pit, in percent."""
    assert result.code == 0, result.err
    return float(re.search(r"(?:within|: )\s?([\d.]+) % of the wall", result.out)[1])


def test_percentages_beyond_the_wall(run, study):
    book = percent_xlsx("Depth (%TW)", [0.17, 0.33, 0.25, 0.58, 0.44, 1.03])
    assert "the deepest 103 % of the wall" in run(PITS, book).out
    section = '[pits.Tubes]\npod = {curve = "constant", probability = 0.9}\n'
    section += "error = 0.03\nrepair_depth = 0.4"
    assert "No repair" not in study(section, book)


def test_dates_as_numbers_are_one_outage(run):
    out = run(
        PITS, "Date,Tube,Depth (%)|20140311,A,16|20170921,B,58|20170921,C,44|20170922,D,13"
    ).out
    assert re.search(r"^20170921 +3 ", out, re.MULTILINE)
    assert "4 pits in 2 outages" in out


def test_an_impossible_date(run):
    result = run(PITS, "Date,Depth (%)|2014-03-11,16|2017-09-21,58|2017-09-31,20|2017-09-22,13")
    assert result.code == 2
    assert "row 4, column 'Date': '2017-09-31'" in result.err


def test_seasons_and_labels_with_no_order(run):
    text = "Outage,Tube,Depth (%)|Spring 2022,A,58|Spring 2022,B,44|Fall 2019,C,16"
    assert re.search(r"^Fall 2019.*\nSpring 2022", run(PITS, text).out, re.MULTILINE)
    text = text.replace("Spring 2022", "Osprey").replace("Fall 2019", "Wren")
    flags = hinted(run(PITS, text), FIRST="Wren", SECOND="Osprey")
    assert re.search(r"^Wren.*\nOsprey", run(PITS, text, *flags).out, re.MULTILINE)


def test_row_and_tube_name_a_tube(run):
    text = "Outage,Row,Tube,Depth (%TW)|2015,4,7,17|2015,6,8,23|2015,2,9,21"
    text += "|2019,18,7,59|2019,25,8,45|2019,3,12,20|2019,5,14,22"
    result = run(PITS, text)
    assert re.search(r"^2019 +4 ", result.out, re.MULTILINE)
    assert bound(result) > 59


def test_the_hinted_filter_keeps_clusters(run):
    text = "Type,Depth (%)|metal loss,15|cluster,66|dent,4|metal loss,21|cluster,49|metal loss,26"
    result = run(PITS, text, *hinted(run(PITS, text)))
    assert bound(result) == bound(run(PITS, "Depth (%)|15|66|21|49|26")) > 66
    assert "Warning" not in result.out
    assert "drops the deepest row: row 3" in run(PITS, text, "--where", "Type=metal loss").out


def test_tube_codes_are_no_pits(run):
    text = "Row,Col,Ind,%TW|1,2,PIT,19|1,5,DNT,14|2,2,PIT,27|2,6,PLG,100|3,1,NDD,0|3,4,PIT,32"
    result = run(PITS, text, *hinted(run(PITS, text)))
    assert bound(result) == bound(run(PITS, "Depth (%)|19|27|32"))
    assert "drops the deepest" not in result.out


def test_two_columns_of_one_depth(run):
    text = "WT (mm),Depth (%),Depth (mm)|8,15,1.2|8,25,2.0|8,35,2.8|8,20,1.6"
    assert "4 pits, the deepest 35 % of the wall" in run(PITS, text).out


def test_rounding_is_judged_for_each_outage(run):
    depths = np.random.default_rng(1).weibull(2, (2, 100)) * 20 + 10
    early = "".join(f"|2015,{depth:.0f}" for depth in depths[0])
    late = "".join(f"|2018,{depth:.3f}" for depth in depths[1])
    command = "pits --pod constant:0.9 --error 0.02 --report-threshold 0.1"
    together = re.search(
        r"(?m)^2015 +100 +(\d+)", run(command, f"outage,depth (%){early}{late}").out
    )
    alone = re.search(r"100 listed of about (\d+)", run(command, f"outage,depth (%){early}").out)
    assert int(together[1]) == pytest.approx(int(alone[1]), abs=1)


def test_a_leak_probability_outside_its_interval_is_explained(run):
    out = run(PITS, "Depth (%)|22|24|25|23|27|26|24|28|23|25").out
    assert "lies above its interval" in out


def test_a_coordinate_is_no_age(run):
    text = "Component,X,Y,Thickness (mm),Date" + "".join(
        f"|{name},5,{y},{wall - y / 50:.1f},2020-01-01"
        for name, wall in {"G1": 9.4, "G2": 8.1, "G3": 9.0}.items()
        for y in (10, 20, 30)
    )
    command = "thinning --initial 9.5 --limit 6 --error 0.125"
    flags = hinted(run(command, text), DATE="2016-01-01")
    assert flags[0] == "--in-service"
    assert face_value(run(command, text, *flags), "G2") == (0.5, 3.0)  # 9.5 to 7.5 in 4 years


def test_a_constant_is_no_reading(run):
    text = "CML,Age (years),Wall thickness (mm),Measured (mm)|J1,16,9,7.7|J2,16,9,5|J3,16,9,8.1"
    assert face_value(run("thinning --initial 9 --limit 4 --error 0.2", text), "J2") == (0.25, 4.0)


def test_the_latest_readings_are_not_dropped(run):
    text, command = (
        "Feeder,12,15,Latest|A,5.6,5.3,5.1|B,5.2,4.9,4.3|C,5.5,5.4,5.2",
        "thinning --initial 6.5 --limit 2.5 --error 0.25",
    )
    flags = hinted(run(command, text), AGE="17")
    assert face_value(run(command, text, *flags), "B") == (0.3, 6.0)


def test_a_recheck_is_no_new_inspection(run):
    text = "CML,Date,Thickness (mm)|R1,2016-01-01,9|R1,2020-01-01,7|R1,2020-01-02,7"
    text += "|R2,2016-01-01,9.2|R2,2020-01-01,8.8|R2,2020-01-02,8.6|R3,2020-01-01,9"
    result = run("thinning --initial 10 --limit 6 --error 0.2 --in-service 2000-01-01", text)
    assert face_value(result, "R1") == (0.5, 2.0)
    assert face_value(result, "R2")[0] == 0.125


def test_a_reading_below_its_limit_comes_first(run, study):
    text = "CML,Age,Nominal (mm),Tmin (mm),Thickness (mm)|Z,15,12,9.5,11.6|Z,20,12,9.5,9.3"
    for n in range(12):
        text += f"|P{n},15,6,4.9,{5.4 + n % 3 / 10:.1f}|P{n},20,6,4.9,{5.2 + n % 4 / 10:.1f}"
    assert "Z (9.3 mm against 9.5)" in run("thinning", text).out.splitlines()[0]
    summary = study("[thinning.Line]\nhorizon = 2", text.replace("|", "\n").encode())
    assert "Z" in summary.split("P0")[0]
    assert "within limit" not in summary
    assert re.search(r"\bact", summary, re.IGNORECASE)


def test_an_earlier_life_takes_its_locations_values():
    readings = read(
        "CML,year,replaced,wall (mm)\nA,2006,,5.5\nA,2016,2011,6.1\nB,2006,,5.4\nB,2016,,4.5\n"
        "C,2006,,5.6\nC,2016,,4.8\n",
        in_service=1996,
    )
    walls, limits, rates = (dict.fromkeys("ABC", value) for value in (6.5, 3.0, 0.1))
    fit = fc.thinning.fit(readings, initial=walls, error=0.2)
    assert fit.params == pytest.approx(fc.thinning.fit(readings, initial=6.5, error=0.2).params)
    assert sorted(fit.table(limits).index) == list("ABC")
    assert sorted(fit.failure_probability(30, limit=limits).index) == list("ABC")
    line = fc.fac.fit_line(readings, predicted=rates, initial=walls, error=0.2)
    assert sorted(line.table(limits).index) == list("ABC")


def test_one_survey_with_its_dates_above_the_table(run):
    text = "Inspection date: 2020-01-01|In service: 2000-01-01||Component,Spot 1 (mm),Spot 2 (mm)"
    text += "|Ring A,11.1,10.8|Ring B,9.4,9|Ring C,10.2,10.5"
    result = run("thinning --initial 12 --limit 7.5 --error 0.2", text)
    assert face_value(result, "Ring B") == (0.15, 10.0)


def test_one_survey_as_a_matrix(run):
    text = "Position,Tube 1,Tube 2,Tube 3|0,5.9,4.7,6.1|1,5.7,4.5,6.0|2,5.8,4.9,6.2"
    command = "thinning --initial 6.5 --limit 3 --error 0.2"
    flags = hinted(run(command, text), DATE="2020-01-01")
    flags += hinted(run(command, text, *flags), DATE="2000-01-01")
    assert face_value(run(command, text, *flags), "Tube 2") == (0.1, 15.0)
    assert face_value(run(command, text, "--survey-age", 20), "Tube 1") == (0.04, 67.5)


def test_dated_surveys_with_no_nominal_wall(run):
    text = "CML,2012-01-01,2016-01-01,2020-01-01|Q1,12.8,12.5,12.1|Q2,9,8.2,7.4|Q3,10.5,10.3,10.2"
    text += "|Q4,7.7,7.4,7.0|Q5,11.9,11.3,10.8"
    assert face_value(run("thinning --limit 6", text), "Q2") == (0.2, 7.0)


def test_the_limit_is_not_offered_as_the_thickness(run):
    text = "CML,Age,Nominal (mm),Min wall (mm),Measured (mm)|V1,20,8,4,7|V2,20,8,4,6|V3,20,8,4,7.4"
    result = run("thinning --error 0.2", text)
    assert face_value(result, "V2") == (0.1, 20.0)
    assert "thickness=" not in result.out


SIZES = [0.5, 0.7, 0.9, 1.1, 1.3, 1.5, 1.8, 2.1, 2.5, 3, 3.8, 5, 6.5, 9]
HITS = [0, 0, 0, 1, 0, 1, 0, 1, 1, 1, 1, 1, 1, 1]


def test_repeats_of_a_flaw_add_less_than_new_flaws(run):
    flaws = list(enumerate(zip(SIZES, HITS, strict=True)))
    stacked = "Flaw,Inspector,Size (mm),Hit"
    stacked += "".join(f"|{n},{who},{size},{hit}" for who in "XY" for n, (size, hit) in flaws)
    beside = "Flaw,Size (mm),Kim,Lee" + "".join(
        f"|{n},{size},{hit},{hit}" for n, (size, hit) in flaws
    )
    once = fc.pod.fit_hit_miss(SIZES, HITS, log_size=True)
    for text in (stacked, beside):
        out = run("pod --log-size", text).out
        assert out.startswith("This trial gives no a90/95")
        assert "28 inspections of 14 flaws" in out
        assert float(re.search(r"a90 +([\d.]+)", out)[1]) == pytest.approx(once.a90, rel=1e-3)


def test_the_hint_for_a_signal(run):
    text = "Size (mm),Coil 3" + "".join(
        f"|{s},{30 + 40 * s + n % 3 * 7}" for n, s in enumerate(SIZES)
    )
    flags = hinted(run("pod", text))
    assert flags == ["--column", "signal=Coil 3"]
    assert "with their signals" in run("pod --decision 100", text, *flags).out


def test_a_table_that_r_wrote(run):
    depths = [(1 + rate * year, n, year) for n, rate in enumerate((0.5, 1, 2)) for year in range(4)]
    text = '"depth"\t"run"\t"year"'
    text += "".join(f'|"{n + 1}"\t{a}\t{b}\t{c}' for n, (a, b, c) in enumerate(depths))
    assert "1 of 3 runs fail" in run("cracks --wall 6 --cracked --pod constant:0.8", text).out


def test_paths_in_inches(run):
    text = "run,year,depth (in)|a,0,0.3|a,1,1.05|b,0,0.3|b,1,0.4|b,2,0.7|c,0,0.3|c,1,0.8|c,2,1.5"
    assert "the default POD is for depths in mm" in run("cracks --wall 1 --cracked", text).err
    result = run("cracks --wall 1 --cracked --pod constant:0.8", text)
    assert result.code == 0
    assert "end early" not in result.out


def with_stray_cell(cell, sheet):
    with xlsxwriter.Workbook(stream := io.BytesIO(), {"in_memory": True}) as book:
        sheets = [book.add_worksheet("Data"), book.add_worksheet("Other")]
        for place, row in enumerate([["CML", "Age", "Wall"], ["A", 8, 5.5], ["", 12, 5.2]]):
            sheets[0].write_row(place, 0, row)
        sheets[0].merge_range("A2:A3", "A")
        sheets[sheet].write(cell, "x")
    return stream.getvalue()


@pytest.mark.parametrize("cell", ["AB1000000", "XFD1500"])
def test_a_far_off_cell_costs_little(cell, monkeypatch):
    from flawcast.io._formats import workbooks

    monkeypatch.delattr(workbooks, "_rows_and_merges")  # it would make the whole rectangle
    readings = read(with_stray_cell(cell, 0), sheet="Data")
    assert (rows(readings), readings.source.warnings) == ([("A", 8, 5.5), ("A", 12, 5.2)], ())


def test_another_sheets_size_does_not_matter():
    assert len(read(with_stray_cell("XFD1048576", 1), sheet="Data")) == 2


def test_a_header_far_down():
    text = "a line of notes\n" * 240 + "CML,Age,Wall\nA,8,5.5\n"
    assert rows(read(text, header_row=241)) == [("A", 8, 5.5)]


def test_several_files_and_sheets_through_the_command(cli, tmp_path):
    tables = {
        "old": [["CML", "Wall (mm)"], ["A", 5.5], ["B", 5.2], ["C", 5.9]],
        "new": [["CML", "Wall (mm)"], ["A", 5.2], ["B", 4.4], ["C", 5.8]],
    }
    (tmp_path / "both.xlsx").write_bytes(xlsx(tables))
    for name, table in tables.items():
        (tmp_path / f"{name}.csv").write_text(delimited(table))
    flags = shlex.split("--initial 6.5 --limit 3 --error 0.2 --survey-age 16 --survey-age 20")
    for files in (["old.csv", "new.csv"], ["both.xlsx"]):
        sheets = ["--sheet", "all"] * (len(files) == 1)
        result = cli("thinning", *(tmp_path / file for file in files), *flags, *sheets)
        assert face_value(result, "B") == (0.2, 7.0)
