"""Fits the pipe's stress intensity functions, and writes cpp/src/cracking/pipe_coefficients.hpp.

    python tools/fit_pipe_intensity.py TABLE.csv

The table is S. Chapuliot's (CEA-R-5900, 2000), for a circumferential crack at the bore. It is not
distributed with flawcast. Its columns are t_over_ri, a_over_c, a_over_t, point (deepest or
surface), F0, F1 and Fg. The form of the functions is set out in cpp/src/cracking/pipe.hpp.
"""

import sys
import textwrap
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.interpolate import RegularGridInterpolator

HEADER = Path(__file__).resolve().parents[1] / "cpp/src/cracking/pipe_coefficients.hpp"
AXES = ["t_over_ri", "a_over_c", "a_over_t"]
COLUMNS = ["F0", "F1", "Fg"]
SHAPE_SCALE = 0.2
BETWEEN_NODES = 0.5  # the weight of a point between nodes, against that of a node
OUT_OF_RANGE = 0.2  # that of a pipe whose Ri/t is not from 2 to 80


def interpolate(table, point, column, at):
    """The table, linear between nodes. A slender crack's surface value falls as sqrt(a/c)."""
    axes = [np.unique(table[name]) for name in AXES]
    values = table[table.point == point].set_index(AXES)[column]
    grid = values.reindex(pd.MultiIndex.from_product(axes)).to_numpy()
    grid = grid.reshape([len(axis) for axis in axes])
    if point == "deepest":
        return RegularGridInterpolator(axes, np.where(np.isnan(grid), grid[:, :1], grid))(at)
    linear = RegularGridInterpolator([axes[0], axes[1][1:], axes[2]], grid[:, 1:])
    return np.sqrt(np.minimum(16 * at[:, 1], 1)) * linear(np.maximum(at, [0, 1 / 16, 0]))


def samples(table, point):
    """The nodes, and points between them that keep the fit from oscillating."""
    shapes = [0, 1 / 128, 1 / 64, 1 / 32, 3 / 64, 1 / 16, 3 / 32, 1 / 8, 3 / 16, 1 / 4, 3 / 8]
    axes = [np.unique(table.t_over_ri), [*shapes, 1 / 2, 3 / 4, 1], np.arange(9) / 10]
    between = pd.MultiIndex.from_product(axes, names=AXES).to_frame(index=False)
    possible = between.a_over_c * np.pi > between.a_over_t * between.t_over_ri
    between = between[possible | ((between.a_over_c == 0) & (point == "deepest"))]
    at = between.to_numpy()
    between = between.assign(**{name: interpolate(table, point, name, at) for name in COLUMNS})
    nodes = table[table.point == point]
    return pd.concat([nodes.assign(node=True), between.dropna().assign(node=False)])


def powers(values, count):
    return [values**power for power in range(count)]


def least_squares(by_thickness, by_depth, by_shape, factor, target, weight):
    """Coefficients of shape (thickness, depth, shape), and the fitted values."""
    terms = np.einsum("in,jn,kn,n->nijk", by_thickness, by_depth, by_shape, factor)
    flat = terms.reshape(len(terms), -1)
    solution = np.linalg.lstsq(flat * weight[:, None], target * weight, rcond=1e-10)[0]
    return solution.reshape(terms.shape[1:]), flat @ solution


def fit(table, point):
    """The coefficients of F0, F1 and Fg at one point of the front."""
    rows, deepest = samples(table, point), point == "deepest"
    thickness, shape, x = rows[AXES].to_numpy().T
    around = np.where(shape > 0, x * thickness / (np.pi * np.maximum(shape, 1e-9)), 1)
    level = np.log(10 * np.maximum(thickness, 1 / 80))
    by_thickness = [*powers(level, 4), np.maximum(1 - 80 * thickness, 0)]
    y = shape / (shape + SHAPE_SCALE) * (1 - around**8 if deepest else 1)
    by_depth = powers(x, 5) if deepest else [*powers(x, 3), (1 - x / 0.8) ** 16]
    factor = np.ones(len(rows)) if deepest else np.sqrt(shape)

    node, in_range = rows.node.to_numpy(), (thickness >= 1 / 80) & (thickness <= 1 / 2)
    emphasis = np.where(node, 1, BETWEEN_NODES) * np.where(in_range, 1, OUT_OF_RANGE)
    target = {name: rows[name].to_numpy() for name in COLUMNS}
    scale = {name: target[name if deepest else "F0"] for name in COLUMNS}
    coefficients, fitted = {}, {}
    for name in ("F0", "F1"):
        coefficients[name], fitted[name] = least_squares(
            by_thickness, by_depth, powers(y, 5), factor, target[name], emphasis / scale[name]
        )

    # Global bending is the stress at the crack's centre, less a correction for the stress that
    # falls off round the pipe. The rule for slender cracks ignores that, so it is not fitted.
    centre = (fitted["F0"] + fitted["F1"] * x * thickness) / (1 + thickness)
    fall = centre * np.sin(np.pi / 2 * around) ** 2
    emphasis = emphasis * (deepest | (shape >= 1 / 16))
    coefficients["Fg"], correction = least_squares(
        by_thickness[: 4 if deepest else 2],
        powers(x, 3),
        powers(y, 3 if deepest else 2),
        fall,
        centre - target["Fg"],
        emphasis / scale["Fg"],
    )
    fitted["Fg"] = centre - correction
    for name in COLUMNS:
        error = abs((fitted[name] - target[name]) / scale[name])[node & in_range]
        print(f"{point} {name}: within {100 * error.max():.1f} % for Ri/t from 2 to 80")
    return coefficients


def declaration(name, values):
    rows = ",\n".join(
        "    {"
        + ",\n     ".join("{" + ", ".join(f"{v:.8g}" for v in row) + "}" for row in block)
        + "}"
        for block in values
    )
    shape = "".join(f"[{size}]" for size in values.shape)
    return f"inline constexpr double {name}{shape} = {{\n{rows}}};\n"


def main(file):
    table = pd.read_csv(file, usecols=[*AXES, "point", *COLUMNS])
    parts = [
        declaration(f"k{point.title()}{name}", values)
        for point in ("deepest", "surface")
        for name, values in fit(table, point).items()
    ]
    opening = f"""\
        // Written by tools/fit_pipe_intensity.py: least-squares fits to the table of S. Chapuliot,
        // CEA-R-5900 (2000). Each array is indexed by the terms in thickness, depth and shape.
        #pragma once

        namespace flawcast::cracking::fitted {{

        inline constexpr double kShapeScale = {SHAPE_SCALE};

        // clang-format off
        """
    closing = "// clang-format on\n\n}  // namespace flawcast::cracking::fitted\n"
    HEADER.write_text(textwrap.dedent(opening) + "\n".join(parts) + closing, newline="\n")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
