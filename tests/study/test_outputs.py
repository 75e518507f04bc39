import base64
import hashlib
import json
import os
import pickle
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib
import numpy as np
import openpyxl
import pandas as pd
import pytest
from study_reference import FROZEN, PLAN, THINNING, WELDS, written

import flawcast as fc
from flawcast import _format
from flawcast._report import Drawing

pytestmark = pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")
NAMES = ["<script>alert(1)</script>", "=1+1", r"$\frac{$ and $x^$", "<r>a&b</r>", "配管 {{ 7*7 }}"]


class Page(HTMLParser):
    def __init__(self, file):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(file.read_text("utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data

    @property
    def figures(self):
        images = (link.partition("base64,")[2] for link in self.links if link.startswith("data:"))
        return [ElementTree.fromstring(base64.b64decode(image)) for image in images]


def strict(file):
    return json.loads(file.read_text("ascii"), parse_constant=lambda word: pytest.fail(word))


def contains(new, old):
    """Whether the new data have all that the old have."""
    if isinstance(old, dict):
        return all(key in new and contains(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(contains, new, old))
    return new == old


def test_the_example_runs_from_the_command_line(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("example", "my station").code == 0
    done = cli("run", "my station/station.toml", "--out", "out")
    assert done.code == 0
    assert "[5/5]" in done.err
    assert sorted(os.listdir("out")) == ["report.html", "results.json", "tables.xlsx"]

    results, page = fc.study.load_results("out"), Page(tmp_path / "out/report.html")
    assert {each.kind for each in results.analyses.values()} == {
        "thinning",
        "pits",
        "welds",
        "plan",
    }
    assert len(page.figures) > 12
    assert all(link.startswith(("#", "data:")) for link in page.links)
    assert not page.tags & {"script", "link", "iframe", "object"}
    opening = page.text.partition("Figure 1.")[0]
    assert "Simulated data" in opening
    for analysis in results.analyses.values():
        assert all(
            each.action in opening and each.action in done.out for each in analysis.decisions
        )
        assert all(str(doubt) in opening for doubt in analysis.warnings)
    for file in (tmp_path / "my station").iterdir():
        assert hashlib.sha256(file.read_bytes()).hexdigest() in page.text
    assert fc.__version__ in page.text


def test_the_example_does_not_overwrite_a_users_changes(cli, tmp_path):
    assert cli("example", tmp_path).code == cli("example", tmp_path).code == 0
    (tmp_path / "station.toml").write_text("mine")
    assert cli("example", tmp_path).code == 2
    assert (tmp_path / "station.toml").read_text() == "mine"
    assert cli("example", tmp_path, "--force").code == 0
    assert fc.study.load(tmp_path / "station.toml").title == "Example station"


def test_names_stay_text_everywhere(tmp_path):
    title = "'<script>=$a$</script>[1]/?'"
    costs = "unit_cost = 1\ndiscount = 0.1\npenalty = 50\n"
    study = written(
        tmp_path,
        f"title = {title}\n{THINNING}title = {title}",
        PLAN.replace("groups.g", "groups.'=$g$'").replace(", count = 20", "") + costs,
        WELDS.replace("segments.s", "segments.'=$s$<b>'"),
    )
    walls = pd.read_csv(FROZEN / "walls.csv", comment="#")
    thinnest = walls.groupby("Tag")["thickness (mm)"].min().nsmallest(len(NAMES)).index
    walls.replace(dict(zip(thinnest, NAMES, strict=True))).to_csv(
        tmp_path / "walls.csv", index=False
    )
    results = fc.study.run(study)
    assert results.ok
    assert not any("could not be drawn" in str(doubt) for doubt in results.warnings)
    report, _, workbook = results.write(tmp_path / "out")

    page = Page(report)
    assert "script" not in page.tags
    assert all(name in page.text for name in [*NAMES, title.strip("'"), "=$s$<b>"])
    drawn = {node.text for figure in page.figures for node in figure.iter()}
    assert {*NAMES, "=$g$"} <= drawn
    assert not any("script" in node.tag for figure in page.figures for node in figure.iter())
    cells = [cell for sheet in openpyxl.load_workbook(workbook) for row in sheet for cell in row]
    assert set(NAMES) <= {cell.value for cell in cells}
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)
    sheet = pd.read_excel(workbook, sheet_name=2, index_col=0, engine="openpyxl")
    assert sheet["Due at age (years)"].to_dict() == pytest.approx(
        results["thinning.a"].table()["due_age"].to_dict()
    )


def test_results_load_again_with_their_infinities(tmp_path):
    known = 'rate = { distribution = "norm", mean = -0.1, sd = 0.1 }\npredicted.file = "rates.csv"'
    results = fc.study.run(written(tmp_path, THINNING, known), figures=False)
    file = results.write(tmp_path)[1]
    assert strict(file) == results.to_dict() == pickle.loads(pickle.dumps(results)).to_dict()
    loaded = fc.study.load_results(file)
    table = loaded["thinning.a"].table()
    pd.testing.assert_frame_equal(table, results["thinning.a"].table())
    assert table.loc["E13", "life_median"] == np.inf
    assert np.isnan(table.loc["E13", "last_thickness"])
    assert loaded.summary() == results.summary()
    with pytest.raises(TypeError):
        loaded["thinning.a"].details["assessment"]["loglik"] = 0


FORMATS = pytest.mark.parametrize(
    "folder", [FROZEN, FROZEN.with_name("format_2")], ids=lambda folder: folder.name
)


@FORMATS
def test_released_results_still_open_whole(folder, tmp_path):
    old = fc.study.load_results(folder / "results.json")
    assert contains(old.to_dict(), strict(folder / "results.json"))
    assert old["plan.elbows"].decisions[0].action in Page(old.write(tmp_path)[0]).text


@FORMATS
def test_a_released_study_still_means_the_same(folder):
    old = strict(folder / "results.json")
    new = fc.study.run(folder / "study.toml", figures=False).to_dict()
    assert new["ok"]
    assert contains(new["study"]["settings"], old["study"]["settings"])
    for name, analysis in old["analyses"].items():
        found = new["analyses"][name]
        sampled = analysis["kind"] in ("pits", "welds")  # their draws may differ between releases
        for key, value in analysis["headline"].items():
            if key == "leak_probability":  # a far tail, which the release's 800 draws only estimate
                assert 0.5 < found["headline"][key] / value < 2
            else:
                tolerance = 0.25 if sampled else 1e-3
                assert found["headline"][key] == pytest.approx(value, rel=tolerance, abs=0)
        for key, table in analysis["tables"].items():
            assert table["columns"].keys() <= found["tables"][key]["columns"].keys()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"kind": "flawcast results", "format": 2}', "newer .* upgrade flawcast"),
        ('{"kind": "flawcast results", "format": 1}', "damaged: it lacks 'analyses'"),
        ("[]", "does not hold the results"),
        ('{"kind": "flaw', "not valid JSON"),
    ],
)
def test_other_files_are_not_taken_for_results(tmp_path, text, words):
    (tmp_path / "results.json").write_text(text)
    with pytest.raises(fc.InputError, match=words):
        fc.study.load_results(tmp_path)


def test_a_figures_ticks_lie_where_matplotlib_puts_its_data():
    def draw(ax):
        ax.plot([20, 60], [1e-4, 1e-2], color="#123456")
        ax.set(xlim=(0, 100), yscale="log", ylim=(1e-5, 1), xlabel=r"<\$a\$>")

    nodes = list(ElementTree.fromstring(Drawing("", draw).svg()).iter())
    (line,) = (node.get("d") for node in nodes if "#123456" in node.get("style", ""))
    places = {
        node.text: [float(x) for x in re.findall(r"[\d.]+", node.get("transform"))]
        for node in nodes
        if node.tag.endswith("text")
    }
    ends = [places["20"][0], places["10⁻⁴"][1] - 3.4, places["60"][0], places["10⁻²"][1] - 3.4]
    assert list(map(float, re.findall(r"[\d.]+", line))) == pytest.approx(ends, abs=0.01)
    assert "<$a$>" in places


def test_the_users_matplotlib_settings_do_not_reach_the_report():
    drawing = Drawing("", lambda ax: ax.plot([1, 2]))
    usual = drawing.svg()
    with matplotlib.rc_context({"lines.linewidth": 9, "axes.prop_cycle": "cycler(color='r')"}):
        assert drawing.svg() == usual


def test_a_figure_that_fails_costs_only_itself(tmp_path, monkeypatch):
    monkeypatch.setattr(Drawing, "svg", lambda drawing: 1 / 0)
    with pytest.warns(fc.FlawcastWarning, match="could not be drawn"):
        results = fc.study.run(written(tmp_path, THINNING))
    assert results.ok
    assert len(results["thinning.a"].table()) == 12


@pytest.mark.parametrize(
    ("style", "value", "shown"),
    [
        ("number", 9.996, "10.0"),
        ("number", -1234.4, "-1,234"),
        ("number", 2.5e-7, "2.50×10⁻⁷"),
        ("number", np.inf, "∞"),
        ("number", None, "–"),
        ("probability", 0.999, "> 0.99"),
        ("probability", 0.0, "< 10⁻¹⁰"),
        ("money", 999_700.0, "1 million"),
        ("money", 12_345.0, "12,300"),
    ],
)
def test_numbers_in_words(style, value, shown):
    assert _format.cell(value, style) == shown
