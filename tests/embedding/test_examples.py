"""The examples, built against the installed product, agree with Python."""

import math
import os
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import pytest
from scipy import stats

import flawcast as fc

pytestmark = pytest.mark.slow

HERE = Path(__file__).parent
EXAMPLES = HERE.parents[1] / "examples"


def run(*command, cwd=None):
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def numbers(output):
    return {name: float(value) for name, value in map(str.split, output.splitlines())}


@pytest.fixture
def prefix():
    if "FLAWCAST_PREFIX" not in os.environ:
        pytest.skip("FLAWCAST_PREFIX does not say where the C and C++ library is installed")
    return Path(os.environ["FLAWCAST_PREFIX"])


@pytest.fixture
def build(prefix, tmp_path):
    """Builds a CMake project against the installed library, and gives the folder."""

    def make(source):
        strict = [f"-DCMAKE_{name}_FLAGS=-Wall -Wextra -Wpedantic -Werror" for name in ("C", "CXX")]
        run("cmake", "-S", source, "-B", tmp_path, f"-DCMAKE_PREFIX_PATH={prefix}", *strict)
        run("cmake", "--build", tmp_path)
        return tmp_path

    return make


def grown(depth):
    corrosion = fc.cracking.StressCorrosion(constant_mm_per_year=1.4e-4, exponent=3)
    sizes = {"outer_diameter_mm": 324, "wall_mm": 25, "initial_length_mm": 60}
    weld = fc.cracking.Weld(
        **sizes, initial_depth_mm=depth, membrane_mpa=100, corrosion=corrosion, solution="pipe"
    )
    return fc.cracking.simulate(weld, runs=1, years=60, seed=1)


@pytest.fixture(scope="module")
def from_python():
    readings = fc.Readings(list("AABCC"), [10, 15, 12, 9, 16], thickness=[5.6, 5.1, 5.2, 5.7, 4.8])
    model = fc.thinning.Model(stats.lognorm(0.19, scale=math.exp(-2.3)), initial=6.5, error=0.25)
    depths = [0.12, 0.18, 0.21, 0.25, 0.31, 0.38]
    pod = fc.pod.ThresholdLogistic(quality=20, location=0.10, threshold=0.05)
    prior = fc.pitting.Prior.case_study()
    paths = [[0.2, 0.6, 1.1, 1.8, 2.9], [0.5, 1.2, 2.1, 3.0, 4.0]]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fc.FlawcastWarning)  # about so few data
        pits = fc.pitting.sample(
            depths, pod=pod, error=0.05, prior=prior, chains=2, draws=1000, seed=1
        )
        chain = fc.markov.Chain.from_paths(paths, edges=[0, 1, 2], initiation=0.01)
        known, fit = model.update(readings), fc.thinning.fit(readings, initial=6.5, error=0.05)
        cracks = [grown(depth) for depth in (1, 3, 6)]
        weld = fc.cracking.Pathwise([one.paths[0] for one in cracks], wall=25, initiation=0.01)
        answers = {
            "loglik": known.loglik,
            "known_life_p05": known.life("C", limit=2.4).ppf(0.05),
            "known_failed": known.life("C", limit=2.4).cdf(30),
            "mu": fit.params["mu"],
            "fitted_life_p05": fit.life("C", limit=2.4).ppf(0.05),
            "deepest_p95": pits.max_depth(inspected=True).ppf(0.95),
            "leak": pits.leak_probability(inspected=True),
            "crack_life": cracks[2].life[0],
            "pathwise_failed": weld.propagate(60, [20, 40], fc.pod.Constant(0.8)).failed_at_end,
            "mean_pits": pits.draws["lambda"].mean(),
            "failed": chain.propagate(10, [4, 8], [0.5, 0.9]).failed[-1],
        }
    return pytest.approx(answers, rel=1e-9)


@pytest.mark.parametrize("language", ["c", "cpp"])
def test_compiled_example(build, language, from_python):
    assert numbers(run(build(EXAMPLES / language) / "example")) == from_python


def test_cython_example(tmp_path, from_python, monkeypatch):
    monkeypatch.setenv("CFLAGS", "-O0")  # several times quicker to compile
    folder = shutil.copytree(EXAMPLES / "cython", tmp_path / "cython")
    run(sys.executable, "setup.py", "build_ext", "--inplace", cwd=folder)
    output = run(sys.executable, "-c", "import example; example.main()", cwd=folder)
    assert numbers(output) == from_python


@pytest.mark.parametrize("level", fc.build_info()["simd_available"])
def test_the_calls_that_say_so_do_not_allocate(build, level, monkeypatch):
    monkeypatch.setenv("FLAWCAST_SIMD", level)
    made = numbers(run(build(HERE / "allocations") / "allocations"))
    assert made.pop("sampler") > 0
    assert made == {"likelihood": 0, "forecast": 0, "propagate": 0, "growth": 0}


def test_the_library_exports_only_what_its_headers_declare(prefix):
    library = next(prefix.glob("lib*/libflawcast.so"))
    exported = run("nm", "--dynamic", "--defined-only", "--demangle", library).splitlines()
    headers = "".join(file.read_text() for file in (prefix / "include" / "flawcast").iterdir())
    assert len(exported) == headers.count("\nFLAWCAST_API ")
    assert all(" T flawcast" in line for line in exported)
    assert "xsimd" not in headers
