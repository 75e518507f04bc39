"""The case study's model in NumPyro, in PyMC with nutpie, and in NumPy on a grid and by Gibbs.

The two libraries get the model that `collapsed` samples: lambda and the hidden pits integrated out,
and one matrix-vector product for the likelihood. They get only 40 nodes, to our 90 or so, and may
learn the posterior's correlation. Each maker compiles first, and returns a function that warms up
and samples.
"""

import os

import numpy as np
from scipy.optimize import brentq

ERROR, FLOOR, TOP = 0.05, 0.5, 5.0
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(64)


def pod(depth):
    return np.where(depth > 0.05, 1 - (1 + np.exp(-2)) / (1 + np.exp(20 * (depth - 0.15))), 0.0)


def collapsed_density(readings, xp):
    """The log of the likelihood and of beta's prior, in the array library ``xp``."""
    points, weights = np.polynomial.legendre.leggauss(40)
    depth = 0.05 + 0.575 * (points + 1)
    detected = 0.575 * weights * pod(depth) / depth
    values, counts = np.unique(readings, return_counts=True)
    matrix = detected * np.exp(-0.5 * ((values[:, None] - depth) / ERROR) ** 2)
    rows, powers = np.vstack([matrix, detected]), np.append(counts, -0.5 - readings.size)
    log_depth = np.log(depth)

    def log_density(gamma, beta):
        hazard = gamma * xp.exp(beta * log_depth)
        integrals = xp.dot(rows, beta * hazard * xp.exp(-hazard))
        return xp.dot(powers, xp.log(integrals)) + xp.log(beta) + 2 * xp.log(TOP - beta)

    return log_density


def numpyro_sampler(readings, draws, chains):
    os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"
    import jax
    import numpyro
    from numpyro import distributions, infer

    numpyro.enable_x64()
    log_density = collapsed_density(readings, jax.numpy)

    def model():
        gamma = numpyro.sample("gamma", distributions.Gamma(20.0, 1.0))
        beta = numpyro.sample("beta", distributions.Uniform(FLOOR, TOP))
        numpyro.factor("readings", log_density(gamma, beta))

    @jax.jit
    def chain(key):
        start = infer.init_to_value(values={"gamma": 20.0, "beta": 2.0})
        kernel = infer.NUTS(model, dense_mass=True, init_strategy=start)
        mcmc = infer.MCMC(kernel, num_warmup=500, num_samples=draws, progress_bar=False)
        mcmc.run(key)
        return mcmc.get_samples()

    def run():
        each = [chain(jax.random.PRNGKey(seed)) for seed in range(chains)]
        return {name: np.array([one[name] for one in each]) for name in ("gamma", "beta")}

    run()
    return run


def nutpie_sampler(readings, draws, chains):
    import nutpie
    import pymc
    import pytensor.tensor

    with pymc.Model() as model:
        gamma, beta = pymc.Gamma("gamma", 20.0, 1.0), pymc.Uniform("beta", FLOOR, TOP)
        pymc.Potential("readings", collapsed_density(readings, pytensor.tensor)(gamma, beta))
    compiled = nutpie.compile_pymc_model(model)

    def run():
        trace = nutpie.sample(
            compiled,
            draws=draws,
            tune=400,
            chains=chains,
            cores=1,
            seed=1,
            progress_bar=False,
            low_rank_modified_mass_matrix=True,
        )
        return {name: trace.posterior[name].to_numpy() for name in ("gamma", "beta")}

    return run


def numpy_gibbs(readings, sweeps):
    """The same sweep as `gibbs`, with each step one NumPy expression over all pits."""
    random = np.random.default_rng(1)
    gamma, beta, missed = 20.0, 2.0, readings.size
    centre, scale = np.maximum(0.9 * readings + 0.02, 0.1), 0.025
    depth, weight = centre.copy(), np.zeros(readings.size)
    draws = np.empty((2, 1, sweeps))
    for sweep in range(sweeps):
        mean_count = random.gamma(0.5 + readings.size + missed)
        fresh = (random.exponential(size=random.poisson(mean_count)) / gamma) ** (1 / beta)
        hidden = fresh[random.random(fresh.size) >= pod(fresh)]
        missed = hidden.size

        u = random.random(readings.size)
        tried = np.maximum(centre + scale * np.log(u / (1 - u)), 1e-9)
        fit = pod(tried) * np.exp(-0.5 * ((tried - readings) / ERROR) ** 2) / (u * (1 - u))
        gain = (tried / depth) ** (beta - 1) * np.exp(gamma * (depth**beta - tried**beta))
        moved = random.random(readings.size) * weight < fit * gain
        depth, weight = np.where(moved, tried, depth), np.where(moved, fit, weight)

        logs = np.log(np.concatenate([depth, hidden]))
        other = beta * np.exp(1.8 / np.sqrt(logs.size + 4) * random.normal())
        rate, other_rate = 1 + np.exp(beta * logs).sum(), 1 + np.exp(other * logs).sum()
        if FLOOR < other < TOP and -random.exponential() < (
            (logs.size + 2) * np.log(other / beta)
            + (other - beta) * logs.sum()
            + 2 * np.log((TOP - other) / (TOP - beta))
            + (20 + logs.size) * np.log(rate / other_rate)
        ):
            beta, rate = other, other_rate
        gamma = random.gamma(20 + logs.size) / rate
        draws[:, 0, sweep] = gamma, beta
    return {"gamma": draws[0], "beta": draws[1]}


def numpy_grid(readings):
    """The posterior on a 16 x 16 grid and then a 28 x 28 one, with 64 depth nodes.

    The axes are beta and the log hazard at the mean reading, which are nearly independent. Returns
    each cell's log hazard, beta, weight and listed share, and the second grid's steps.
    """
    depth = 0.05 + 0.575 * (_NODES + 1)
    detected = 0.575 * _WEIGHTS * pod(depth) / depth
    values, counts = np.unique(readings, return_counts=True)
    matrix = detected * np.exp(-0.5 * ((values[:, None] - depth) / ERROR) ** 2)
    rows, powers = (
        np.vstack([matrix * (matrix > 1e-100), detected]).T.copy(),
        np.append(counts, -0.5 - readings.size),
    )
    log_pivot = np.log(readings.mean())
    log_depth = np.log(depth) - log_pivot

    def block(levels, relative):
        """Two rows at a time stay in the cache, which is twice as fast as the whole grid."""
        hazard = np.minimum(np.exp(levels)[:, None, None] * relative, 200).reshape(-1, depth.size)
        integrals = (hazard * np.exp(-hazard)) @ rows
        listed = integrals[:, -1].copy()
        return np.log(integrals, out=integrals) @ powers, listed

    box = np.array([[-2.0, 2.0], [FLOOR, TOP]])
    for size in (16, 28):
        steps = (box[:, 1] - box[:, 0]) / size
        axes = box[:, :1] + steps[:, None] * (np.arange(size) + 0.5)
        level, beta = np.repeat(axes[0], size), np.tile(axes[1], size)
        relative = np.exp(axes[1][:, None] * log_depth)
        blocks = [block(levels, relative) for levels in axes[0].reshape(-1, 2)]
        log_density, listed = np.concatenate(blocks, axis=1)
        log_gamma, listed = level - beta * log_pivot, beta * listed
        log_density += 0.5 * np.log(beta)
        log_density += 20 * log_gamma - np.exp(log_gamma) + 2 * np.log(TOP - beta)
        weight = np.exp(log_density - log_density.max())
        kept = np.array([level, beta])[:, weight > 1e-9]
        box = np.array([kept.min(axis=1) - steps, kept.max(axis=1) + steps]).T
        box[1] = box[1].clip(FLOOR, TOP)
    return level, beta, weight / weight.sum(), listed, steps


def numpy_grid_answers(readings):
    """A like unit's 95 % deepest pit and leak probability, with lambda integrated out."""
    level, beta, weight, listed, _ = numpy_grid(readings)
    gamma = np.exp(level - beta * np.log(readings.mean()))

    def exceeded(depth):
        share = np.exp(-gamma * depth**beta)
        return weight @ -np.expm1(-(0.5 + readings.size) * np.log1p(share / listed))

    return brentq(lambda depth: exceeded(depth) - 0.05, 0.1, 3, xtol=1e-5), exceeded(1.0)


def numpy_grid_draws(readings, draws, chains):
    """Independent draws of the grid's cells, each spread evenly over its cell."""
    level, beta, weight, listed, steps = numpy_grid(readings)
    random = np.random.default_rng(1)
    cells = np.repeat(np.arange(weight.size), random.multinomial(draws * chains, weight))
    cells = random.permutation(cells).reshape(chains, draws)
    beta = beta[cells] + steps[1] * (random.random(cells.shape) - 0.5)
    level = level[cells] + steps[0] * (random.random(cells.shape) - 0.5)
    return {
        "gamma": np.exp(level - beta * np.log(readings.mean())),
        "beta": beta,
        "lambda": random.gamma(0.5 + readings.size, size=cells.shape) / listed[cells],
    }
