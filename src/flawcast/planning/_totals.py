"""The distributions of a count of replacements and of their cost."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from flawcast._checks import Floats
from flawcast._core import planning as kernels
from flawcast._distribution import Discrete
from flawcast.planning._shared_draws import Block


def count_distributions(
    blocks: Sequence[Block], group: int | None, cumulative: bool, threads: int
) -> list[Discrete]:
    """For each outage, the distribution of one group's count or of the total."""
    parts = []
    for block in (block.of(group) for block in blocks):
        if block.members:
            masses: Any = 0
            for draws, probabilities in block.chunks():
                due = probabilities if cumulative else np.diff(probabilities, axis=1, prepend=0)
                masses += kernels.counts(due, block.each("counts"), block.weights[draws], threads)
            parts.append(masses)
    return [_sum_of(independent) for independent in zip(*parts, strict=True)]


def _sum_of(parts: Sequence[Floats]) -> Discrete:
    least = sum(int(np.argmax(part > 0)) for part in parts)
    masses = reduce(_convolve, (part[slice(*_support(part))] for part in parts))
    return Discrete(least + np.arange(len(masses), dtype=float), masses / masses.sum())


def _support(masses: Floats) -> tuple[int, int]:
    possible = np.flatnonzero(masses)
    return possible[0], possible[-1] + 1


def _convolve(first: Floats, second: Floats) -> Floats:
    if len(first) * len(second) < 10**8:
        return np.convolve(first, second)
    from scipy.signal import fftconvolve

    return np.maximum(fftconvolve(first, second), 0)


def simulated_costs(
    blocks: Sequence[Block], prices: Floats, draws: int, seed: int, threads: int
) -> Floats:
    """Draws of the total cost, for ``prices`` as (groups, outages)."""
    random, costs = np.random.default_rng(seed), np.zeros(draws)
    for block in blocks:
        counts, paid = block.each("counts"), prices[block.each("group")]
        many = counts > 1
        levels = (np.arange(draws) + random.random()) / draws
        shares = np.diff(np.searchsorted(levels, np.cumsum(block.weights)[:-1]), prepend=0)
        shares, found = np.append(shares, draws - shares.sum()), []
        for which, probabilities in block.chunks():
            stream = int(random.integers(2**63))
            cost = kernels.costs(
                probabilities[:, :, ~many], paid[~many], shares[which], stream, threads
            )
            for row in np.flatnonzero(many):
                due = np.diff(probabilities[:, :, row], prepend=0, append=1).repeat(
                    shares[which], axis=0
                )
                cost += random.multinomial(counts[row], due)[:, :-1] @ paid[row]
            found.append(cost)
        costs += random.permutation(np.concatenate(found))
    return costs
