# The oldest Windows wheel under Wine. Wine 8 cannot run NumPy 2.2 or later, so the dependencies are
# the lowest stated ones.
export WINEPREFIX=$WORK/wine WINEDEBUG=-all WINEDLLOVERRIDES="mscoree,mshtml=;winedbg.exe=d"
unset DISPLAY
trap 'wineserver --kill || true' EXIT
windows=$WORK/windows
export WINEPATH=Z:$windows # this Python's launchers look for python.exe on the path
rm -rf "$windows" "$WINEPREFIX"
cp -r "$WORK/wheels/windows-python-3.11" "$windows"
for_windows=("$TOOLS/bin/uv" pip install --python "$TOOLS/bin/python" --only-binary :all:
  --python-platform x86_64-pc-windows-msvc --target "$windows/Lib/site-packages")
retry "${for_windows[@]}" --requirements pyproject.toml --resolution lowest-direct
retry "${for_windows[@]}" pytest

# Under Wine, Python cannot start with a file or /dev/null for a standard stream.
run() { : | wine "$@" 2>&1 | cat; }

leave_checkout windows-wheel
cp "$WORK"/dist/*cp311-win_amd64.whl .
wineboot --init
x86_64-w64-mingw32-gcc-posix -shared "$ROOT/.ci/bcryptprimitives.c" \
  -o "$WINEPREFIX/drive_c/windows/system32/bcryptprimitives.dll"
run "$windows/python.exe" -m pip --isolated install --no-index --no-compile ./*.whl
kernel_tests run "$windows/python.exe"
example_study run "$windows/Scripts/flawcast.exe"
