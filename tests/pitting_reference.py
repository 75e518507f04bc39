"""Simulated inspections, and the pit posterior by brute force. None of it uses the pit kernels."""

from types import SimpleNamespace

import numpy as np
from scipy import special, stats

import flawcast as fc

POD = fc.pod.ThresholdLogistic(quality=20, location=0.10, threshold=0.05)


def simulate(
    random,
    count,
    gamma,
    beta,
    *,
    pod=POD,
    error=0.05,
    resolution=None,
    report_threshold=None,
    coverage=1.0,
):
    """One unit: all its ``depths``, and the ``readings`` and true depths of those ``listed``."""
    depths = (random.exponential(size=random.poisson(count)) / gamma) ** (1 / beta)
    found = depths[random.random(depths.size) < coverage * pod(depths)]
    readings = found + error * random.normal(size=found.size)
    if resolution:
        readings = np.round(readings / resolution) * resolution
    kept = readings >= (-np.inf if report_threshold is None else report_threshold - 1e-9)
    return SimpleNamespace(depths=depths, readings=readings[kept], listed=found[kept])


def draw_from(prior, random):
    """The count, gamma and beta of one population under a proper prior."""
    distribution = _beta_prior(prior)
    return (
        random.gamma(prior.lambda_shape) / prior.lambda_rate,
        random.gamma(prior.gamma_shape) / prior.gamma_rate,
        distribution.ppf(random.uniform(distribution.cdf(prior.beta_floor), 1)),
    )


def _beta_prior(prior):
    return stats.beta(prior.beta_r, prior.beta_t, prior.beta_low, prior.beta_high - prior.beta_low)


class BruteForce:
    """The posterior on a grid of (gamma, beta), with depth cut into thin cells of known mass."""

    def __init__(
        self,
        readings,
        gammas,
        betas,
        *,
        prior,
        pod=POD,
        error=0.05,
        resolution=None,
        report_threshold=None,
        coverage=1.0,
        cells=1000,
    ):
        """``gammas`` must be evenly spaced in their logs, and ``betas`` evenly spaced."""
        edges = np.concatenate([np.linspace(0, 1.25, cells + 1), np.geomspace(1.26, 1e4, 40)])
        self.depth = (edges[:-1] + edges[1:]) / 2
        self.gamma, self.beta = (x.ravel() for x in np.meshgrid(gammas, betas))
        self.mass = -np.diff(np.exp(-self.gamma[:, None] * edges ** self.beta[:, None]))
        self.values, self.counts = np.unique(readings, return_counts=True)

        found = coverage * pod(self.depth)
        z, half = (self.values[:, None] - self.depth) / error, (resolution or 0) / 2
        if resolution:
            near = special.ndtr(half / error - abs(z)) - special.ndtr(-half / error - abs(z))
        else:
            near = np.exp(-z * z / 2)
        self.kernel, self.listing = found * near, found
        if report_threshold is not None:
            if resolution:
                steps = resolution * np.arange(1000)
                report_threshold = steps[steps >= report_threshold - 1e-9][0]
            self.listing = found * special.ndtr((self.depth - report_threshold + half) / error)

        self.shape = prior.lambda_shape + len(readings)
        self.rate = prior.lambda_rate + self.mass @ self.listing
        self.integrals = (self.mass @ self.kernel.T).clip(1e-300)
        log_weight = (
            np.log(self.integrals) @ self.counts
            - self.shape * np.log(self.rate)
            + prior.gamma_shape * np.log(self.gamma)
            - prior.gamma_rate * self.gamma
            + _beta_prior(prior).logpdf(self.beta)
        )
        self.weight = special.softmax(log_weight)

    def means(self):
        """Of log gamma, beta and log lambda."""
        log_count = special.digamma(self.shape) - np.log(self.rate)
        return np.array([np.log(self.gamma), self.beta, log_count]) @ self.weight

    def max_cdf(self, depth, inspected):
        """``depth`` must be a cell's edge."""
        if not inspected:
            return self.weight @ self._none(np.exp(-self.gamma * depth**self.beta))
        none_listed = np.prod((1 - self._deeper(depth)) ** self.counts, axis=1)
        return self.weight @ (none_listed * self._none(self._unlisted(depth)))

    def mean_count(self, depth):
        """The expected number of deeper pits in the inspected unit."""
        unlisted = self.shape / self.rate * self._unlisted(depth)
        return self.weight @ (self._deeper(depth) @ self.counts + unlisted)

    def true_depth_moment(self, order):
        """For each distinct reading."""
        return self.weight @ (self.mass @ (self.kernel * self.depth**order).T / self.integrals)

    def _none(self, share):
        return (1 + share / self.rate) ** -self.shape

    def _unlisted(self, depth):
        return self.mass @ ((1 - self.listing) * (self.depth > depth))

    def _deeper(self, depth):
        return self.mass @ (self.kernel * (self.depth > depth)).T / self.integrals
