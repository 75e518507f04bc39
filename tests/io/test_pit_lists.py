"""Tube lists and pipeline tallies: outages, identities, kinds of feature, and number formats."""

import datetime
import io

import numpy as np
import pytest
from io_reference import ods, percent_xls, percent_xlsx, read, with_part, xlsx

import flawcast as fc


def pits(text, **options):
    return read(text, fc.read_pits, **options)


def percents(found, **options):
    """Each outage's depths in order, from a file that must pass without a warning."""
    assert found.warnings == ()
    return [np.round(100 * depths, 6).tolist() for depths in found.by_outage(**options).values()]


@pytest.mark.parametrize(
    ("header", "late", "early", "times"),
    [
        ("Date", "20210403", "20180103", (2018.0, 2021.25)),
        ("Date", "44289", "43103", (2018.0, 2021.25)),
        ("Test date", "3 Apr 2021", "3 Jan 2018", (2018.0, 2021.25)),
        ("When", "2021-04-03", "2018-01-03", (2018.0, 2021.25)),
        ("Outage", "2021", "2018", (2018, 2021)),
        ("Outage", "Spring 2021", "Fall 2018", (2018.75, 2021.25)),
        ("Outage", "Spring 21", "Autumn 18", (2018.75, 2021.25)),
        ("Outage", "April 2021 RFO", "2018 forced", (2018, 2021.25)),
        ("EFPY", "14.5", "9", (9, 14.5)),
        ("Outage,Date", "Alpha,2021-04-03", "Omega,2018-01-03", (2018.0, 2021.25)),
        ("Outage,EFPY", "A,14.5", "B,9", (9, 14.5)),
        ("Year,Date", "2021,2021-04-03", "2018,2018-01-03", (2018.0, 2021.25)),
        ("Outage", "1R10", "1R9", None),
        ("RFO", "10", "9", None),
        ("Outage", "2101", "1901", None),
        ("Inspection", "Current", "Previous", None),
    ],
)
def test_outages_are_ordered_by_time(header, late, early, times):
    found = pits(f"{header},X,Y,Depth (%)\n{late},1,5,61\n{early},2,6,14\n{late},3,7,47\n")
    assert percents(found) == [[14], [61, 47]]
    assert found.times == (times and pytest.approx(times, abs=0.01))


@pytest.mark.parametrize(
    "labels", [("Beta", "Alpha"), ("S21", "F18"), ("Winter 2018", "Fall 2018")]
)
def test_labels_with_no_order_get_a_question(labels):
    text = "Outage,Depth (%)\n{},61\n{},14\n".format(*labels)
    with pytest.raises(fc.InputError, match="order of the outages.*--outage-order"):
        pits(text)
    assert percents(pits(text, outage_order=labels[::-1])) == [[14], [61]]
    assert percents(pits(text, outage_order=",".join(labels))) == [[61], [14]]
    with pytest.raises(fc.InputError, match="leaves out"):
        pits(text, outage_order=labels[0])


@pytest.mark.parametrize("bad", ["20180431", "2018-13-01", "May"])
def test_one_bad_date_is_an_error(bad):
    good = ("20150420", "20180503") if bad.isdigit() else ("2015-04-20", "2018-05-03")
    with pytest.raises(fc.InputError, match=f"row 4, column 'Date': '{bad}' is not a date"):
        pits("Date,Depth (%)\n{},14\n{},61\n{},20\n".format(*good, bad))


@pytest.mark.parametrize(
    "header", ["Row,Tube", "Row,Col", "R,C", "SG,Tube", "Tube,Column", "Row,Line"]
)
def test_two_columns_name_a_tube(header):
    found = pits(
        f"Outage,{header},%TW\n2016,3,3,18\n2016,5,8,22\n2020,3,8,62\n2020,5,3,47\n2020,3,3,25"
    )
    assert percents(found) == [[18, 22], [62, 47]]


@pytest.mark.parametrize(
    ("header", "places"),
    [
        ("Elevation (in)", (12.1, 80, 12.3, 80.2, 45)),
        ("Location", ("TSH +2.1", "03H +0.2", "TSH +2.1", "03H +0.2", "05C -0.1")),
    ],
)
def test_a_pit_elsewhere_in_a_listed_tube_is_new(header, places):
    body = "2016,A,{},18\n2016,B,{},22\n2020,A,{},25\n2020,B,{},28\n2020,A,{},62\n".format(*places)
    assert percents(pits(f"Outage,Tube,{header},%TW\n{body}")) == [[18, 22], [62]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Outage,Lane,Tube,%TW\n2016,3,1,18\n2016,5,2,22\n2020,7,1,62", r"tube=Lane\+Tube"),
        ("Outage,Tube,Elevation,%TW\n2016,A,3,18\n2020,A,90,62", "--column pit=Elevation"),
        ("Tube,Call,%TW\nA,PIT,18\nB,WAR,35", "--where Call=PIT"),
        ("Tube,Result,%TW\nA,,18\nB,DNT,35", "row 3.*not metal loss"),
        ("Tube,Status,%TW\nA,open,18\nB,PLG,100", "code for a plug.*--where Status=open"),
        ("Tube,Depth (%),Resized depth (%)\nA,18,18\nB,35,58", "deeper in row 3"),
        ("Tube,Depth (%),Measured (%)\nA,40,18\nB,40,35\nC,40,22", "--column .depth=Measured"),
        ("WT (mm),Depth (%),Depth (mm)\n10,14,1.4\n10,22,6.2", r"--column .depth=Depth \(mm\)"),
        ("Depth (%)\n0.14\n0.35\n0.61\n1.02", "--unit fraction"),
    ],
)
def test_the_reader_asks(text, message):
    with pytest.raises(fc.InputError, match=message):
        pits(text)


def test_an_ordinary_tube_list_needs_no_option():
    found = pits(
        "SG,Row,Col,Volts,Deg,Ind,%TW,Chan,Location,Inch,Probe,Analyst,Date,Comment\n"
        "A,1,4,0.8,95,PIT,21,P1,TSH,2.1,610UL,JK,2020-05-02,near weld\n"
        "A,1,9,,,NDD,0,,,,610UL,JK,2020-05-02,\n"
        "A,2,3,,,PLG,,,,,,,2020-05-03,\n"
        "A,2,4,,,OBS,OBS,,,,,,2020-05-03,\n"
        "A,2,8,1.4,70,PIT,38,P1,TSH,1.4,610UL,LM,2020-05-04,retest\n"
    )
    assert (percents(found), found.tube.tolist()) == ([[21, 38]], ["1/4", "2/8"])


def test_a_row_number_is_no_depth():
    assert percents(pits("#,Depth (%)\n71,18\n72,35\n")) == [[18, 35]]


def test_a_filter_that_drops_only_earlier_outages_does_not_warn():
    text = "Outage,Depth (%)\n2016,58\n2020,35\n2024,41\n"
    assert percents(pits(text, where={"Outage": 2024})) == [[41]]
    assert "row 4" in str(pits(text, where={"Outage": 2020}).warnings[0])


def test_a_pit_listed_twice_is_named():
    found = pits("Outage,Tube,Pit,%TW\n2016,A,1,18\n2020,A,1,25\n2020,A,1,26\n")
    assert "'A/1' is listed twice in outage 2020 (row 4)" in str(found.warnings[0])
    assert found.pit is None


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Plugged", ("no", "no", "yes", "", "")),
        ("Action", ("", "monitor", "Plug", "monitor", "")),
        ("Plug date", ("2020-06-01", "", "2020-06-01", "2020-06-01", "")),
    ],
)
def test_a_plug_repairs_every_pit_in_its_tube(header, cells):
    body = "2016,A,1,28,{}\n2016,B,1,12,{}\n2020,A,1,45,{}\n2020,A,2,15,{}\n2020,B,1,14,{}\n"
    found = pits(f"Outage,Tube,Pit,%TW,{header}\n{body.format(*cells)}")
    assert found.repaired.tolist() == [False, False, True, True, False]


def test_a_plug_on_a_row_of_its_own():
    found = pits("Outage,Tube,%TW\n2016,A,45\n2016,B,12\n2020,A,PLG\n2020,B,14\n")
    assert found.repaired.tolist() == [True, False, False]


@pytest.mark.parametrize(
    "header",
    ["Tube,2016 %TW,2020 %TW", "Tube,Depth 2016 (%),Depth (%) 2020", ",2016,2020\nTube,%TW,%TW"],
)
def test_a_column_for_each_outage(header):
    found = pits(f"{header}\nA,18,25\nB,,62\nC,22,NDD\n")
    assert (percents(found), found.times) == ([[18, 22], [62]], (2016, 2020))
    assert percents(found, new_only=False) == [[18, 22], [25, 62]]


def test_a_sheet_or_file_for_each_outage():
    top = ["Row", "Tube", "Depth (%)"]
    early, late = [top, [1, 1, 18]], [top, [1, 1, 25], [2, 1, 62]]
    found = pits(xlsx({"Spring 2020": late, "Fall 2016": early, "Fall 2023": [top]}))
    assert percents(found) == [[18], [62], []]
    book = xlsx({"Sheet1": late, "Sheet2": early})
    with pytest.raises(fc.InputError, match="--survey-date"):
        pits(book, sheet="all")
    assert percents(pits(book, sheet="all", survey_date=[2020, 2016])) == [[18], [62]]
    assert percents(pits(xlsx({"SG A": early, "SG B": late}), sheet="all")) == [[18, 25, 62]]
    files = [
        io.StringIO(f"Run date: {year}-05-01\nDepth (%)\n{year - 2000}") for year in (2020, 2016)
    ]
    assert percents(fc.read_pits(files)) == [[16], [20]]


def test_a_pipeline_tally():
    found = pits(
        "Run date,Log distance (m),Joint no.,Joint length (m),Feature,Dist. to U/S weld (m),"
        "Dist. to D/S weld (m),WT (mm),Depth (%),Length (mm),Width (mm),O'clock,ERF,Latitude\n"
        "2020-05-02,100.0,10,12,Girth weld,,,7.1,,,,,,52.1\n"
        "2020-05-02,103.5,10,12,Metal loss,-3.5,8.5,7.1,24,30,22,3:30,0.71,52.1\n"
        "2020-05-02,113.2,20,12,Cluster,-1.2,10.8,9.5,41,120,80,12:15,0.88,52.1\n"
    )
    assert (percents(found), found.joint.tolist()) == ([[24, 41]], ["10", "20"])
    assert (found.distance.tolist(), found.clock.tolist()) == ([3.5, 1.2], [3.5, 0.25])
    assert (found.length.tolist(), found.wall.tolist()) == ([30, 120], [7.1, 9.5])


def test_a_tally_in_feet_with_joints_only_on_the_welds():
    found = pits(
        "Odometer (ft),Joint,Event,Wall (in),Depth (in),Length (in),Orientation (deg)\n"
        "100,10,Weld,0.25,,,\n110,,Corrosion,0.25,0.05,2,90\n"
        "140,20,Weld,0.25,,,\n145,,Corrosion,0.25,0.1,1,360\n"
    )
    assert (percents(found), found.joint.tolist()) == ([[20, 40]], ["10", "20"])
    assert found.distance == pytest.approx([3.048, 1.524])
    assert (found.length.tolist(), found.clock.tolist()) == ([50.8, 25.4], [3, 0])
    assert found.wall == pytest.approx([6.35, 6.35])


def test_clock_positions_that_a_workbook_holds_as_times():
    times = [datetime.time(3, 30), datetime.time(12, 15)]
    found = pits(xlsx({"a": [["Depth (%)", "Clock"], [24, times[0]], [41, times[1]]]}))
    assert found.clock.tolist() == [3.5, 0.25]


def test_features_that_are_numbered_afresh_in_each_run_are_not_matched():
    text = "Year,Anomaly no.,Joint,Depth (%)\n2016,1,10,18\n2020,1,5,62\n2020,2,10,21\n"
    assert percents(pits(text)) == [[18], [62, 21]]


@pytest.mark.parametrize("write", [percent_xlsx, percent_xls])
@pytest.mark.parametrize("header", ["Depth (%)", "Depth"])
def test_a_cell_shown_as_61_percent_is_61_percent(write, header):
    assert percents(pits(write(header, [0.61, 1.02, 1.2]))) == [[61, 102, 120]]
    assert percents(pits(write(header, [0.61, 0.14]), unit="fraction")) == [[61, 14]]
    assert percents(pits(write(header, [0.61, 0.14]), unit="percent")) == [[61, 14]]
    assert percents(pits(write(header, [0.6, 0.9], '0.0"%"'))) == [[0.6, 0.9]]
    assert percents(pits(write(header, [61, 14]))) == [[61, 14]]
    assert percents(pits(write(header, [0.61, 35], ["0%", "General"]))) == [[61, 35]]
    with pytest.raises(fc.InputError, match="row 3.*not formatted as a percentage"):
        pits(write(header, [0.61, 0.35], ["0%", "General"]))


def test_percentages_in_an_opendocument_sheet():
    book = ods({"a": [["Depth (%)"], [0.61], [1.02], [1.2]]})
    book = with_part(book, "content.xml", lambda xml: xml.replace(b'"float"', b'"percentage"'))
    assert percents(pits(book)) == [[61, 102, 120]]


@pytest.mark.parametrize(
    ("remark", "warns"),
    [("through wall leak", True), ("Pinhole", True), ("no leak", False), ("leak test", False)],
)
@pytest.mark.parametrize(
    ("reader", "header"),
    [(fc.read_pits, "Tube,Length (mm),Depth (%)"), (fc.read_readings, "Tag,Age,Thickness (mm)")],
)
def test_a_skipped_row_that_reports_a_failure_is_named(reader, header, remark, warns):
    found = read(f"{header},Comment\nA,5,20,\nB,5,,{remark}\nC,5,18,\nD,5,22,\n", reader)
    named = [w for w in found.source.warnings if "row 3" in str(w) and remark in str(w)]
    assert len(named) == warns


def test_a_bound_is_not_offered_as_a_missing_value():
    with pytest.raises(fc.InputError, match="row 3.*'>80' is not a number but a bound") as error:
        pits("Tube,Depth (%)\n1,20\n2,>80\n3,18\n")
    assert "missing" not in str(error.value)
