# What the stages share. They start in the checkout, and keep what they make in WORK.
ROOT=$PWD
WORK=${TMPDIR:-/tmp}/flawcast-ci
TOOLS=$WORK/tools
export PATH=$PATH:$TOOLS/bin MPLBACKEND=Agg OPENBLAS_NUM_THREADS=1 CMAKE_BUILD_PARALLEL_LEVEL=2
export UV_CACHE_DIR=$WORK/uv UV_PYTHON_DOWNLOADS=never UV_HTTP_TIMEOUT=180
unset PYTHONPATH PYTHONDONTWRITEBYTECODE FLAWCAST_SIMD

export CXX=c++ CMAKE_ARGS=-DFLAWCAST_WERROR=ON CCACHE_DIR=$WORK/ccache

# Builds with these options share their objects, since they find the same folders of headers.
CACHED=("-DCMAKE_CXX_COMPILER_LAUNCHER=$ROOT/.ci/cached" "-DFLAWCAST_XSIMD_INCLUDE=$TOOLS/pythran"
  "-Dpybind11_DIR=$TOOLS/pybind11/share/cmake/pybind11")

# retry COMMAND...: for steps that use the network.
retry() { "$@" || { sleep 10 && "$@"; } || { sleep 30 && "$@"; }; }

# environment NAME [OPTION...]: makes and enters a clean environment with the dependencies and
# pytest, but without flawcast. The options are uv's, and PYTHON may name the interpreter.
environment() {
  "$TOOLS/bin/uv" venv --clear --python "${PYTHON:-$TOOLS/bin/python}" "$WORK/$1"
  enter "$1"
  retry "$TOOLS/bin/uv" pip install --requirements "$ROOT/pyproject.toml" "${@:2}"
  retry "$TOOLS/bin/uv" pip install pip pytest
}

# The supported interpreters on this machine, oldest first.
pythons() { "$TOOLS/bin/python" "$ROOT/tools/build_wheels.py" --list; }

enter() { export VIRTUAL_ENV=$WORK/$1 PATH=$WORK/$1/bin:$PATH; }

# install_from_cache NAME PIP_ARGUMENT...: pip install, with a build folder called NAME.
install_from_cache() {
  rm -rf "build/$1"
  CMAKE_ARGS="$CMAKE_ARGS ${CACHED[*]}" SKBUILD_BUILD_DIR=build/$1 \
    python -m pip install --verbose "${@:2}"
}

# leave_checkout NAME: moves to a folder that has the tests, but no source to import by mistake.
leave_checkout() {
  rm -rf "$WORK/outside/$1"
  mkdir -p "$WORK/outside/$1"
  cp -r "$ROOT"/{tests,tools,pyproject.toml} "$WORK/outside/$1"
  cd "$WORK/outside/$1"
}

# kernel_tests PYTHON...: opens only the files that have some, since others need more packages.
kernel_tests() {
  local files
  mapfile -t files < <(grep -rl --include 'test_*.py' 'mark\.kernel' tests | sort)
  "$@" -m pytest -m kernel -p no:cacheprovider --durations=5 "${files[@]}"
}

# example_study FLAWCAST...
example_study() {
  "$@" example station
  "$@" run station/station.toml --out report
  test -s report/report.html
  test -s report/results.json
}

# sanitized NAME SANITIZERS: installs an instrumented build of one level in its own environment.
# This also tries how an ordinary isolated build finds xsimd and pybind11.
sanitized() {
  environment "$1"
  CMAKE_ARGS="$CMAKE_ARGS -DFLAWCAST_SANITIZE=$2 -DFLAWCAST_BASELINE_ONLY=ON" \
    SKBUILD_INSTALL_STRIP=false python -m pip install --verbose .
  leave_checkout "$1"
}
