# The tests on the Linux wheel for the newest Python.
PYTHON=$(pythons | tail -n 1) environment newest --extra test
python -m pip install --no-index --find-links "$WORK/dist" --only-binary :all: flawcast
python -m pytest -n 2 -p no:cacheprovider --ignore tests/test_levels.py
