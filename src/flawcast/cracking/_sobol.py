"""Scrambled Sobol points, without the cost of importing ``scipy.stats``.

The direction numbers are Joe and Kuo's (2008), and a test compares the points with SciPy's. The
scramble is a hash in the manner of Laine and Karras, which mimics Owen's nested permutations
(Burley, 2020). Numbers are kept with their bits reversed until the end, so that a carry or a
product passes from a point's leading digits to its later ones.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from flawcast._checks import Floats

Words = NDArray[np.uint32]

# For each dimension after the first: the inner coefficients of its primitive polynomial, as bits,
# and its initial direction numbers.
_DIMENSIONS = (
    (0, (1,)),
    (1, (1, 3)),
    (1, (1, 3, 1)),
    (2, (1, 1, 1)),
    (1, (1, 1, 3, 3)),
    (4, (1, 3, 5, 13)),
    (2, (1, 1, 5, 5, 17)),
    (4, (1, 1, 5, 5, 5)),
    (7, (1, 1, 7, 11, 19)),
    (11, (1, 1, 5, 1, 1)),
    (13, (1, 1, 1, 3, 11)),
    (14, (1, 3, 5, 5, 31)),
)
_BITS = 32
_REVERSED_BYTES = np.array([int(f"{byte:08b}"[::-1], 2) for byte in range(256)], np.uint8)


def reverse_bits(words: Words) -> Words:
    """Each word with its bits in the opposite order."""
    return _REVERSED_BYTES.take(words.view(np.uint8)).view(np.uint32).byteswap()


@cache
def _directions() -> Words:
    """The reversed direction numbers, with a row for each bit of a point's index."""
    columns = [[1] * _BITS]
    for coefficients, initial in _DIMENSIONS:
        degree, numbers = len(initial), list(initial)
        while len(numbers) < _BITS:
            number = numbers[-degree] ^ (numbers[-degree] << degree)
            for back in range(1, degree):
                number ^= (coefficients >> (degree - 1 - back) & 1) * (numbers[-back] << back)
            numbers.append(number)
        columns.append(numbers)
    shifted = [[column[bit] << (_BITS - 1 - bit) for column in columns] for bit in range(_BITS)]
    return reverse_bits(np.array(shifted, np.uint32))


def sequence(count: int, dimensions: int) -> Words:
    """The first points of Sobol's sequence, unscrambled and with their bits reversed."""
    index = np.arange(1, count)
    steps = np.zeros((count, dimensions), np.uint32)
    steps[1:] = _directions()[np.bitwise_count(index ^ (index - 1)) - 1, :dimensions]
    return np.bitwise_xor.accumulate(steps)


def scrambled(sizes: NDArray[np.intp], dimensions: int, random: np.random.Generator) -> Floats:
    """Independent scrambles of the sequence, of these sizes, one after another in (0, 1)."""
    within = np.arange(sizes.sum()) - np.repeat(np.cumsum(sizes) - sizes, sizes)
    words = sequence(int(sizes.max()), dimensions).take(within, axis=0)
    keys = random.integers(2**_BITS, size=(len(sizes), 2, dimensions), dtype=np.uint32)
    words ^= words * np.uint32(0x3D20ADEA)
    words += np.repeat(keys[:, 0], sizes, axis=0)
    words *= np.repeat(keys[:, 1] | np.uint32(1), sizes, axis=0)
    words ^= words * np.uint32(0x05526C56)
    words ^= words * np.uint32(0x53A22864)
    return (reverse_bits(words) + 0.5) / 2**_BITS
