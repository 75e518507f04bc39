"""Starting up, each time in a new process."""

import subprocess
import sys


def python(*arguments):
    command = [sys.executable, *arguments]
    return lambda: subprocess.run(command, capture_output=True, text=True, check=True).stdout


def test_import(race):
    """At most 1.5 times as long as NumPy's."""
    script = "import sys, {}; print('numpy' in sys.modules)"
    ours, theirs = (python("-c", script.format(name)) for name in ("flawcast", "numpy"))
    assert race(ours, theirs, target=1 / 1.5, rounds=10, peer_rounds=10) == ("False\n", "True\n")


def test_help(race):
    """Immediate, which here means no more than twice as long as importing NumPy."""
    ours, peer = python("-m", "flawcast", "--help"), python("-c", "import numpy")
    assert "thinning" in race(ours, peer, target=1 / 2, rounds=10, peer_rounds=10)[0]


def test_help_loads_nothing_heavy():
    script = (
        "import atexit, sys, flawcast.cli; atexit.register(lambda: print(*sys.modules));"
        "flawcast.cli.main(['--help'])"
    )
    loaded = set(python("-c", script)().splitlines()[-1].split())
    assert "flawcast.cli.thinning" in loaded
    assert not loaded & {
        "numpy",
        "scipy",
        "pandas",
        "matplotlib",
        "jinja2",
        "flawcast._analyses.keys",
    }
