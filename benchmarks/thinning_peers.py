"""The thinning calculations as a careful NumPy programmer would write them, in JAX, and in R."""

import functools
import os
import shutil
import subprocess
from contextlib import contextmanager

import numpy as np
from scipy import optimize

BLOCK = 2048  # components whose nodes fit in the second-level cache


def _peak(slope, precision, log_anchor, sharpness, mu, sigma, exp=np.exp, maximum=np.maximum):
    """The peak of each component's integrand in log rate, and its width, by three Newton steps."""
    x = (sharpness * log_anchor + mu / sigma**2) / (sharpness + sigma**-2)
    for _ in range(3):
        r = exp(x)
        curvature = sigma**-2 + precision * r * maximum(2 * r - slope, 0.1 * r)
        x = x - ((x - mu) / sigma**2 + precision * r * (r - slope)) / curvature
    return x, curvature**-0.5


def numpy_objective(slope, precision, log_anchor, sharpness):
    """The mean negative log-likelihood, up to a constant, and its gradient."""
    count = len(slope)
    nodes, weights = np.polynomial.hermite_e.hermegauss(15)
    nodes, log_weights = nodes[:, None], (np.log(weights) + nodes**2 / 2)[:, None]

    def objective(theta):
        mu, sigma = theta[0], np.exp(theta[1])
        total, gradient = 0.0, np.zeros(2)
        for first in range(0, count, BLOCK):
            block = slice(first, first + BLOCK)
            b, p = slope[block], precision[block]
            x, width = _peak(b, p, log_anchor[block], sharpness[block], mu, sigma)
            x = x + width * nodes
            z, gap = (x - mu) / sigma, np.exp(x) - b
            square = z * z
            log = log_weights - 0.5 * (square + p * gap * gap)
            peak = log[7].copy()
            mass = np.exp(log - peak)
            whole = mass.sum(0)
            total += np.sum(peak + np.log(whole * width))
            gradient[0] += np.sum(np.einsum("ij,ij->j", mass, z) / whole) / sigma
            gradient[1] += np.sum(np.einsum("ij,ij->j", mass, square) / whole - 1)
        return np.log(sigma * np.sqrt(2 * np.pi)) - total / count, -gradient / count

    return objective


def fit(codes, time, thickness, initial, error, backend=numpy_objective):
    """Mu, sigma and the log-likelihood by 15-node adaptive Gauss-Hermite and L-BFGS."""
    loss = initial - thickness
    tt, ty = np.bincount(codes, time * time), np.bincount(codes, time * loss)
    slope, precision, count = ty / tt, tt / error**2, len(tt)
    constant = -(loss @ loss - slope @ ty) / (2 * error**2) - len(time) * np.log(
        error * np.sqrt(2 * np.pi)
    )
    anchor = np.maximum(slope, 0.3 * slope.mean())
    log_anchor, sharpness = np.log(anchor), precision * anchor**2
    objective = backend(slope, precision, log_anchor, sharpness)
    spread = np.sqrt(slope.var() - np.mean(1 / precision)) / slope.mean()
    start = [np.log(slope.mean()) - spread**2 / 2, np.log(spread)]
    best = optimize.minimize(
        objective, start, jac=True, method="L-BFGS-B", options={"ftol": 1e-13, "gtol": 1e-6}
    )
    return best.x[0], np.exp(best.x[1]), constant - best.fun * count


@functools.cache
def _jax_objective():
    """Each size compiles on its first call.

    The gradient is written out, the components go by blocks, and barriers keep the compiler from
    repeating work. That is several times as fast as ``jax.grad`` on whole arrays.
    """
    flags = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"
    os.environ.setdefault("XLA_FLAGS", flags + " --xla_cpu_prefer_vector_width=512")
    import jax
    import jax.numpy as jnp

    jax.config.update("jax_enable_x64", True)
    nodes, weights = np.polynomial.hermite_e.hermegauss(15)
    log_weights, once = np.log(weights) + nodes**2 / 2, jax.lax.optimization_barrier

    def block(mu, sigma, b, p, log_anchor, sharpness, share):
        peak, width = once(_peak(b, p, log_anchor, sharpness, mu, sigma, jnp.exp, jnp.maximum))

        def log(node, log_weight):
            x = peak + width * node
            return log_weight - 0.5 * (((x - mu) * (1 / sigma)) ** 2 + p * (jnp.exp(x) - b) ** 2)

        top = once(log(0.0, log_weights[7]))
        mass = once(jnp.exp(log(nodes[:, None], log_weights[:, None]) - top))
        whole, first, second = np.vander(nodes, 3, increasing=True).T @ mass
        z, step = (peak - mu) / sigma, width / sigma
        square = z * z + step * (2 * z * first + step * second) / whole
        return jnp.stack([top + jnp.log(whole * width), z + step * first / whole, square]) @ share

    @jax.jit
    def objective(theta, blocks):
        mu, sigma = theta[0], jnp.exp(theta[1])
        value, first, second = jax.lax.map(lambda b: block(mu, sigma, *b), blocks).sum(0)
        return jnp.log(sigma * np.sqrt(2 * np.pi)) - value, jnp.stack([-first / sigma, 1 - second])

    return objective, jax.device_put


def jax_objective(*components):
    """The same as `numpy_objective`, compiled by JAX."""
    compiled, put = _jax_objective()
    count = len(components[0])
    shape = (-(-count // BLOCK), min(count, BLOCK))
    share = (np.arange(shape[0] * shape[1]) < count) / count  # the padding has none
    blocks = put([np.resize(values, shape) for values in (*components, share)])
    return lambda theta: tuple(map(np.asarray, compiled(theta, blocks)))


def lives(codes, time, thickness, initial, error, limit, fitted=None):
    """The fit, unless it is given, and each 5 % and median life from a grid of 48 log rates.

    The parameters are taken as known, and each grid spans five sds on either side of its peak.
    """
    mu, sigma = fitted or fit(codes, time, thickness, initial, error)[:2]
    tt = np.bincount(codes, time * time)
    slope, precision = np.bincount(codes, time * (initial - thickness)) / tt, tt / error**2
    steps, found = np.linspace(-5, 5, 48)[:, None], np.empty((2, len(tt)))
    anchor = np.maximum(slope, 0.3 * slope.mean())
    for first in range(0, len(tt), BLOCK // 2):
        block = slice(first, first + BLOCK // 2)
        b, p = slope[block], precision[block]
        peak, width = _peak(b, p, np.log(anchor[block]), p * anchor[block] ** 2, mu, sigma)
        x = peak + width * steps
        log = -0.5 * (((x - mu) / sigma) ** 2 + p * (np.exp(x) - b) ** 2)
        density = np.exp(log - log[24])
        below, each = np.cumsum(density, axis=0) - density / 2, np.arange(len(b))
        for row, level in enumerate((0.95, 0.5)):
            wanted = level * below[-1]
            cell = np.clip((below < wanted).sum(0), 1, 47)
            low, high = below[cell - 1, each], below[cell, each]
            found[row, block] = x[cell, each] - (high - wanted) / (high - low) * width * (10 / 47)
    return (initial - limit) * np.exp(-found)


def gev_loglik(time, thickness, initial, mu, sigma, law):
    """Each component's log-likelihood under GEV error, from arrays of (components, readings).

    The trapezoid rule runs on a sinh grid about the likelihood's peak. Its step is halved for the
    components that have not settled to about 1e-6, and earlier nodes are kept.
    """
    room = initial - thickness + law.loc
    peak = np.maximum((room / time).max(1), np.exp(mu - sigma))
    lowest = np.maximum(((room - 2.6 * law.scale) / time).max(1), np.exp(mu - 6 * sigma))
    width = 1 / np.hypot(peak * np.linalg.norm(time, axis=1) / law.scale, 1 / sigma)
    low = np.arcsinh(np.log(lowest / peak) / width)
    span = np.arcsinh((mu + 6 * sigma - np.log(peak)) / width) - low

    def total(which, u):
        grow = np.exp(low[which] + span[which] * u[:, None])
        x = np.log(peak[which]) + width[which] / 2 * (grow - 1 / grow)
        rate, log = np.exp(x), -0.5 * ((x - mu) / sigma) ** 2
        for t, gap in zip(time[which].T, room[which].T, strict=True):
            reduced = np.log(1 + law.shape / law.scale * (rate * t - gap)) / law.shape
            log -= (1 + law.shape) * reduced + np.exp(-reduced)
        return np.einsum("ij,ij->j", np.exp(log), grow + 1 / grow)

    mass, open_, steps, u = np.zeros(len(time)), np.arange(len(time)), 32, np.linspace(0, 1, 33)
    while len(open_):
        blocks = np.array_split(open_, len(open_) * len(u) // (8 * BLOCK) + 1)
        finer = mass[open_] / 2 + np.concatenate([total(block, u) for block in blocks]) / steps
        unsettled = np.abs(finer - mass[open_]) > 3e-6 * finer
        mass[open_], open_ = finer, open_[unsettled]
        u, steps = (np.arange(steps) + 0.5) / steps, 2 * steps
    return np.log(
        mass * width * span / (2 * sigma * np.sqrt(2 * np.pi) * law.scale ** time.shape[1])
    )


def has_nlme():
    command = ["Rscript", "-e", "library(nlme)"]
    return shutil.which("Rscript") and not subprocess.run(command, capture_output=True).returncode


_NLME = """
library(nlme)
d <- read.csv("readings.csv")
d$component <- factor(d$component)
requests <- file("stdin", "r")
cat("ready\\n")
while (length(readLines(requests, 1))) {
  f <- nlme(loss ~ exp(x) * time, d, fixed = x ~ 1, random = x ~ 1 | component,
            start = c(x = log(sum(d$loss) / sum(d$time))))
  cat(fixef(f), as.numeric(VarCorr(f)[, "StdDev"]), "\\n")
  flush(stdout())
}
"""


@contextmanager
def nlme(frame, initial, folder):
    """A call that fits mu, sigma and the error's sd. R starts and reads the data beforehand."""
    frame.assign(loss=initial - frame["thickness"]).to_csv(folder / "readings.csv")
    (folder / "fit.R").write_text(_NLME)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    with subprocess.Popen(["Rscript", "fit.R"], cwd=folder, **pipes) as r:
        r.stdout.readline()

        def fit():
            r.stdin.write("\n")
            return [float(word) for word in r.stdout.readline().split()]

        yield fit
