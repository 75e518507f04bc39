import re
import typing
from pathlib import Path

import numpy as np
import pytest
from study_reference import PITS, PLAN, THINNING, WELDS, written

import flawcast as fc
from flawcast._analyses import inputs
from flawcast._analyses.keys import REQUIRED, Keys
from flawcast.study import _schema

WHOLE = THINNING + PITS + WELDS + PLAN


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("limit", "limt", "thinning.a.limt is not a key; did you mean 'limit'?"),
        ("[pits.b]", "[pit.b]", "pit is not a key; did you mean 'pits'?"),
        ("[pits.b]", "[pits]", "pits must hold a named table for each analysis: [pits.NAME]"),
        ("[pits.b]", "[[pits]]", "[pits.NAME]"),
        ("read.columns", "read.colums", "thinning.a.read.colums is not a key; did you mean 'col"),
        ("limit = 3.0", "read.decimal = ';'", "thinning.a.read is not valid: decimal is ';'"),
        ("limit = 3.0", "limit = '3'", "thinning.a.limit is '3', but must be a number"),
        ("limit = 3.0", "limit = nan", "thinning.a.limit is nan, but must be a finite number"),
        ("limit = 3.0", "limit = true", "thinning.a.limit is True, but must be a number"),
        ("error = 0.08", "error = -1", "thinning.a.error is -1, but must be greater than 0"),
        ("0.08", "{ law = 'gev', shape = 0, loc = 0 }", "thinning.a.error.scale is missing"),
        ("0.08", "{ law = 'gumbel' }", "error.law is 'gumbel', but must be one of 'normal'"),
        ("0.08", "{ trail = 'x.csv' }", "error.trail is not a key; did you mean 'trial'?"),
        ("error = 0.08", "rate = { distribution = 'norm' }", "thinning.a.rate needs error"),
        ("= 6.5", "= { distribution = 'normal' }", "initial.distribution is 'normal'"),
        ("= 6.5", "= { distribution = 'norm', mean = 6 }", "thinning.a.initial.sd is missing"),
        ("= 6.5", "= { distribution = 'norm', scale = -1 }", "that norm does not allow"),
        ("= 6.5", "= { distribution = 'norm', loc = 'x' }", "loc must be a number"),
        ("probability =", "probabilty =", "pits.b.pod.probabilty is not a key; did you mean"),
        ("draws = 300", "repair_depth = 40", "repair_depth is 40, but must be less than or equal"),
        ("draws = 300", "prior = { mean = 0.2 }", "pits.b.prior.mean needs sd"),
        ("[6]", "[6, 'x']", "welds.c.segments.s.inspections[1] is 'x', but must be a whole"),
        ("[6]", "{ evry = 3 }", "inspections.evry is not a key; did you mean 'every'?"),
        (" initiation = 1e-3,", "", "welds.c.segments.s.initiation is missing"),
        ('segments.s = { weld = "weld.toml",', 'segments."s 1" = {', 'segments."s 1" needs exa'),
        ('thinning = "a"', 'thinning = "aa"', "plan.d.groups.g.thinning is 'aa', but there is no"),
        ("until = 2035", "", "plan.d.until is missing"),
        ("= 2035", "= 2035\nunit_cost = 1", "plan.d.unit_cost needs discount"),
        ("= 2035", "= 2035\nunit_cost = { h = 1 }\ndiscount = 0.1", "unit_cost.h is not a group"),
        ("= 2035", "= 2035\nunit_cost = 1\ndiscount = 8", "discount is 8, but must be less than 1"),
        ("= 2035", "2035", "study.toml is not valid TOML"),
    ],
)
def test_a_mistake_gets_its_path(tmp_path, old, new, words):
    assert old in WHOLE
    with pytest.raises(fc.InputError, match=re.escape(words)):
        fc.study.load(written(tmp_path, WHOLE.replace(old, new, 1)))


def test_mistakes_in_several_tables_are_listed_together(tmp_path):
    text = WHOLE.replace("limit", "limt").replace("chains", "chain")
    with pytest.raises(fc.InputError, match=r"(?s)has 2 mistakes.*a\.limt.*b\.chain "):
        fc.study.load(written(tmp_path, text))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"format = 3\n[new.x]", "format 3, which is newer than the format 2 .* upgrade"),
        (b"title = 'x'", "format is missing"),
        (b"format = true", "format is True"),
        (b"format = 1", "has no analysis"),
        (b"format = 1 # \xb5m", "UTF-8"),
    ],
)
def test_a_file_that_is_not_a_study_is_refused(tmp_path, content, words):
    (tmp_path / "s.toml").write_bytes(content)
    with pytest.raises(fc.InputError, match=words):
        fc.study.load(tmp_path / "s.toml")


def test_format_2_changes_only_the_defaults_that_a_table_states(tmp_path, monkeypatch):
    from flawcast._analyses.thinning._spec import Predicted, Spec

    monkeypatch.setattr(Spec, "format_2", lambda given: {"cap": 7.0, "horizon": 2.0})
    monkeypatch.setattr(Predicted, "format_2", lambda given: {"model": REQUIRED})
    old = fc.study.load(written(tmp_path, THINNING, "horizon = 3"))
    assert "cap" not in old.to_dict()["thinning"]["a"]
    new = old.replace({"format": 2}).to_dict()["thinning"]["a"]
    assert (new["cap"], new["horizon"]) == (7, 3)
    old = old.replace({"thinning.a.predicted": {"file": "rates.csv"}})
    with pytest.raises(fc.InputError, match="a.predicted.model is missing, and format 2 has no"):
        old.replace({"format": 2})


@pytest.mark.parametrize("encoding", ["utf-16", "utf-16-le", "utf-16-be", "utf-8-sig"])
def test_a_study_saved_on_windows_is_read(tmp_path, encoding):
    text = f"format = 1\r\ntitle = '配管 µ'\r\n{THINNING}"
    (tmp_path / "s.toml").write_bytes(text.encode(encoding))
    results = fc.study.run(tmp_path / "s.toml")
    assert (results.title, results.study["text"]) == ("配管 µ", text)


def test_replace_checks_the_new_values_and_leaves_the_original(tmp_path):
    study = fc.study.load(written(tmp_path, THINNING))
    other = study.replace({"thinning.a.limit": np.float32(2.5), "thinning.a.error": None})
    assert other.to_dict()["thinning"]["a"]["limit"] == 2.5
    assert "error" not in other.to_dict()["thinning"]["a"]
    assert study.to_dict()["thinning"]["a"]["limit"] == 3
    for path, words in [
        ("thinning.a.limt", "did you mean 'limit'"),
        ("thinning.aa.limit", "no table thinning.aa; did you mean 'a'"),
        ("thinning.a.limit.x", "is not a table"),
        ("thinning.a b.limit", "not a path of keys"),
    ]:
        with pytest.raises(fc.InputError, match=words):
            study.replace({path: 1})


@pytest.mark.parametrize("name", ["norm", "lognorm", "gamma", "weibull_min"])
@pytest.mark.parametrize("sd", [0.002, 0.03, 0.4])
def test_a_distribution_has_the_mean_and_sd_that_were_asked_for(name, sd):
    law = inputs.random(inputs.Distribution(distribution=name, mean=0.1, sd=sd))
    assert (law.mean(), law.std()) == pytest.approx((0.1, sd), rel=1e-6)


def test_the_manual_names_every_key():
    def keys(kind):
        if isinstance(kind, type) and issubclass(kind, Keys):
            for name, field in kind.model_fields.items():
                yield name
                yield from keys(field.annotation)
        for inner in typing.get_args(kind):
            yield from keys(inner)

    pages = (Path(__file__).parents[2] / "docs").glob("*.md")
    text = "".join(page.read_text("utf-8") for page in pages if page.name != "api.md")
    named = set(re.findall(r"`(\w+)(?:`| ?=)", text))
    assert len(every := set(keys(_schema.StudyKeys))) > 120
    assert every <= named, sorted(every - named)
