"""Computes the quadrature rules and polynomial coefficients in the kernels' sources.

    python tools/kernel_tables.py            # checks the sources against them
    python tools/kernel_tables.py --print    # prints them as C++

Everything is worked out to 50 digits with mpmath, and then rounded.
"""

import argparse
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from mpmath import mp

SOURCES = Path(__file__).resolve().parents[1] / "cpp" / "src"
_NUMBER = re.compile(r"(?<![\w.])-?\d+\.\d+(?:e[-+]?\d+)?")

Tables = dict[str, Sequence[Any]]


def hermite(size: int) -> Tables:
    """Gauss-Hermite for exp(-x^2 / 2), and its two highest orthonormal polynomials."""

    def orthonormal(degree: int, x: Any) -> Any:
        return mp.hermite(degree, x / mp.sqrt(2)) / mp.sqrt(2**degree * mp.factorial(degree))

    roots, weights = mp.gauss_quadrature(size, "hermite")
    nodes = [mp.chop(mp.sqrt(2) * root) for root in roots]
    return {
        "kHermiteNode": nodes,
        "kHermiteWeight": [
            mp.sqrt(2) * w * mp.exp(r**2) for r, w in zip(roots, weights, strict=True)
        ],
        "kHermiteEven": [orthonormal(size - 1, x) for x in nodes],
        "kHermiteOdd": [orthonormal(size - 2, x) for x in nodes],
    }


def trapezoid(size: int) -> Tables:
    """The highest frequency that so many equally spaced nodes can show, to six decimals."""
    phases = [mp.pi * (size - 1) / size * (k - size // 2) for k in range(size)]
    return {
        "kTrapezoidEven": [round(float(mp.cos(phase)), 6) for phase in phases],
        "kTrapezoidOdd": [round(float(mp.sin(phase)), 6) for phase in phases],
    }


def kronrod(gauss_size: int) -> Tables:
    """The Kronrod extension of a Gauss rule of even size, and a null rule for odd functions."""
    n = gauss_size
    gauss, gauss_weights = mp.gauss_quadrature(n, "legendre")
    # The added nodes are the roots of the Stieltjes polynomial, which times the Legendre
    # polynomial of degree n is orthogonal to all lower powers.
    points, weights = mp.gauss_quadrature(2 * n, "legendre")
    weighted = [(x, w * mp.legendre(n, x)) for x, w in zip(points, weights, strict=True)]
    moments = [mp.fsum(w * x**power for x, w in weighted) for power in range(2 * n + 2)]
    system = mp.matrix([moments[k : k + n + 1] for k in range(n + 1)])
    lower = mp.lu_solve(system, [-moments[k + n + 1] for k in range(n + 1)])
    companion = mp.matrix(n + 1)
    for k in range(n):
        companion[k + 1, k] = 1
    companion[:, n] = -lower
    nodes = sorted(mp.chop(mp.re(x), 1e-30) for x in (*gauss, *mp.eig(companion, right=False)))

    legendre = mp.matrix([[mp.legendre(degree, x) for x in nodes] for degree in range(2 * n + 1)])
    unit = mp.eye(2 * n + 1)
    full = mp.lu_solve(legendre, 2 * unit[:, 0])
    inner = mp.matrix([gauss_weights[k // 2] if k % 2 else 0 for k in range(2 * n + 1)])
    odd = mp.lu_solve(legendre, unit[:, 2 * n - 1])

    def size(null_rule: Any) -> Any:
        return mp.sqrt(mp.fsum(w**2 / k for w, k in zip(null_rule, full, strict=True)))

    odd *= size(full - inner) / size(odd)
    return {
        "kKronrodNode": nodes,
        "kKronrodWeight": list(full),
        "kGaussWeight": list(inner),
        "kKronrodOdd": [mp.chop(weight, 1e-30) for weight in odd],
    }


def laguerre(size: int) -> Tables:
    """Gauss-Laguerre's nodes, its weights times exp(u), and its two highest polynomials."""
    nodes, weights = mp.gauss_quadrature(size, "laguerre")
    scaled = [w * mp.exp(u) for u, w in zip(nodes, weights, strict=True)]
    highest = [mp.laguerre(degree, 0, u) for degree in (size - 1, size - 2) for u in nodes]
    return {f"kLaguerre{size}": [*nodes, *scaled, *highest]}


def _chebyshev(function: Callable[[Any], Any], low: Any, high: Any, terms: int) -> list[Any]:
    """The polynomial through Chebyshev's points, from the constant term up."""
    angles = [mp.pi * (k + 0.5) / terms for k in range(terms)]
    points = [(low + high + (high - low) * mp.cos(angle)) / 2 for angle in angles]
    powers = mp.matrix([[x**power for power in range(terms)] for x in points])
    return list(mp.lu_solve(powers, [function(x) for x in points]))


def _exp_remainder(r: Any) -> Any:
    return mp.hyp1f1(1, 3, r) / 2  # (exp(r) - 1 - r) / r^2


def polynomials() -> Tables:
    """For any vector level. Each range is a little wider than the reduced argument's."""
    margin = mp.mpf(1.0001)
    half_log, half = mp.log(2) / 2 * margin, mp.mpf(0.50001)
    square = ((mp.sqrt(2) - 1) / (mp.sqrt(2) + 1)) ** 2 * margin
    return {
        "exp_unchecked": _chebyshev(_exp_remainder, -half_log, half_log, 10),
        "coarse_exp_unchecked": _chebyshev(lambda r: 2**r, -half, half, 9),
        # (2 atanh(s) - 2 s) / s^3, in z = s^2
        "log_unchecked": _chebyshev(lambda z: 2 * mp.hyp2f1(1, 1.5, 2.5, z) / 3, 0, square, 7),
    }


def avx512() -> Tables:
    """Tables of sixteen entries, and the shorter polynomials that they leave."""
    margin = mp.mpf(1.001)
    step, reach = mp.log(2) / 32 * margin, margin / 30
    inverses = [20 / j for j in (*range(16, 31), 15)]
    return {
        "kPowers": [2 ** (mp.mpf(j) / 16) for j in range(16)],
        "exp_unchecked": _chebyshev(_exp_remainder, -step, step, 5),
        "coarse_exp_unchecked": _chebyshev(lambda r: (2**r - 1) / r, -1 / 32, 1 / 32, 4),
        "kInverses": inverses,
        "kLogs": [-mp.log(inverse) for inverse in inverses],
        # (log(1 + r) - r) / r^2
        "log_unchecked": _chebyshev(lambda r: -mp.hyp2f1(1, 2, 3, -r) / 2, -reach, reach, 8),
    }


def computed() -> Iterator[tuple[str, str, list[float]]]:
    """Each table's file, its name or that of the function that holds it, and its values."""
    with mp.workdps(50):
        files = {
            "thinning/rules.hpp": hermite(9) | trapezoid(25) | kronrod(10),
            "thinning/laguerre.hpp": laguerre(5) | laguerre(12),
            "base/exp_log.hpp": polynomials(),
            "base/exp_log_avx512.hpp": avx512(),
        }
    for file, tables in files.items():
        for name, values in tables.items():
            yield file, name, [float(value) + 0.0 for value in values]


def holds(file: str, name: str, values: list[float]) -> bool:
    """Whether the source has these values: a table in order, a function exactly in any order."""
    text = (SOURCES / file).read_text(encoding="utf-8")
    is_table = name.startswith("k")
    pattern = rf"\b{name}(?:\[\w+\])? = (.*?);" if is_table else rf"Vec {name}\(Vec x\) (.*?)\n}}"
    found = re.search(pattern, text, re.DOTALL)
    written = [float(number) for number in _NUMBER.findall(found[1] if found else "")]
    if not is_table:
        return set(values) <= set(written)
    return len(written) == len(values) and all(
        abs(a - b) <= 1e-13 * abs(b) for a, b in zip(written, values, strict=True)
    )


def main() -> int:
    """Returns 1 if a source differs."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--print", action="store_true", help="print the values")
    show, differs = parser.parse_args().print, False
    for file, name, values in computed():
        same = holds(file, name, values)
        differs |= not same
        print(f"// {file}: {name} {'agrees' if same else 'DIFFERS'}")
        if show or not same:
            print(f"{{{', '.join(map(repr, values))}}}")
    return int(differs)


if __name__ == "__main__":
    sys.exit(main())
