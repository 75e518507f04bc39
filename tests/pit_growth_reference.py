"""The growth model in plain NumPy: dense matrices, a row for every pit, and importance sampling.

It is the tests' reference for the recursion, and the benchmarks' peer.
"""

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtr

# In the logs, but for the exponent. The two counts are of pits that could be listed.
PRIOR_MEAN = np.log([55, 0.15, 1.6, 0.02, 0.65, np.exp(0.25), 2.7, 0.03, 1.4])
PRIOR_SD = np.array([3, 1, 0.5, 1.5, 0.35, 0.4, 3, 0.8, 0.35])


def outage(pod, error=0.05, threshold=0.1, width=0.01, coverage=1.0, intercept=0.0, slope=1.0):
    return locals()


class Reference:
    """``readings`` has a row per pit, with NaN where it was not listed. Pits leave service after
    a reading of ``repair_depth``. Parameters have a row per draw, in the order of ``draws``."""

    def __init__(self, times, readings, outages, step=0.025, repair_depth=9.0, revisit=False):
        self.spans, self.step = np.diff(times), step
        self.depth = np.arange(round(1 / step) + 2) * step
        first = np.isfinite(readings).argmax(axis=1)
        self.order = np.argsort(first, kind="stable")
        readings, first = readings[self.order], first[self.order]
        self.in_service, self.listed, self.rows = np.ones(len(readings), dtype=bool), [], []
        for k, own in enumerate(outages):
            found = own["coverage"] * own["pod"](self.depth)
            centre, half = own["intercept"] + own["slope"] * self.depth, own["width"] / 2
            listed = found * ndtr((centre - own["threshold"] + half) / own["error"])
            gap = np.abs(readings[:, k, None] - centre)
            read = ndtr((half - gap) / own["error"]) - ndtr((-half - gap) / own["error"])
            read *= np.where((first[:, None] < k) & revisit, 1, found)
            absent = np.where(self.in_service[:, None] & (not revisit), (1 - listed).clip(1e-4), 1)
            self.rows.append(np.where(np.isnan(read), absent, read)[first <= k])
            self.listed.append(listed)
            self.in_service &= ~(readings[:, k] >= repair_depth)

    def masses(self, scale, shape):
        hazard = ((self.depth[:-1] + self.step / 2) / scale[:, None]) ** shape[:, None]
        return -np.diff(np.exp(-np.minimum(hazard, 200)), prepend=1, append=0)

    def excess(self, theta, span, nodes, x):
        """E max(growth - x, 0) for pits at these nodes."""
        mean = (theta[:, 3:4] * span * ((self.depth + 0.05) / 0.25) ** theta[:, 5:6])[:, nodes]
        s = np.sqrt(np.log1p(theta[:, 4:5] ** 2))
        positive = np.maximum(x, 1e-300)
        z = np.log(mean / positive) / s
        return mean * ndtr(z + s / 2) - positive * ndtr(z - s / 2) + np.maximum(-x, 0)

    def transitions(self, theta, span):
        size = self.depth.size
        i, j = np.triu_indices(size)
        excess = np.zeros((len(theta), size, size))
        excess[:, i, j] = self.excess(theta, span, i, self.depth[j] - self.depth[i])
        reach = np.where(np.tri(size, size - 1, -1), 1, -np.diff(excess) / self.step)
        return np.maximum(-np.diff(reach, prepend=1, append=0), 0)

    def recursion(self, theta):
        """The log-likelihood, each pit's last state, and the intensity of the missed pits."""
        missed = theta[:, :1] * self.masses(theta[:, 1], theta[:, 2])
        pits, total = np.empty((len(theta), 0, self.depth.size)), 0
        matrices = {span: self.transitions(theta, span) for span in set(self.spans)}
        for k, (rows, listed) in enumerate(zip(self.rows, self.listed, strict=True)):
            states, known = np.empty((len(theta), *rows.shape)), pits.shape[1]
            if k:
                span = self.spans[k - 1]
                new = theta[:, 6:7] * span * self.masses(theta[:, 7] * span, theta[:, 8])
                missed = (missed[:, None] @ matrices[span])[:, 0] + new
                np.matmul(pits, matrices[span], out=states[:, :known])
            states[:, known:] = missed[:, None]
            states *= rows
            pits, total, missed = states, total - missed @ listed, missed * (1 - listed)
        return total + np.log(pits.sum(axis=2) + 1e-300).sum(axis=1), pits, missed

    def beyond(self, theta, run, limit):
        """Each pit's chance, in the order given, and the expected missed and new pits."""
        _, pits, missed = self.recursion(theta)
        nodes, gap = np.arange(self.depth.size), limit - self.depth
        low, high = (self.excess(theta, run, nodes, gap + x * self.step) for x in (-0.5, 0.5))
        chance = (low - high) / self.step
        listed = (pits @ chance[..., None])[..., 0] / pits.sum(axis=2) * self.in_service
        new = theta[:, 6] * run * np.exp(-((limit / (theta[:, 7] * run)) ** theta[:, 8]))
        return listed[:, np.argsort(self.order)], (missed * chance).sum(axis=1), new

    def parameters(self, points):
        """From points in sds of the prior."""
        theta = np.exp(PRIOR_MEAN + PRIOR_SD * points)
        theta[:, 5] = np.log(theta[:, 5])
        theta[:, 0] /= self.masses(theta[:, 1], theta[:, 2]) @ self.listed[0] + 1e-4
        usual = self.masses(theta[:, 7] * self.spans.mean(), theta[:, 8])
        theta[:, 6] /= usual @ self.listed[-1] + 0.01
        return theta

    def log_posterior(self, points):
        batches = np.array_split(self.parameters(points), max(len(points) // 8, 1))
        return np.concatenate([self.recursion(x)[0] for x in batches]) - (points**2).sum(1) / 2

    def laplace(self):
        eye = np.eye(9)

        def cost(u):
            values = -self.log_posterior(0.1 * np.vstack([u, u + 1e-5 * eye]))
            return values[0], (values[1:] - values[0]) / 1e-5

        start = 10 * eye[0] * (np.log(len(self.rows[0]) + 1) - PRIOR_MEAN[0]) / PRIOR_SD[0]
        limits = {"bounds": [(-40, 40)] * 9, "options": {"gtol": 0.05, "maxcor": 20}}
        mode = 0.1 * minimize(cost, start, jac=True, method="L-BFGS-B", **limits).x
        i, j = np.triu_indices(9)
        f = -self.log_posterior(mode + 1e-3 * np.vstack([0 * mode, eye, eye[i] + eye[j]]))
        hessian = np.empty((9, 9))
        hessian[i, j] = hessian[j, i] = (f[10:] - f[1 + i] - f[1 + j] + f[0]) / 1e-6
        values, axes = np.linalg.eigh(hessian)
        return mode, axes / np.maximum(values, 1) @ axes.T

    def sample(self, seed, draws=400, rounds=5):
        """Weighted draws from a Student's t, which adapts until an eighth of them are effective."""
        random, (centre, scale) = np.random.default_rng(seed), self.laplace()
        for _ in range(rounds):
            t = random.normal(size=(draws, 9)) / np.sqrt(random.chisquare(7, (draws, 1)) / 7)
            points = centre + t @ np.linalg.cholesky(scale).T
            inside = (np.abs(points) < 5).all(axis=1)
            points, t = points[inside], t[inside]
            logs = self.log_posterior(points) + 8 * np.log1p((t**2).sum(axis=1) / 7)
            weights = np.exp(logs - logs.max())
            weights /= weights.sum()
            if (effective := 1 / (weights @ weights)) > draws / 8:
                break
            trust = effective / (effective + 10)
            centre = centre + trust * (weights @ points - centre)
            scale = scale + trust * ((points - centre).T * weights @ (points - centre) - scale)
        return self.parameters(points), weights


def matrix(columns):
    """The times, the pits, and a row of readings for each pit."""
    times, column = np.unique(columns["time"], return_inverse=True)
    pits, row = np.unique(columns["pit"], return_inverse=True)
    readings = np.full((pits.size, times.size), np.nan)
    readings[row, column] = columns["depth"]
    return times, pits, readings
