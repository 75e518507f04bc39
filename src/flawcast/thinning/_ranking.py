"""Sorts columns into a frame. Done the usual way, that would cost more than a table's forecasts."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from flawcast._checks import Floats

try:
    from pandas.api.internals import create_dataframe_from_blocks
except ImportError:  # before pandas 3
    create_dataframe_from_blocks = None


def stable_order(values: Floats) -> NDArray[np.intp]:
    """A stable ``argsort``, by way of NumPy's vectorised ``sort``, which is far quicker."""
    if len(values) < 500:
        return np.argsort(values, kind="stable")
    # Integers in the order of the values, with each one's position in place of its last bits.
    keys, mask = values.view(np.int64), (1 << len(values).bit_length()) - 1
    order = ((keys >> 63) & (2**63 - 1) ^ keys) & ~mask
    order |= np.arange(len(values))
    order.sort()
    order &= mask
    rising = values.take(order)
    if (rising[1:] >= rising[:-1]).all():
        return order
    return order.take(np.argsort(rising, kind="stable"))


def frame(
    names: Sequence[str],
    floats: Floats,
    others: Mapping[str, NDArray[Any]],
    components: NDArray[Any],
    order: NDArray[np.intp],
) -> pd.DataFrame:
    """The rows in ``order`` of the named columns.

    Those that are not among ``others`` are the rows of ``floats``, which is overwritten.
    """
    places = np.array([i for i, name in enumerate(names) if name not in others])
    blocks = [(_reordered(floats, order), places)]
    blocks += [(a.take(order)[None], np.array([names.index(name)])) for name, a in others.items()]
    index = pd.Index(components.take(order), name="component", copy=False)
    if create_dataframe_from_blocks:
        return create_dataframe_from_blocks(blocks, index, _labels(*names).view())
    rows = {i: row for block, places in blocks for i, row in zip(places, block, strict=True)}
    columns = {name: rows[i] for i, name in enumerate(names)}
    return pd.DataFrame(columns, index, copy=False)


def _reordered(rows: Floats, order: NDArray[np.intp]) -> Floats:
    if rows.shape[1] < 10_000:
        return rows.take(order, axis=1)
    # In place, since fresh memory costs more than the copy, which also brings a row into the cache.
    spare = np.empty(rows.shape[1])
    for row in rows:
        if row[0] == row[-1] and (row == row[0]).all():  # such as a common limit
            continue
        spare[:] = row
        spare.take(order, out=row[: len(order)], mode="clip")
    return rows[:, : len(order)]


@lru_cache
def _labels(*names: str) -> pd.Index:
    return pd.Index(names)
