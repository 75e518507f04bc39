"""Seeded properties: any form of a table reads back the same, and no input crashes the reader."""

import datetime
import random

import numpy as np
import pytest
from io_reference import delimited, ods, read, xls, xlsx

import flawcast as fc
from flawcast.io._formats import text_files

START = datetime.date(1990, 3, 25)
NAMES = ["007", "7", "1E3", "NA", "F-12", "Elbow 3 out", "Coudé", "a,b", 'x"y', "1.10", "=1+1"]
MILLIMETRES = {"mm": 1, "in": 25.4, "mils": 0.0254, "µm": 0.001}
DATE_FORMS = ["%Y-%m-%d", "%d-%b-%Y", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%B %d, %Y", "serial"]


class Form:
    """One random way to write a table."""

    def __init__(self, rng):
        self.rng = rng
        self.book = rng.choice([xlsx, xls, ods]) if rng.random() < 0.08 else None
        self.delimiter = rng.choice(",;\t|")
        self.decimal_comma = rng.random() < 0.4
        self.thousands = rng.random() < 0.5
        self.unit = rng.choice(list(MILLIMETRES))
        self.unit_in_cells = rng.random() < 0.2
        self.dates = rng.choice([None, rng.choice(DATE_FORMS)])

    def number(self, value):
        if self.book:
            return value
        text = f"{value:,.4f}" if self.thousands else f"{value:.4f}"
        return text.translate(str.maketrans(",.", ".,")) if self.decimal_comma else text

    def length(self, value):
        if value is None:
            return self.rng.choice(["", "N/A", "n.a.", "-", "ERROR"])
        return f"{self.number(value)} {self.unit}" if self.unit_in_cells else self.number(value)

    def time(self, days):
        date = START + datetime.timedelta(days)
        if self.dates == "serial":
            return (date - datetime.date(1899, 12, 30)).days
        if self.dates:
            return date if self.book else date.strftime(self.dates)
        return self.number(days * 24.0)

    def header(self, *choices, unit=None):
        text = self.rng.choice([str.lower, str.upper, str.title])(self.rng.choice(choices))
        if unit:
            text = self.rng.choice(["{} ({})", "{} [{}]", "{}\n({})", "{}_{}"]).format(text, unit)
        return self.rng.choice(["{}", " {} "]).format(text)

    def table(self, truth, days):
        name = self.header("cml", "feeder", "tube no.", "location")
        unit = None if self.unit_in_cells else self.unit
        if self.rng.random() < 0.35:
            top = [self.time(d) if self.dates else f"{self.number(d * 24.0)} h" for d in days]
            group = [["", self.header("thickness", unit=unit)]]
            body = [[n, *(self.length(own[d]) for d in days)] for n, own in truth.items()]
            return group, [name, *top], body
        when = self.header("date") if self.dates else self.header("age", "time", unit="h")
        header = [name, when, self.header("thickness", "wall thk", unit=unit), "Remarks"]
        body = [
            [n, self.time(d), self.length(own[d]), self.rng.choice(["", "ok", "paint; rough, 2"])]
            for n, own in truth.items()
            for d in days
        ]
        self.rng.shuffle(body)
        order = self.rng.sample(range(4), 4)
        return [], [header[c] for c in order], [[row[c] for c in order] for row in body]

    def write(self, truth, days):
        rng = self.rng
        group, header, body = self.table(truth, days)
        for _ in range(rng.randrange(3)):
            body.insert(rng.randrange(len(body)), [""])
        titles = rng.sample(
            [["Wall survey, unit 2"], [""], ["Date:", "2020-01-01"]], rng.randrange(4)
        )
        notes = rng.choice([[], [[""], ["Note: gauge 2, cold"]], [["Prepared by the night shift"]]])
        margin = [""] * rng.randrange(2)
        table = [margin + row for row in (*titles, *group, header, *body, *notes)]
        if self.book:
            return self.book({"Sheet": table})
        text = delimited(table, self.delimiter, rng.choice(["\n", "\r\n"]), rng.random() < 0.2)
        return text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def random_file(seed):
    rng = random.Random(seed)
    form = Form(rng)
    days = [rng.randrange(1000, 3000), 3652, rng.randrange(4000, 9000)]  # 3652 is a 24th
    scale = MILLIMETRES[form.unit]
    truth = {
        name: {
            day: None if day != 3652 and rng.random() < 0.3 else round(rng.uniform(4, 6) / scale, 4)
            for day in days
        }
        for name in rng.sample(NAMES, rng.randrange(1, 8))
    }
    expected = {
        (name, day): value * scale for name in truth for day, value in truth[name].items() if value
    }
    return form.write(truth, days), {"in_service": START} if form.dates else {}, expected


@pytest.mark.parametrize(
    "seeds", [range(40), pytest.param(range(40, 800), marks=pytest.mark.slow)], ids=str
)
def test_a_table_in_any_form_reads_back(seeds, monkeypatch):
    for seed in seeds:
        monkeypatch.setattr(text_files, "LARGE", seed % 2 * 10**9)
        data, options, expected = random_file(seed)
        readings = read(data, to_unit="mm", **options)
        days = readings.time * {"years": 365.25, "hours": 1 / 24}[readings.time_unit]
        keys = zip(readings.component, np.round(days, 6), strict=True)
        assert dict(zip(keys, readings.thickness, strict=True)) == pytest.approx(expected), seed


SAMPLES = {
    fc.read_readings: [
        "CML,date,in service,replaced,point,nominal,t-min,wall (mm)\n"
        "A,2008-06-01,1995,,1,7,2,6\nA,13/06/2012,1995,2010,1,7,2,6.9\nB,39600,2000,,2,7,2,5",
        "CML,4,,8,\n,top,bottom,top,bottom\nA,6,6.2,5.3,5\nB,,,4.5,4.6",
        "tube;EFPY;loss (%);nominal;replaced;unit\nA;1,5;10;6;no;%\nA;3;20;6;yes;%\n\nNote: x",
        "Insp. time(EFPY)  14.63  16.38\n"
        "Pipe A (mm)        N.A.   4.97\nPipe B (mm)        4.63   4.33",
        "CML,Age 1,Thickness 1,Age 2,Thickness 2\nA,4,6,8,5\nB,8,4.5,,",
        "EFPY,A,B\n4,6,N.A.\n8,5,4.5",
        "Age:,20,Nominal:,7\nElevation,Tube 1,Tube 2\n1,6,5.5\n2,5.8,5\nT-min,3,3\nMin,5.8,5",
        "Date:,2020-06-01\nCML,X,Wall,Min wall,Previous date,Previous,Current\n"
        "A,1,7,2,2016,6,5\nB,2,7,2,2016,6.5,6\nC,3,7,2,2016,6.2,5.9",
        "Installed,1999\nRow,Col,P1,P2,Loss\nSurvey 2016\n1,1,6,5.5,1\n1,2,5,6,1.5\n"
        "Survey 2020\n1,1,5,5,1.5",
    ],
    fc.read_pits: [
        "depth\n0.1\n0.25\n0.3",
        "outage,tube,pit,type,depth (mm),wall,count\n"
        "2015,A,1,pit,0.2,1.2,1\n2018,A,1,pit,0.3,1.2,1",
        "Outage,Date,Row,Col,Ind,%TW,Elevation,Plugged\nR1,2016-05-01,1,1,PIT,20,3,\n"
        "R2,2020-05-01,1,1,PIT,45,3,yes\nR2,2020-05-02,1,1,PIT,15,40,\nR2,2020-05-02,2,1,PLG,,,",
        "Odometer (m),Joint,Type,WT (mm),2016 depth (%),2020 depth (%),Length,Clock\n"
        "0,10,weld,7,,,,\n3,,pit,7,12,20,30,3:30\n5,,pit,7,,35,20,6",
    ],
    fc.read_paths: [
        "0,1,2\n1,1.5,2.5\n0,0,0.5",
        "year,a,b\n0,1,0\n1,1.5,0\n2,2.5,0.5",
        "run,year,depth\nx,0,1\ny,0,0\nx,2,2.5\ny,1,0\ny,2,0.5",
        "length,cycles A,cycles B\n9,0,0\n10,100,200\n12,200,250",
    ],
    fc.read_pod: [
        "size (mm),hit\n1,no\n2,yes",
        "size\tsignal\n1\t20\n2\t35",
        "flaw,size,A,B\n1,1,0,0\n2,2,1,0\n3,3,1,1",
    ],
    fc.read_sizing: ["field,lab,batch\n18,20.2,1\n38,56,2"],
}
SCRAPS = [
    *',;\t|" \n\r\0-+.%#()[]/:é٣²',
    *("", "0", "-1", "1e308", "1e-320", "1e999", "9" * 30, "nan", "inf", "N/A", "1,234", "1.234"),
    *("mm", "in", "(%)", "years", "date", "wall", "depth", "Total", "yes", "2010", "31/12/99"),
    *("1-Jun-0", "\n\n", "unit", "time", "sep=", "\ufeff", "5 h"),
]
OPTIONS = [
    *[{}] * 16,
    *({"header_row": n} for n in (0, 1, 2)),
    *({"unit": unit} for unit in ("mm", "percent")),
    *({"delimiter": mark} for mark in ", ."),
    {"decimal": ","},
    {"to_unit": "um"},
    {"encoding": "utf-16"},
    {"where": {"1": "A"}},
    {"missing": "0"},
    {"ignore": 1},
]
OWN_OPTIONS = {
    fc.read_readings: [
        {"wall": 7},
        {"grid": "points"},
        {"in_service": 1990},
        {"survey_age": 9},
        {"columns": {"time": 2}},
    ],
    fc.read_pits: [{"wall": 1}, {"columns": {"depth": 1}}],
    fc.read_paths: [{"layout": name} for name in ("rows", "columns", "long", "lengths")],
}


def mutated(rng, text):
    for _ in range(rng.choice([1, 1, 1, 2, 4])):
        at, scrap = rng.randrange(len(text) + 1), rng.choice(SCRAPS)
        if rng.random() < 0.5:  # a whole cell
            cells = text.split(",")
            cell = rng.randrange(len(cells))
            cells[cell] = "\n".join([scrap, *cells[cell].split("\n")[1:]])
            text = ",".join(cells)
        else:
            text = text[:at] + scrap + text[at + rng.choice([0, 0, 1, 3, 10, 100]) :]
    return text


def fuzz(seed):
    """Reads a damaged file. Whatever comes back must be finite."""
    rng = random.Random(seed)
    reader = rng.choice([fc.read_readings, fc.read_paths, *SAMPLES])
    options = rng.choice(OPTIONS) | rng.choice([{}, {}, {}, *OWN_OPTIONS.get(reader, ())])
    data = mutated(rng, rng.choice(SAMPLES[reader])).encode(
        rng.choice(["utf-8", "cp1252"]), "replace"
    )
    try:
        found = read(data, reader, **options)
    except fc.InputError:
        return False
    blanks_allowed = ("length", "wall", "distance", "clock")
    fields = [value for name, value in vars(found).items() if name not in blanks_allowed]
    arrays = [value for value in fields if isinstance(value, np.ndarray)]
    arrays = [array for array in arrays if array.dtype.kind == "f"]
    assert arrays
    assert all(np.isfinite(array).all() for array in arrays)
    return True


@pytest.mark.parametrize(
    "seeds", [range(150), pytest.param(range(150, 4000), marks=pytest.mark.slow)], ids=str
)
def test_damaged_text_is_read_or_refused(seeds, monkeypatch):
    survivors = 0
    for seed in seeds:
        monkeypatch.setattr(text_files, "LARGE", (seed % 4 > 0) * 10**9)
        survivors += fuzz(seed)
    assert 0.1 < survivors / len(seeds) < 0.9  # both outcomes are exercised


@pytest.mark.parametrize("write", [xlsx, ods])
def test_damaged_workbooks_are_read_or_refused(write):
    book, rng = write({"a": [["tube", "years", "wall"], ["A", 1, 5]]}), random.Random(1)
    refused = 0
    for _ in range(60):
        at = rng.randrange(len(book))
        try:
            assert read(book[:at] + rng.randbytes(2) + book[at + 2 :]).thickness == [5]
        except fc.InputError:
            refused += 1
    assert refused > 20


@pytest.mark.parametrize("scrap", ["1", "1,", "1 ", "(", '"', "a", "a ", "at", "-", "\n", "1/"])
def test_repetitive_text_does_not_stall_a_pattern(scrap):
    """A pattern that backtracks would take hours here."""
    for text in (scrap * 500, f"run,{scrap * 500}\nA,{scrap * 500}"):
        for reader in (fc.read_readings, fc.read_paths):
            with pytest.raises(fc.InputError):
                read(text + "\n?x", reader, columns={"time": "none"})
