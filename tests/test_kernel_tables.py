"""The rules and polynomials in the kernels' sources are those that their script computes."""

import pytest

pytestmark = pytest.mark.slow


def test_the_sources_hold_the_computed_tables():
    pytest.importorskip("mpmath")
    import kernel_tables

    tables = list(kernel_tables.computed())
    assert [table[:2] for table in tables if not kernel_tables.holds(*table)] == []
    for file, name, values in tables:
        assert not kernel_tables.holds(file, name, [*values[:-1], values[-1] * (1 + 1e-9) + 1e-9])
