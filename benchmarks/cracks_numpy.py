"""Crack growth in NumPy: Dormand and Prince's method with a step for each run, as the kernel."""

import re
from pathlib import Path

import numpy as np
from scipy.integrate import RK45

BLOCK = 8192  # runs at a time, so that the temporaries stay in the cache


def rates(sizes, wall, constant, membrane, bending):
    """Newman and Raju's K at both points, cubed. The rare deep cracks are patched in afterwards."""
    a, c = sizes
    x = np.minimum(a / wall, 1.5)
    r = np.minimum(a, c) / np.maximum(a, c)
    x2, root = x * x, np.sqrt(r)
    r075 = root * np.sqrt(root)
    r150, rest = r * root, (1 - r) ** 2
    rest = ((rest * rest * rest) ** 2) ** 2
    m = 1.13 - 0.09 * r + x2 * (0.89 / (0.2 + r) - 0.54 + x2 * (0.5 - 1 / (0.65 + r) + 14 * rest))
    k = np.empty_like(sizes)
    k[0] = membrane + bending * (1 + x * (x * (0.55 - 1.05 * r075 + 0.47 * r150) - 1.22 - 0.12 * r))
    k[1] = (membrane + bending * (1 - x * (0.34 + 0.11 * r))) * (1.1 + 0.35 * x2) * root
    if (deep := np.flatnonzero(a > c)).size:
        s, y, s075, s150 = r[deep], x[deep], r075[deep], r150[deep]
        m[deep] = root[deep] * (1 + 0.04 * s) + (s * s * y) ** 2 * (0.2 - 0.11 * y * y)
        h1 = 1 + y * (y * (0.55 - 1.93 * s075 + 1.38 * s150) - 0.04 - 0.41 * s)
        h2 = 1 + y * (y * (0.55 - 0.72 * s075 + 0.14 * s150) - 2.11 + 0.77 * s)
        k[0, deep] = (membrane + bending * h2) * root[deep]
        k[1, deep] = (membrane + bending * h1) * (1.1 + 0.35 * s * y * y)
    k *= m * np.sqrt(np.pi / 1000 * a / (1 + 1.464 * r**1.65))
    np.maximum(k, 0, out=k)
    return constant * k * k * k


def pipe_rates(wall, radius, constant, membrane, bending, global_bending):
    """The same for a pipe, from the kernel's fitted functions. The six of them are evaluated as
    two matrix products, one for each point of the front."""
    header = Path(__file__).parents[1] / "cpp/src/cracking/pipe_coefficients.hpp"
    thickness = wall / radius
    by_thickness = [*np.log(10 * thickness) ** np.arange(4), 0]
    fits = {"Deepest": np.zeros((3, 5, 5)), "Surface": np.zeros((3, 4, 5))}
    pattern = r"k(Deepest|Surface)F(.)\[(\d)\]\[(\d)\]\[(\d)\] = (.*?);"
    for point, term, *shape, text in re.findall(pattern, header.read_text(), re.DOTALL):
        count, rows, columns = map(int, shape)
        values = np.array(re.findall(r"[-+.e\d]+", text), float).reshape(count, rows, columns)
        fits[point]["01g".index(term), :rows, :columns] = np.tensordot(
            by_thickness[:count], values, 1
        )

    def evaluate(fit, by_depth, y):
        square = y * y
        rows = fit.reshape(-1, 5) @ np.array([np.ones_like(y), y, square, square * y, square**2])
        return np.einsum("fin,in->fn", rows.reshape(3, len(by_depth), -1), by_depth)

    def rates(sizes, _wall):
        a, actual = sizes
        x, c = np.minimum(a / wall, 1.5), np.maximum(np.minimum(actual, np.pi * radius), a)
        around, y, held = c / (np.pi * radius), a / (a + 0.2 * c), np.minimum(x, 0.8)
        over, held2, one = x - held, held * held, np.ones_like(x)
        x2, shallow = held2 + 1.4 * over, ((((1 - 1.25 * held) ** 2) ** 2) ** 2) ** 2
        terms = np.array([one, x, x2, held2 * held + 1.48 * over, held2**2 + 1.4 * over])
        deepest = evaluate(fits["Deepest"], terms, y * (1 - ((around**2) ** 2) ** 2))
        terms[3] = shallow
        surface = evaluate(fits["Surface"], terms[:4], y)
        t = (np.pi / 2 * around) ** 2
        fall = t * (1 + t * (-1 / 6 + t * (1 / 120 + t * (t / 362880 - 1 / 5040)))) ** 2
        k = np.empty_like(sizes)
        for point, (f0, f1, steepness) in enumerate((deepest, surface)):
            linear = f1 * x
            centre = (f0 + linear * thickness) * (global_bending / (1 + thickness))
            k[point] = (
                f0 * (membrane + bending) - 2 * bending * linear + centre * (1 - fall * steepness)
            )
        k[1] *= np.sqrt(a / c)
        if (deep := np.flatnonzero(a > actual)).size:
            s, x2 = actual[deep] / a[deep], x[deep] ** 2
            by_depth, root = x2 * (0.2 - 0.11 * x2), np.sqrt(s)
            ratio = (root * (1 + 0.04 * s) + s**4 * by_depth) / (1.04 + by_depth)
            ratio *= np.sqrt(2.464 / (1 + 1.464 * s**1.65))
            k[:, deep] *= ratio * np.array([root, (1.1 + 0.35 * s * x2) / (1.1 + 0.35 * x2)])
        k *= np.sqrt(np.pi / 1000 * a)
        np.maximum(k, 0, out=k)
        return constant * k * k * k

    return rates


def grow(depth, length, years, tolerance, wall, rates=rates, **loads):
    """Depths at whole years, held at the wall."""
    paths = np.full((len(depth), years + 1), float(wall))
    paths[:, 0] = np.minimum(depth, wall)
    for first in range(0, len(depth), BLOCK):
        block = slice(first, first + BLOCK)
        sizes = np.array([depth[block], length[block] / 2])
        _grow_block(sizes, paths[block], tolerance, wall, lambda at: rates(at, wall, **loads))
    return np.minimum(paths, wall, out=paths)


def _grow_block(sizes, paths, tolerance, wall, slope):
    years, run, time = paths.shape[1] - 1, np.arange(len(paths)), np.zeros(len(paths))
    rate = slope(sizes)
    step = np.minimum(0.15 / (rate / sizes).sum(axis=0), years)
    while run.size:
        k = np.empty((7, *sizes.shape))
        k[0] = rate
        for stage, weights in enumerate([*RK45.A[1:], RK45.B], start=1):
            mean = (weights[:stage] @ k[:stage].reshape(stage, -1)).reshape(sizes.shape)
            trial = np.maximum(sizes + step * mean, sizes / 2)
            k[stage] = slope(trial)
        error = (RK45.E @ k.reshape(7, -1)).reshape(sizes.shape) * step / (tolerance * sizes)
        error = np.clip((error * error).sum(axis=0), 1e-8, 1e8)
        good = error <= 1
        reached = np.where(good, np.where(step >= years - time, years, time + step), time)
        _write_years(paths, run, time, reached, step, sizes[0], RK45.P.T @ k[:, 0])
        sizes, rate = np.where(good, trial, sizes), np.where(good, k[6], rate)
        step = np.minimum(0.8 * step * error**-0.1, years - reached)
        going = np.flatnonzero((reached < years) & (sizes[0] < wall))
        run, time, step = run[going], reached[going], step[going]
        sizes, rate = sizes.take(going, axis=1), rate.take(going, axis=1)


def _write_years(paths, run, time, reached, step, depth, polynomial):
    first = time.astype(int) + 1
    count = reached.astype(int) + 1 - first
    lane = np.repeat(np.arange(run.size), count)
    year = np.arange(lane.size) + (first - np.cumsum(count) + count)[lane]
    since = year - time[lane]
    s, (p1, p2, p3, p4) = since / step[lane], polynomial.take(lane, axis=1)
    paths[run[lane], year] = depth[lane] + since * (p1 + s * (p2 + s * (p3 + s * p4)))


def propagate(matrix, inspection):
    """The plain loop over 10 states and 60 years, with an inspection every third year."""
    state, failed = np.eye(10)[0], np.zeros(61)
    for year in range(1, 61):
        state = state @ matrix
        if year % 3 == 0:
            state = state @ inspection
        failed[year] = state[-1]
    return failed
