"""Compares the working tree's speed with a commit's, and fails on a slowdown beyond the noise.

    python tools/compare_speed.py main
    python tools/compare_speed.py main --whole-jobs
    python tools/compare_speed.py HEAD~3 -k thinning --rounds 7

Both sides are built alike and run the working tree's benchmarks in turn, so that a drift in the
machine's speed falls on both. The figures are saved with the machine's details.
"""

import argparse
import datetime
import hashlib
import json
import os
import statistics
import subprocess
import sys
import tempfile
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
TOLERANCE = 0.10
"""Two builds of the same source differ by a few percent, from the layout of their code."""
WHOLE_JOBS = (
    "test_thinning.py::test_whole_job",
    "test_field_thinning.py::test_fit_and_table_beside_the_prototype",
    "test_pitting.py::test_deepest_pit_and_leak_probability",
    "test_pitting.py::test_summary",
    "test_pit_growth.py::test_effective_draws",
    "test_cracks.py::test_five_percent_by_importance_sampling_against_plain",
    "test_study.py::test_thinning_command",
    "test_study.py::test_example_station",
)
"""The benchmarks that run from a user's input to the answer."""
_BUILT_FROM = ("CMakeLists.txt", "LICENSE", "README.md", "pyproject.toml", "cmake", "cpp", "src")


@dataclass
class Timings:
    """One benchmark's best time in each round, in seconds."""

    base: list[float]
    tree: list[float]

    @property
    def ratio(self) -> float:
        """The typical time of the working tree over that of the base, round by round."""
        return statistics.median(self._ratios())

    @property
    def noise(self) -> float:
        """About two standard errors of the ratio."""
        deviation = statistics.median(abs(ratio - self.ratio) for ratio in self._ratios())
        return 3.7 * deviation / len(self._ratios()) ** 0.5

    @property
    def slower(self) -> bool:
        """Noise only ever adds time, so the best times must show the slowdown.

        So must the typical ratio, unless the base has often beaten the tree's best: on a shared
        machine whose speed comes and goes, the ratios scatter too widely to show anything.
        """
        beaten = sum(min(self.tree) > (1 + TOLERANCE) * base for base in self.base)
        typical = self.ratio > 1 + max(TOLERANCE, self.noise)
        return (beaten > 0 and typical) or (beaten >= 3 and len(self.tree) >= 10)

    @property
    def suspect(self) -> bool:
        """Whether more rounds are needed for a verdict."""
        return max(self.ratio, min(self.tree) / min(self.base)) > 1 + TOLERANCE

    def _ratios(self) -> list[float]:
        return [tree / base for base, tree in zip(self.base, self.tree, strict=False)]


def git(*arguments: str, **environment: str) -> str:
    command = ["git", *arguments]
    return subprocess.check_output(
        command, cwd=ROOT, env=os.environ | environment, text=True
    ).strip()


def working_tree() -> str:
    """The working tree as a git object, new files included. The real index is left alone."""
    with tempfile.TemporaryDirectory() as folder:
        index = str(Path(folder, "index"))
        git("add", "--all", GIT_INDEX_FILE=index)
        return git("write-tree", GIT_INDEX_FILE=index)


def build(tree: str) -> Path:
    """Installs a git tree into a folder under build/speed, unless that has been done."""
    sources = git("ls-tree", tree, "--", *_BUILT_FROM) + sys.version
    target = ROOT / "build" / "speed" / hashlib.sha256(sources.encode()).hexdigest()[:16]
    if not (target / "flawcast").exists():
        print(f"Building {tree[:10]}", flush=True)
        with tempfile.TemporaryDirectory() as folder:
            archive = Path(folder, "flawcast.tar")
            git("archive", "--prefix=flawcast/", f"--output={archive}", tree)
            pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps"]
            subprocess.run([*pip, "--target", target, archive], check=True)
    return target


def measure(install: Path, selection: list[str], *, must_pass: bool) -> dict[str, Any]:
    """pytest-benchmark's record of one run against an installation."""
    environment = os.environ | {"PYTHONPATH": str(install)}
    probe = [sys.executable, "-c", "import flawcast; print(flawcast.__file__)"]
    if not subprocess.check_output(probe, env=environment, text=True).startswith(str(install)):
        sys.exit("An editable install of flawcast hides the builds. Uninstall it first.")
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "run.json")
        options = ["-q", "--no-peers", "--benchmark-only", f"--benchmark-json={output}"]
        command = [
            sys.executable,
            "-m",
            "pytest",
            *options,
            "--continue-on-collection-errors",
            *selection,
        ]
        done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
        if must_pass and done.returncode:
            sys.exit(f"{done.stdout}{done.stderr}The benchmarks do not pass on the working tree.")
        return json.loads(output.read_text() or '{"benchmarks": []}')


def interleave(
    installs: dict[str, Path], selection: list[str], rounds: int, timings: dict[str, Timings]
) -> Any:
    """Adds rounds to ``timings``, with the sides taking turns to go first. Returns the machine."""
    for number in range(rounds):
        print(f"Round {number + 1} of {rounds}", flush=True)
        for side in sorted(installs, reverse=number % 2 == 1):
            record = measure(installs[side], selection, must_pass=side == "tree")
            for entry in record["benchmarks"]:
                times = timings.setdefault(entry["fullname"], Timings([], []))
                getattr(times, side).append(entry["stats"]["min"])
            if side == "tree":
                machine = record["machine_info"]
    return machine


def report(timings: dict[str, Timings]) -> None:
    print(f"\n{'base ms':>10}{'tree ms':>10}{'ratio':>7}{'noise':>7}")
    for name, times in timings.items():
        if times.base and times.tree:
            best = f"{min(times.base) * 1e3:>10.4g}{min(times.tree) * 1e3:>10.4g}"
            print(
                f"{best}{times.ratio:>7.2f}{times.noise:>7.2f}  {name}{'  SLOWER' * times.slower}"
            )
        else:
            print(f"{'not run on the base':>34}  {name}")


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("commit", help="the commit to compare with")
    parser.add_argument("-k", default="", metavar="WORDS", help="choose benchmarks, as in pytest")
    parser.add_argument("--whole-jobs", action="store_true", help="leave out the kernels")
    parser.add_argument("--rounds", type=int, default=5, choices=range(3, 101), metavar="N")
    parser.add_argument("--out", type=Path, help="where to save the figures")
    options = parser.parse_args()

    base = git("rev-parse", "--verify", f"{options.commit}^{{commit}}")
    tree = working_tree()
    installs = {"base": build(base), "tree": build(tree)}
    timings: dict[str, Timings] = {}
    # By keyword, since pytest runs nothing if it is given a test that an older commit cannot load.
    jobs = " or ".join(f"({job.replace('::', ' and ')})" for job in WHOLE_JOBS)
    words = " and ".join(f"({each})" for each in (options.k, jobs * options.whole_jobs) if each)
    machine = interleave(installs, ["benchmarks", "-k", words], options.rounds, timings)
    compared = {name: times for name, times in timings.items() if times.base and times.tree}
    if suspects := [name for name, times in compared.items() if times.suspect]:
        print(f"Measuring {len(suspects)} again")
        interleave(installs, suspects, options.rounds, timings)
    report(timings)

    now = datetime.datetime.now().astimezone()
    out = options.out or ROOT / ".benchmarks" / f"{now:%Y%m%d-%H%M%S}-against-{base[:10]}.json"
    out.parent.mkdir(parents=True, exist_ok=True)
    figures = {n: asdict(t) | {"ratio": t.ratio, "slower": t.slower} for n, t in compared.items()}
    saved = {"date": now.isoformat(), "base": base, "tree": tree, "machine": machine}
    saved |= {"FLAWCAST_SIMD": os.environ.get("FLAWCAST_SIMD"), "benchmarks": figures}
    out.write_text(json.dumps(saved, indent=2))
    slower = sum(times.slower for times in compared.values())
    print(f"\n{slower} of {len(compared)} benchmarks are slower. The figures are in {out}")
    return 1 if slower or not compared else 0


if __name__ == "__main__":
    sys.exit(main())
