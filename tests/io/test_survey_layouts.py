"""Wall surveys as plants lay them out: one survey, matrices, previous and current, many sheets."""

import datetime
import io

import pytest
from io_reference import delimited, read, rows, xlsx

import flawcast as fc

AT_20 = [("A", 20, 5.1), ("B", 20, 4.4), ("C", 20, 5.8)]
HISTORY = [("A", 16, 5.5), ("A", 20, 5.1), ("B", 16, 4.9), ("B", 20, 4.4)]
TITLE = "In service:,2000-01-01\nInspection date:,2020-01-01\n\n"
LIST = "CML,Thickness (mm)\nA,5.1\nB,4.4\nC,5.8\n"
POINTS = "A,5.1,5.3,5.6,5.2\nB,4.9,4.6,4.4,4.8\nC,6.0,5.9,6.2,5.8\n"
MATRIX = "{},5.1,4.9,6.0\n{},5.3,4.6,5.9\n{},5.6,4.4,6.2\n{},5.2,4.8,5.8\n"


def clean(readings):
    """The readings, of a file that must pass without a warning."""
    assert readings.source.warnings == ()
    return sorted((name, round(age, 1), value) for name, age, value in rows(readings))


@pytest.mark.parametrize(
    "title",
    [
        TITLE,
        "Plant:,North,Unit:,2,Date:,2020-01-01\nIn service:,2000-01-01,Inspector:,JK\n",
        "Plant,North,Unit,2,Survey date,2020-01-01\nCommissioned,2000-01-01,Gauge,38DL\n\n",
        "UT thickness survey January 2020\nIn-service date: 1 Jan 2000\nPrinted 2023-05-02\n",
        "Date of inspection: January 1, 2020\nInstalled: 2000\nNext inspection: 2025-01-01\n",
        "Inspector,Test date,Installed\nJK,2020-01-01,2000-01-01\n\n",
        "Report date: 2020-03-09\nInspection date: 2020-01-01\nIn service: 2000-01-01\n",
        "Age: 20 years\n",
        "Inspection date: 2020-01-01\nEFPY:,20\n",
    ],
)
def test_the_time_of_one_survey_is_above_the_table(title):
    assert clean(read(title + LIST)) == AT_20


def test_the_time_of_one_survey_is_in_the_sheets_name_or_an_option():
    table = [line.split(",") for line in LIST.split("\n")]
    for name in ("2020", "UT 2020-01-01", "Jan 2020", "Survey_20200101"):
        assert clean(read(xlsx({name: table}), in_service=2000)) == AT_20
    assert clean(read(xlsx({"20 EFPY": table}))) == AT_20
    assert clean(read(LIST, survey_age=20)) == AT_20
    assert clean(read(LIST, survey_date=datetime.date(2020, 1, 1), in_service=2000)) == AT_20
    assert clean(read("Date: 2024-01-01\n" + LIST, survey_date=2020, in_service=2000)) == AT_20


@pytest.mark.parametrize(
    "title", ["", "Printed 2023-05-02\n", "Report date: 2020-03-09\n", "Drawing 2014 rev 3\n"]
)
def test_another_date_is_not_the_surveys(title):
    with pytest.raises(fc.InputError, match="--survey-date.*--survey-age"):
        read(title + LIST, in_service=2000)


@pytest.mark.parametrize(
    "header",
    [
        "CML,Spot 1,Spot 2,Spot 3,Spot 4",
        "CML,12:00,3:00,6:00,9:00",
        "CML,12 o'clock,3 o'clock,6 o'clock,9 o'clock",
        "CML,12,3,6,9",
        "CML,1,2,3,4",
        "CML,0°,90°,180°,270°",
        "CML,0,90,180,270",
        "CML,N,E,S,W",
        "Tube,10 m,12.5 m,15 m,17.5 m",
        "Tube,El. 30 ft,El. 40 ft,El. 50 ft,El. 60 ft",
        "Tube / Elevation (m),10,20,30,40",
        ",Elevation (mm),,,\nTube no.,1500,3000,4500,6000",
        "Tube no.,Elevation (m),,,\n,10.5,12.5,14.5,16.5",
        "CML,Clock position,,,\n,3,6,9,12",
        "Ring,Thickness (mm),,,\n,Inlet,Throat,Outlet,Weld cap",
        "Tube,Elevation 1,,Elevation 2,\n,Left,Right,Left,Right",
    ],
)
def test_a_column_for_each_position(header):
    assert clean(read(f"{TITLE}{header}\n{POINTS}")) == AT_20


def test_summary_columns_and_rows_are_not_readings():
    text = (
        f"{TITLE}No.,CML,OD (mm),Nominal,T-min,P1,P2,P3,P4,Min,Avg,Loss (%),Remarks\n"
        "1,A,60.3,6.5,3,5.1,5.3,5.6,5.2,5.1,5.3,21.5,\n"
        "2,B,60.3,6.5,3,4.9,4.6,4.4,4.8,4.4,4.68,32.3,paint\n"
        "3,C,60.3,6.5,3,6.0,5.9,6.2,5.8,5.8,5.98,10.8,\n"
        ",Lowest,,,,4.9,4.6,4.4,4.8,,,,\n,Average,,,,5.3,5.3,5.4,5.3,,,,\n"
    )
    readings = read(text)
    assert clean(readings) == AT_20
    assert (readings.initial["B"], readings.limit["B"]) == (6.5, 3)


@pytest.mark.parametrize(
    ("header", "positions", "names"),
    [
        ("Position,Tube 1,Tube 2,Tube 3", "0 1 2 3", ["Tube 1", "Tube 2", "Tube 3"]),
        ("Elevation (m),1,2,3", "10 20 30 40", ["1", "2", "3"]),
        ("Elevation,T1,T2,T3", "10.5 12 13.5 15", ["T1", "T2", "T3"]),
        (",Tube no.,,\nLevel,41,42,47", "A B C D", ["41", "42", "47"]),
        ("Height (ft),Tube number,,\n,5,10,15", "30 40 50 60", ["5", "10", "15"]),
        (
            "Clock,Pipe A (mm),Pipe B (mm),Pipe C (mm)",
            "12:00 3:00 6:00 9:00",
            ["Pipe A", "Pipe B", "Pipe C"],
        ),
        (",Tube 1,Tube 2,Tube 3", "top east bottom west", ["Tube 1", "Tube 2", "Tube 3"]),
    ],
)
def test_a_column_for_each_tube(header, positions, names):
    body = MATRIX.format(*positions.split())
    summary = "Minimum,5.1,4.4,5.8\nNominal,6.5,6.5,7\nMin required,3,3,3.2\nAverage,5.3,4.7,6\n"
    expected = sorted((name, 20, value) for name, (_, _, value) in zip(names, AT_20, strict=True))
    assert clean(read(f"{TITLE}{header}\n{body}")) == expected
    readings = read(f"{TITLE}{header}\n{body}{summary}")
    assert clean(readings) == expected
    assert (readings.initial[names[2]], readings.limit[names[2]]) == (7, 3.2)


def test_a_matrix_with_points_under_each_tube_or_several_dates():
    text = "Elevation,Tube 1,,Tube 2,\n,L,R,L,R\n10,5.5,5.1,4.9,4.8\n20,5.3,5.2,4.4,4.6\n"
    assert clean(read(text, survey_age=20)) == [("Tube 1", 20, 5.1), ("Tube 2", 20, 4.4)]
    assert read(text, survey_age=20, grid="points").components[0] == "Tube 1/10/L"
    text = "EFPY,Elevation,Tube 1,Tube 2\n16,10,5.6,4.9\n16,20,5.5,5\n20,10,5.1,4.7\n20,20,5.2,4.4"
    assert [row[1:] for row in clean(read(text))] == [row[1:] for row in HISTORY]


def test_a_title_block_gives_the_nominal_wall_and_the_limit():
    readings = read(f"Nominal wall:,0.25 in,T-min (mm):,3\n{TITLE}{LIST}")
    assert (readings.initial["A"], readings.limit["C"]) == (pytest.approx(6.35), 3)


@pytest.mark.parametrize(
    "text",
    [
        "CML,Previous date,Previous thickness,Date,Thickness\nA,2016,5.5,2020,5.1\n"
        "B,2016,4.9,2020,4.4",
        "CML,Prev. date,Prev. reading,Date,Current reading\nA,2016,5.5,2020,5.1\n"
        "B,2016,4.9,2020,4.4",
        "CML,Previous,,Current,\n,Date,Thk (mm),Date,Thk (mm)\nA,2016,5.5,2020,5.1\n"
        "B,2016,4.9,2020,4.4",
        ",Last inspection,,Current inspection,\nCML,Date,WT,Date,WT\nA,2016,5.5,2020,5.1\n"
        "B,2016,4.9,2020,4.4",
        "Inspection date: 2020-01-01\nCML,Previous date,Previous (mm),Current (mm)\n"
        "A,2016,5.5,5.1\nB,2016,4.9,4.4",
        "Previous inspection:,2016-01-01\nThis inspection:,2020-01-01\nCML,Previous,Current\n"
        "A,5.5,5.1\nB,4.9,4.4",
        "CML,Previous (2016),Current (Jan 2020)\nA,5.5,5.1\nB,4.9,4.4",
        "CML,Thickness 2016,Date,Thickness\nA,5.5,2020-01-01,5.1\nB,4.9,2020-01-01,4.4",
        "CML,Reading 1,Reading 2\nDate,2016-01-01,2020-01-01\nA,5.5,5.1\nB,4.9,4.4",
        "Date:,2016-01-01,2020-01-01,\nCML,Previous,Current,Rate (mm/y)\nA,5.5,5.1,0.1\n"
        "B,4.9,4.4,0.125",
        "CML,2016 survey,,2020 survey,\n,Top,Bottom,Top,Bottom\nA,5.5,5.6,5.3,5.1\nB,5,4.9,4.4,4.6",
        "CML,2016 top,2016 bottom,2020 top,2020 bottom\nA,5.5,5.6,5.3,5.1\nB,5,4.9,4.4,4.6",
        "CML,2016,2020,Latest,Min\nA,5.5,5.1,5.1,5.1\nB,4.9,4.4,4.4,4.4",
        "CML,Date,Thickness,Previous thickness\nA,2016,5.5,\nA,2020,5.1,5.5\nB,2016,4.9,5.2\n"
        "B,2020,4.4,4.9",
        "CML,Date,Thickness,Previous date,Previous thickness\nA,2016,5.5,,\nA,2020,5.1,2016,5.5\n"
        "B,2020,4.4,2016,4.9",
        "CML,Thickness\nSurvey of January 2016,\nA,5.5\nB,4.9\n\nSurvey of January 2020,\nA,5.1\n"
        "B,4.4",
        "Inspection date:,2016-01-01\nCML,WT\nA,5.5\nB,4.9\n\nInspection date:,2020-01-01\n"
        "CML,WT\nA,5.1\nB,4.4",
        "CML,Component,Location,Taken,Nominal,Measured\n,type,,on,thickness,thickness\n"
        "A,Elbow,Deck 2,2016-01-01,6,5.5\nA,Elbow,Deck 2,2020-01-01,6,5.1\n"
        "B,Tee,Rack,2016-01-01,6,4.9\nB,Tee,Rack,2020-01-01,6,4.4",
        "CML,Date,Nominal,,Measured,\n,,OD,WT,OD,WT\nA,2016,60,6,59.8,5.5\nA,2020,60,6,59.7,5.1\n"
        "B,2016,60,6,59.9,4.9\nB,2020,60,6,59.6,4.4",
        "CML,Component,Location,When,UT (mm)\nA,Elbow,Deck,2016-01-01,5.5\n"
        "A,Elbow,Deck,2020-01-01,5.1\nB,Elbow,Rack,2016-01-01,4.9\nB,Elbow,Rack,2020-01-01,4.4",
        "CML,Outage,Wall\nA,Winter 2016,5.5\nA,2020 Q1,5.1\nB,Winter 2016,4.9\nB,2020 Q1,4.4",
    ],
)
def test_histories(text):
    assert clean(read(text, in_service=2000)) == HISTORY


def test_the_date_of_the_original_thickness_is_the_start():
    text = "CML,Original thickness,Original date,Last thickness,Last date\nA,6,2000,5.1,2020\n"
    assert clean(read(text)) == AT_20[:1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("CML,EFPY,Previous,Current\nA,20,5.5,5.1\nB,20,4.9,4.4", "'Previous'.*--survey-age"),
        ("CML,Previous,Current\nA,5.5,5.1\nB,4.9,4.4", "--survey-date DATE --survey-date DATE"),
        ("CML,EFPY,Thickness,Re-check\nA,20,5.5,5.1\nB,20,4.9,4.4", "Re-check.*--ignore"),
        ("CML,EFPY,Avg thickness,P1,P2\nA,20,5.3,5.5,5.1\nB,20,4.6,4.8,4.4", r"thickness=P1\+P2"),
        ("CML,EFPY,Wall,Ist\nA,20,6,5.1\nB,20,6,4.4\nC,20,6,5.8", "--column thickness=Ist"),
        ("CML,EFPY,Wall,Actual\nA,20,6,5.1\nB,20,5,4.4\nC,20,7,5.8", "--column thickness=Actual"),
        ("CML,EFPY,A,B,C,D\nP,20,5.1,5.3,5.2,114\nQ,20,4.4,4.6,4.5,168", "'D' is unlike"),
        ("CML,12,3,6,9\n" + POINTS, "--survey-age.*--time-unit"),
        (
            "Lane,Tube,EFPY,Wall\n1,1,20,5.1\n2,1,20,4.4\n1,2,20,5.8\n2,2,20,5.5",
            r"component=Lane\+Tube",
        ),
        ("CML,Age,Date,Wall\nA,20,2016-01-01,5.5\nA,20,2020-01-01,5.1", "--column date=Date"),
        ("CML,EFPY,Wall,Status\nA,20,5.1,ok\nB,20,6.4,invalid", "row 3.*--where Status=ok"),
        ("CML,EFPY,Wall,Kind\nA,20,6,nominal\nA,20,5.1,UT", "row 2.*--where Kind=UT"),
        ("Tube,EFPY,Depth (mm),Ind\nA,20,0.3,WAR\nB,20,0.9,DNT", "row 3.*--where Ind=WAR"),
        ("CML,EFPY,Wall\nA,16,5.5\nA,,3.1", "row 3.*no time.*--survey-age"),
        ("Elevation,1,2\n10,5.1,4.9\nElevation,3,4\n10,5.3,4.4", "row 3 starts another table"),
        ("Age: 20\nTube,Wall,Tube,Wall\n1,5.1,3,4.4\n1,5.2,4,4.6\n2,5.8,3,5.0", "side by side"),
    ],
)
def test_the_reader_asks(text, message):
    with pytest.raises(fc.InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "least"),
    [
        ("Tube no.,1,2\nElevation 10 m,5.1,4.9\nElevation 20 m,5.3,4.4", {"1": 5.1, "2": 4.4}),
        (",Tube\nElevation,1,,2\n,L,R,L,R\n10,5.1,5.2,4.9,4.4", {"1": 5.1, "2": 4.4}),
        ("Distance (m),12h,3h,6h,9h\n0,5.1,5.3,5.2,5.4\n5,4.6,4.4,5,5", {"0": 5.1, "5": 4.4}),
        ("Wall,Tube,L,R\nFront,1,5.1,5.2\nRear,1,4.6,4.4", {"Front/1": 5.1, "Rear/1": 4.4}),
        ("CML,Wall (mm),Wall (in)\nA,5.1,0.201\nB,4.4,0.173", {"A": 5.1, "B": 4.4}),
        ("CML,Wall,Loss (%)\nA,5.1,15\nB,4.5,25\nC,5.4,10", {"A": 5.1, "B": 4.5, "C": 5.4}),
    ],
)
def test_further_surveys(text, least):
    assert {name: value for name, _, value in clean(read(text, survey_age=20))} == least


def test_the_loss_since_the_previous_reading_is_not_the_loss():
    text = "CML,Previous,Current,Loss\nA,5.5,5.1,0.4\nB,4.9,4.4,0.5"
    assert clean(read(text, survey_age=[16, 20])) == HISTORY


def test_a_title_right_above_the_header_does_not_label_the_columns():
    assert clean(read("Nominal,6.5,Limit,3,\nCML,P1,P2,P3,P4\n" + POINTS, survey_age=20)) == AT_20
    text = ",UT survey 2020\nCML,Previous date,Previous thickness,Last date,Last thickness\n"
    assert (
        clean(read(text + "A,2016,5.5,2020,5.1\nB,2016,4.9,2020,4.4", in_service=2000)) == HISTORY
    )


def test_one_survey_beside_its_summary():
    book = xlsx({"Summary": [["CML", "Min thickness"], ["B", 4.4]], "UT": survey(5.1, 4.4)})
    assert clean(read(book, survey_age=20)) == AT_20[:2]


def test_a_date_in_three_columns():
    text = "CML,Year,Month,Day,Wall\nA,2016,1,1,5.5\nA,2016,12,31,5.4"
    assert clean(read(text, in_service=2000)) == [("A", 16, 5.5), ("A", 17, 5.4)]


def test_parts_of_a_name():
    for header in ("Row,Col", "Panel,Tube", "Row,Tube no.", "Area,CML", "SG,Tube"):
        readings = read(f"{header},EFPY,Wall\n1,1,20,5.1\n2,1,20,4.4\n2,2,20,5.8\n")
        assert clean(readings) == [("1/1", 20, 5.1), ("2/1", 20, 4.4), ("2/2", 20, 5.8)]
    for header in ("Row,Col", "X,Y", "Elevation (m),Angle"):
        readings = read(f"CML,{header},EFPY,Wall\nA,1,1,20,5.3\nA,1,2,20,5.1\nA,2,1,20,5.2\n")
        assert clean(readings) == AT_20[:1]


def test_a_skipped_row_that_is_worse_than_the_readings_warns():
    warnings = read(f"{LIST}Minimum,3.2\n", survey_age=20).source.warnings
    assert "row 5" in str(warnings[0])
    assert clean(read(f"{LIST}Minimum,4.4\nCalibration block:,2.5\n", survey_age=20)) == AT_20


def survey(a, b, title=()):
    return [*title, ["CML", "Nominal (mm)", "Thickness (mm)"], ["A", 6, a], ["B", 6, b]]


def test_a_sheet_for_each_survey():
    early, late = survey(5.5, 4.9), survey(5.1, 4.4)
    summary = [["CML", "Min thickness", "Rate"], ["A", 5.1, 0.1]]
    book = xlsx({"Summary": summary, "UT 2020": late, "UT 2016": early, "Notes": [["Cold"]]})
    readings = read(book, in_service=2000)
    assert (clean(readings), readings.initial) == (HISTORY, {"A": 6, "B": 6})
    assert readings.date == pytest.approx([2016, 2020] * 2, abs=0.01)
    assert "'Summary', 'Notes'" in readings.source.summary()
    assert clean(read(book, in_service=2000, sheet="UT 2016")) == HISTORY[::2]
    titles = [[["In service:", 2000], ["Date:", datetime.date(y, 1, 1)]] for y in (2016, 2020)]
    book = xlsx({"Sheet1": survey(5.5, 4.9, titles[0]), "Sheet2": survey(5.1, 4.4, titles[1][1:])})
    assert clean(read(book)) == HISTORY
    book = xlsx({"old": early, "new": late})
    with pytest.raises(fc.InputError, match="--sheet all"):
        read(book)
    assert clean(read(book, sheet="all", survey_age=[16, 20])) == HISTORY
    assert clean(read(book, sheet=["new", "old"], survey_age=[20, 16])) == HISTORY
    with pytest.raises(fc.InputError, match="sheet '2020': row 3, column 'Thickness"):
        read(xlsx({"2016": early, "2020": survey(5.1, "4.A")}), in_service=2000)


@pytest.mark.parametrize(
    ("sheets", "first"),
    [
        ({"Unit 1 2016": survey(5.5, 4.9), "Unit 2 2020": survey(5.1, 4.4)}, "unit 1/A"),
        ({"North 2020": survey(5.5, 4.9), "South 2020": survey(5.1, 4.4)}, "North/A"),
        (
            {"2016": survey(5, 4, [["Line:", "P-1"]]), "2020": survey(5, 4, [["Line:", "P-2"]])},
            "line P-1/A",
        ),
        ({"Feed 2020": survey(5.5, 4.9), "Drain 2020": survey(5.1, 4.4)}, "Feed 2020/A"),
    ],
)
def test_sheets_of_different_places_are_not_one_history(sheets, first):
    with pytest.raises(fc.InputError, match="--sheet all"):
        read(xlsx(sheets), in_service=2000)
    readings = read(xlsx(sheets), in_service=2000, sheet="all")
    assert (len(readings.components), readings.components[0]) == (4, first)


def test_a_file_for_each_survey(tmp_path):
    files = [tmp_path / "ut_2020-01.csv", tmp_path / "ut_2016-01.csv"]
    files[0].write_text(delimited(survey(5.1, 4.4)))
    files[1].write_text("CML;Thickness (mm)\nB;4,9\nA;5,5\n")
    assert clean(fc.read_readings(files, in_service=2000)) == HISTORY
    undated = fc.read_readings(files)
    assert (undated.age_known, undated.time.round(2).tolist()) == (False, [0, 4, 0, 4])
    texts = ["CML,EFPY,Wall (in)\nA,16,0.25\n", "CML,EFPY,Wall (mm)\nA,16,6.35\nA,20,5.08\n"]
    assert rows(fc.read_readings(list(map(io.StringIO, texts)))) == [
        ("A", 16, 0.25),
        ("A", 20, 0.2),
    ]
    files[1].write_text("CML,Thickness\nA,thin\nB,5\nC,5\n")
    with pytest.raises(fc.InputError, match=r"^ut_2016-01.csv: row 2"):
        fc.read_readings(files, in_service=2000)


def test_readings_days_apart_are_one_inspection_but_a_sensors_are_not():
    text = "CML,Date,Wall\nA,2016-01-01,5.5\nA,2020-01-01,5.2\nA,2020-01-09,5.1\n"
    assert clean(read(text, in_service=2000)) == [("A", 16, 5.5), ("A", 20, 5.1), ("A", 20, 5.2)]
    assert len(set(read(text, in_service=2000).time)) == 2
    assert clean(read(text, in_service=2000, grid="min")) == HISTORY[:2]
    assert len(set(read("CML,EFPY,Wall\nA,20,5.2\nA,20.003,5.1\n").time)) == 1
    weekly = "".join(f"A,{7300 + 7 * week},{5.2 - week / 100:.2f}\n" for week in range(12))
    assert len(set(read("CML,Days,Wall\n" + weekly).time)) == 12
    assert len(set(read("Specimen,Hours,Loss\nA,24,1\nA,48,2\nA,72,3\n").time)) == 3


def test_dates_beside_ages_are_kept():
    readings = read("CML,EFPY,Date,Wall\nA,14,2016-07-02,5.5\nA,17.5,2020-01-01,5.1\n")
    assert readings.time.tolist() == [14, 17.5]
    assert readings.date == pytest.approx([2016.5, 2020], abs=0.003)
