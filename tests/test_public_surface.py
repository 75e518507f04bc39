"""What was released still exists, and all that is public is documented and visible to editors."""

import ast
import doctest
import inspect
import json
import re
from pathlib import Path

import public_surface
import pytest

import flawcast as fc

RELEASED = json.loads(Path(__file__).with_name("released_surface.json").read_text("utf-8"))
CALLED = {called: name for name, called in public_surface.members() if called is not None}


@pytest.fixture(scope="module")
def today():
    return public_surface.surface()


def takes_every_call(old, new):
    """Whether arguments that fitted the old parameters fit the new ones, with the same defaults."""
    positional = [each for each in old if each[0] != "*"]
    kept = all(
        now == then or ("=" not in then and now.startswith(f"{then}="))
        for then, now in zip(positional, [*new, *[""] * len(positional)], strict=False)
    )
    rest = {each.lstrip("*") for each in new[len(positional) :]}
    keywords = {each.lstrip("*") for each in old[len(positional) :]}
    needed = {each.lstrip("*") for each in new[len(positional) :] if not re.search(r"=|\*\*", each)}
    return kept and needed <= keywords <= rest | {each.partition("=")[0] for each in rest}


@pytest.mark.parametrize(
    ("new", "fits"),
    [
        (["a", "b=1", "*c=2"], True),
        (["a=0", "b=1", "d=None", "*e=3", "*c=2"], True),
        (["b=1", "a", "*c=2"], False),
        (["a", "*b=1", "*c=2"], False),
        (["a", "b=1", "*c=3"], False),
        (["a", "b=1", "*c=2", "*d"], False),
        (["a", "b=1"], False),
    ],
)
def test_a_break_is_told_from_an_addition(new, fits):
    assert takes_every_call(["a", "b=1", "*c=2"], new) == fits


def test_released_names_and_arguments_remain(today):
    assert sorted(RELEASED["python"].keys() - today["python"].keys()) == []
    changed = {
        name: (old, new)
        for name, old in RELEASED["python"].items()
        if old is not None
        and ((new := today["python"][name]) is None or not takes_every_call(old, new))
    }
    assert changed == {}


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_released_flags_remain(today, command):
    old, new = RELEASED["flags"][command], today["flags"][command]
    assert {flag.rstrip("!") for flag in old} - {flag.rstrip("!") for flag in new} == set()
    assert {flag for flag in new if flag.endswith("!")} <= set(old)


def test_released_declarations_remain(today):
    for header, old in RELEASED["headers"].items():
        assert set(old) - set(today["headers"][header]) == set()
    assert set(RELEASED["cython"]) <= set(today["cython"])


def test_every_argument_and_result_is_documented():
    lacking = {}
    for called, name in CALLED.items():
        text = inspect.getdoc(called) or ""
        listed = " ".join(re.findall(r"(?m)^    ([\w*, ]+):", text.partition("Args:")[2]))
        names = [each.name for each in public_surface.parameters(called)]
        missing = [each for each in names if each not in re.findall(r"\w+", listed)]
        gives = names and not inspect.isclass(called) and called.__annotations__.get("return")
        missing += ["Returns"] * bool(gives and "Returns:" not in text)
        if missing or not text:
            lacking[name] = missing
    assert lacking == {}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")
@pytest.mark.parametrize(
    "called", [each for each in CALLED if ">>>" in (each.__doc__ or "")], ids=CALLED.get
)
def test_docstring_examples_hold(called, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    test = doctest.DocTestParser().get_doctest(called.__doc__, {}, CALLED[called], None, None)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    assert doctest.DocTestRunner(optionflags=flags).run(test).failed == 0


@pytest.mark.parametrize("module", [fc, fc.plot, fc.examples], ids=lambda module: module.__name__)
def test_a_type_checker_sees_what_loads_on_first_use(module):
    tree = ast.parse(inspect.getsource(module))
    defined = {node.name for node in tree.body if isinstance(node, ast.FunctionDef)}
    imported = {node.name for node in ast.walk(tree) if isinstance(node, ast.alias)}
    assert "__getattr__" not in defined
    assert set(dir(module) if module is not fc.examples else module.__all__) <= defined | imported
