# The one command that builds the source archive and the wheels.
rm -rf "$WORK/dist"
ZIG_GLOBAL_CACHE_DIR=$WORK/zig \
  "$TOOLS/bin/python" tools/build_wheels.py --out "$WORK/dist" --work "$WORK/wheels"

for wheel in "$WORK"/dist/*-{manylinux*_2_17_x86_64*,win_amd64}.whl; do
  contents=$("$TOOLS/bin/python" -m zipfile --list "$wheel")
  for file in py.typed _core/__init__.pyi cython_kernels.pxd include/flawcast/flawcast.h \
    LICENSE licenses/*.txt; do
    grep -q "/$file " <<<"$contents"
  done
done
