# The Linux wheel for the oldest Python in a clean environment, on this processor and on an
# emulated one without AVX.
PYTHON=$(pythons | sed -n 1p) environment linux-wheel
python -m pip install --no-index --find-links "$WORK/dist" --only-binary :all: flawcast
leave_checkout linux-wheel
kernel_tests python
example_study flawcast

old=(qemu-x86_64 -cpu Nehalem "$VIRTUAL_ENV/bin/python")
unset OPENBLAS_CORETYPE OPENBLAS_L2_SIZE # they describe the real processor
"${old[@]}" -c 'import flawcast; assert flawcast.build_info()["simd_available"] == ["baseline"]'
# Emulation is slow, so these are the quicker tests. Together they reach each family of kernels.
"${old[@]}" -m pytest -m kernel -p no:cacheprovider tests/embedding/test_c_interface.py \
  tests/cracks/test_{growth,pathwise}.py tests/planning/test_plan.py tests/pod/test_curves.py
"${old[@]}" -m flawcast thinning "$ROOT/src/flawcast/examples/data/feeders.csv" \
  --initial 6.5 --error 0.25 --limit 2.41
