"""Files as they are saved: every form gives the readings of the clean file."""

import datetime
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from io_reference import ods, read, rows, with_part, xls, xlsx

import flawcast as fc
from flawcast.io import _limits
from flawcast.io._formats import text_files

CLEAN = "CML,EFPY,thickness (mm)\n007,14.63,5.67\n007,17.08,5.06\n1E3,14.63,5.1\nNA,17.08,4.85\n"
ROWS = [("007", 14.63, 5.67), ("007", 17.08, 5.06), ("1E3", 14.63, 5.1), ("NA", 17.08, 4.85)]
TABLE = [["CML", "EFPY", "thickness (mm)"], *map(list, ROWS)]
HEADER, BODY = CLEAN.split("\n", 1)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture(params=["csv module", "core"])
def either_splitter(request, monkeypatch):
    """Large files are split by the core, which must make no difference."""
    if request.param == "core":
        monkeypatch.setattr(text_files, "LARGE", 0)


FORMS = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "cp1252": ("Relevé d'épaisseur ±0,1\n" + CLEAN).encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "end-of-file mark": CLEAN + "\x1a",
    "decimal comma": EUROPEAN,
    "quoted decimal comma": "\n".join(
        ",".join(f'"{cell}"' for cell in line.split(";")) for line in EUROPEAN.split("\n")
    ),
    "decimal comma and spaces": EUROPEAN.replace(";", " "),
    "sep line": "sep=;\n" + EUROPEAN,
    "spaces": CLEAN.replace(",", " "),
    "spaces after commas": CLEAN.replace(",", " , "),
    "numpy header": "# " + CLEAN.replace(",", " "),
    "markdown": "| CML | EFPY | thickness (mm) |\n|---|---|---|\n"
    + "".join(f"| {a} | {b} | {c} |\n" for a, b, c in ROWS),
    "aligned": "UT survey of unit 2\n\nCML no.   Age in EFPY   Wall thickness (mm)   Remarks\n"
    + "-" * 50
    + "".join(
        f"\n{a:<10}{b:>11}{c:>22}   {'re-read at 2 points' * (a == 'NA')}" for a, b, c in ROWS
    )
    + "\n\nNote: gauge 12 was used on 3 days",
    "titles": "Wall thickness survey, unit 2\n\nDate:,2020-06-01\nUnit,2\nFeeder,all\n" + CLEAN,
    "title with semicolons": "Plant; unit 2; 2020\n" + CLEAN,
    "empty rows and columns": "\n,,,,\n" + "".join(f",{a},,{b},{c},\n\n" for a, b, c in TABLE),
    "notes": CLEAN + "\nNotes:\n1. Gauge 12, calibrated daily\nChecked by the shift engineer\n",
    "note at once": CLEAN + "All readings were taken cold, by hand\n",
    "details below": CLEAN + ",,\nInspector:,A. B.,\nGauge,1234,\nDate:,2020-06-01,\n",
    "statistics": CLEAN + "Mean,15.9,5.17\nMin,14.63,4.85\n",
    "subtotal": CLEAN.replace("1E3", "Subtotal,31.71,10.73\n1E3"),
    "comments": "# exported\n" + CLEAN.replace("1E3", "# second day\n1E3"),
    "repeated header": CLEAN.replace("1E3", HEADER + "\n1E3"),
    "header with line breaks": '"cml\nno."," Age\r\n[efpy] ","WALL\nTHK.\n(MM)"\n' + BODY,
    "snake case": "cml_id,age_efpy,wall_thickness_mm\n" + BODY,
    "camel case": "FeederName,TimeEFPY,MeasuredThicknessMM\n" + BODY,
    "row of units": "CML,age,thickness\n-,EFPY,mm\n" + BODY,
    "groups above": "Part,Inspection,\n" + CLEAN,
    "unit in the title": "All readings in mm\nCML,EFPY,thickness\n" + BODY,
    "unit in a column": "CML,EFPY,thickness,unit\n" + BODY.replace("\n", ",mm\n"),
    "unit in cells": "CML,EFPY,thickness\n" + BODY.replace("\n", " mm\n"),
    "one plant unit": "Unit," + CLEAN.replace("\n", "\n2,").removesuffix("2,"),
    "odd adjective": "CML,EFPY,Corrected thickness (mm)\n" + BODY,
    "index column": pd.DataFrame(ROWS, columns=TABLE[0]).to_csv(),
    "short rows": HEADER + ",remarks\n" + BODY,
    "inch mark in a remark": HEADER + ",remarks\n" + BODY.replace("\n", ',2" pipe\n'),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.usefixtures("either_splitter")
def test_text_forms(form):
    readings = read(FORMS[form])
    assert rows(readings) == ROWS
    assert list(readings.components) == ["007", "1E3", "NA"]
    assert (readings.unit, readings.time_unit) == ("mm", "EFPY")


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_workbooks(write):
    book = write({"Cover": [["UT survey"]], "Data": [["Survey"], [""], *TABLE, ["Note: cold"]]})
    assert rows(read(book)) == ROWS
    book = write({"2019": [TABLE[0], ["A", 1, 6]], "2020": TABLE})
    with pytest.raises(fc.InputError, match="'2019', '2020'.*--sheet"):
        read(book)
    assert rows(read(book, sheet="2020")) == rows(read(book, sheet=2)) == ROWS
    with pytest.raises(fc.InputError, match="no sheet '2021'"):
        read(book, sheet="2021")


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_workbook_dates_and_numbered_names(write):
    book = write({"a": [["tube", "date", "wall"], [12, datetime.date(2004, 1, 1), 5]]})
    assert rows(read(book, in_service="2000-01-01")) == [("12", 4, 5)]


def test_merged_cells_and_hidden_sheets():
    table = [["CML", "Thickness (in)", ""], ["", "5 years", "10 years"], ["A", 0.3, 0.2]]
    readings = read(xlsx({"a": table}, merged=["A1:A2", "B1:C1"]))
    assert (rows(readings), readings.unit) == ([("A", 5, 0.3), ("A", 10, 0.2)], "in")
    readings = read(xlsx({"a": TABLE, "old": TABLE}, merged=["A2:A3"], hidden=["old"]))
    assert (rows(readings), readings.source.warnings) == (ROWS, ())


def test_frames():
    import polars as pl

    frame = pd.DataFrame(ROWS, columns=TABLE[0])
    titled = pd.read_csv(io.StringIO("Survey,,\n" + CLEAN), keep_default_na=False)
    for source in (
        frame,
        frame.set_index("CML"),
        frame.convert_dtypes(),
        frame.astype({"CML": "category"}),
        frame.pivot(index="CML", columns="EFPY", values="thickness (mm)"),
        titled,
        pl.DataFrame(ROWS, schema=TABLE[0], orient="row"),
    ):
        assert rows(fc.read_readings(source)) == ROWS
    dated = {"tube": [1, 1, 2], "date": [datetime.date(2004, 1, 1)] * 3, "wall": [5, None, 6]}
    for source in (pl.DataFrame(dated), pd.DataFrame(dated).astype({"date": "datetime64[ns]"})):
        assert rows(fc.read_readings(source, in_service=2000)) == [("1", 4, 5), ("2", 4, 6)]


def test_the_result_does_not_share_memory_with_the_frame():
    frame = pd.DataFrame({"depth": [0.1, 0.2]})
    pits = fc.read_pits(frame)
    frame.iloc[0, 0] = 0.9
    assert pits.depths.tolist() == [0.1, 0.2]


def test_code_pages():
    text = "tube,years,wall\n配管①,1,5\n"
    with pytest.raises(fc.InputError, match="line 2.*--encoding shift-jis"):
        read(text.encode("cp932"))
    assert rows(read(text.encode("cp932"), encoding="shift-jis")) == [("配管①", 1, 5)]
    with pytest.warns(fc.DataWarning, match="cp1252.*--encoding"):
        readings = fc.read_readings(io.BytesIO("tube,years,wall (µm)\nCoudé,1,5".encode("cp1252")))
    assert (rows(readings), readings.unit) == ([("Coudé", 1, 5)], "µm")


@pytest.mark.parametrize(
    ("delimiter", "hours", "wall"),
    [
        (",", '"12,500"', "5.25"),
        (";", "12.500", "5,25"),
        (";", "12\u202f500", "5,25"),
        (";", "12'500", "5.25"),
        ("\t", "12,500.0", "5.25"),
        (",", "1.25E+04", "５.２５"),
    ],
)
@pytest.mark.usefixtures("either_splitter")
def test_thousands(delimiter, hours, wall):
    text = delimiter.join(["tube", "hours", "wall\nA", hours, wall])
    assert rows(read(text)) == [("A", 12500, 5.25)]


@pytest.mark.parametrize("cell", ["5.250", "5,250"])
@pytest.mark.usefixtures("either_splitter")
def test_a_mark_that_may_be_either_is_asked_about(cell):
    text = f"tube;years;wall\nA;10;{cell}\n"
    with pytest.raises(fc.InputError, match="row 2, column 'wall'.*--decimal"):
        read(text)
    assert read(text, decimal=cell[1]).thickness == [5.25]
    assert read(text, decimal="." if cell[1] == "," else ",").thickness == [5250]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            CLEAN.replace("5.06", "5.O6"),
            r"row 3, column 'thickness \(mm\)': '5.O6' is not a number",
        ),
        (CLEAN.replace("4.85", "about 4.85"), "row 5.*'about 4.85'"),
        (CLEAN.replace("17.08,4.85", "soon,thin"), "row 5.*'soon'"),
        (CLEAN.replace("5.06", "<5"), "row 3.*'<5'"),
        (CLEAN.replace("5.06", "inf"), "row 3.*inf"),
        (CLEAN.replace("5.06", "-999"), "row 3.*negative.*--missing"),
        (CLEAN.replace("5.06", '"5,06"'), "row 3.*decimal mark"),
        (CLEAN.replace("5.06", "5,06"), "row 3.*beyond the last header"),
        (CLEAN.replace("1E3", '"1E3'), "line 4.*quotation mark"),
        (CLEAN.replace("1E3", "#REF!"), "row 4.*not a name"),
        (CLEAN.replace("1E3", ""), "row 4.*blank"),
        (CLEAN + "\nCML,EFPY,thickness (in)\nB,1,0.2\n", "row 7"),
        (CLEAN + "\nCML,EFPY,thickness,nominal\nB,1,6,7\n", "row 7"),
        ("tube years wall\nA 1 5\nB 12\nCC 13 5\n", "line 3.*do not line up"),
        ("A,1,5\nB,2,4\n", "header"),
        ("", "empty"),
        (HEADER, "no readings"),
        ("<html><table></table></html>", "web page"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\x01", "not a table"),
        (b"PK\x03\x04 cut short", "not a readable"),
    ],
)
@pytest.mark.usefixtures("either_splitter")
def test_damage_is_named(text, message):
    with pytest.raises(fc.InputError, match=message):
        read(text)


def test_a_blank_in_aligned_columns_stays_in_its_column():
    text = "tube     5     10\nA 1    5.5    5.0\nB 2           4.9\nC 3    5.4\n"
    assert rows(read(text)) == [("A 1", 5, 5.5), ("A 1", 10, 5), ("B 2", 10, 4.9), ("C 3", 5, 5.4)]


def test_bad_sources_and_options(tmp_path):
    for source, message in [(tmp_path / "no.csv", "no.csv"), (tmp_path, "folder"), (3, "a path")]:
        with pytest.raises(fc.InputError, match=message):
            fc.read_readings(source)
    for options, message in [
        ({"shet": 1}, "did you mean 'sheet'"),
        ({"encoding": "zip"}, "encoding"),
        ({"unit": "furlong"}, "unit"),
        ({"columns": {"wall": "x"}}, "role"),
        ({"columns": {"time": "EPFY"}}, "did you mean 'EFPY'"),
        ({"where": "CML"}, "mapping"),
        ({"header_row": 9}, "header_row"),
    ]:
        with pytest.raises(fc.InputError, match=message):
            read(CLEAN, **options)


def test_a_workbook_that_unpacks_to_gigabytes_is_refused_unopened():
    with zipfile.ZipFile(stream := io.BytesIO(xlsx({"a": TABLE})), "a") as archive:
        archive.writestr("xl/padding.xml", b"")
        archive.getinfo("xl/padding.xml").file_size = 3_000_000_000
    with pytest.raises(fc.InputError, match="too large: 3,000,0.*unpacked"):
        read(stream.getvalue())


def test_cells_far_apart_are_refused_before_the_rectangle_is_made():
    corner = b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
    sheet = "xl/worksheets/sheet1.xml"
    book = with_part(xlsx({"a": TABLE}), sheet, lambda xml: xml.replace(b"</sheetData>", corner))
    with pytest.raises(fc.InputError, match="too large.*cells"):
        read(book)
    styled = with_part(
        book, sheet, lambda xml: xml.replace(b'"><v>1</v></c></row></s', b'"/></row></s')
    )
    assert rows(read(styled)) == ROWS
    repeats = b'<table:table-row table:number-rows-repeated="1000000000">'
    book = with_part(
        ods({"a": TABLE}), "content.xml", lambda x: x.replace(b"<table:table-row>", repeats)
    )
    with pytest.raises(fc.InputError, match="too large.*cells"):
        read(book)


def _with_shared_text(table):
    """A workbook that holds each text once, as Excel's do."""
    with xlsxwriter.Workbook(stream := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for place, row in enumerate(table):
            sheet.write_row(place, 0, row)
    return stream.getvalue()


def test_one_long_text_in_many_cells_is_refused_before_it_is_copied():
    book, strings = _with_shared_text([["long", "short"]] * 2000), "xl/sharedStrings.xml"
    book = with_part(book, strings, lambda xml: xml.replace(b"long", b"x" * 10**6))
    with pytest.raises(fc.InputError, match="too large: 2,000,.*text"):
        read(book)
    spaces = b'<text:p><text:s text:c="2000000000"/>'
    book = with_part(ods({"a": TABLE}), "content.xml", lambda x: x.replace(b"<text:p>", spaces, 1))
    with pytest.raises(fc.InputError, match="too large: 2,000,.*text"):
        read(book)


def test_a_long_note_does_not_make_a_workbook_too_large(monkeypatch):
    book = _with_shared_text([["x " * 2000], *TABLE])
    monkeypatch.setattr(_limits, "BYTES", 100_000)
    assert rows(read(book)) == ROWS


def test_limits_on_text(tmp_path, monkeypatch):
    with pytest.raises(fc.InputError, match="too large.*columns"):
        read("a,b\n" + "1," * 300_000)
    with pytest.raises(fc.InputError, match="too large.*cells"):
        read("a,b\n" + "1,2\n" * 3000 + "," * 90_000)
    monkeypatch.setattr(_limits, "BYTES", 10)
    (tmp_path / "big.csv").write_text(CLEAN)
    with pytest.raises(fc.InputError, match="big.csv: too large.*bytes"):
        fc.read_readings(tmp_path / "big.csv")


def test_a_large_file_with_late_surprises():
    count = 20_000
    body = "".join(f"{n:06},{n % 30 + 1},{5 + n % 7 / 10}\n" for n in range(count))
    text = "tube,years,wall\n" + body + "X,3,N/A\nY,3,5.5 mm\n\nNote: a, b, c, d\n"
    readings = read(text)
    assert (len(readings), readings.components[7]) == (count + 1, "000007")
    np.testing.assert_allclose(readings.thickness[:-1], 5 + np.arange(count) % 7 / 10)
    long = "a name far longer than those in the first rows"
    assert read(f"tube,years,wall\n{body}{long},3,5\n").components[-1] == long
    with pytest.raises(fc.InputError, match=f"row {count + 2}, column 'wall'"):
        read("tube,years,wall\n" + body + "X,3,thin\n")
