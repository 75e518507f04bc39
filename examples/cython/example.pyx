# cython: boundscheck=False
"""Each call of the Cython interface, on a few made-up numbers. None needs the GIL."""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memset

from flawcast cimport cython_kernels as fc

import numpy as np


cdef int check(int code, const fc.Fault* fault) except -1 nogil:
    if code != fc.OK:
        with gil:
            raise ValueError(fault.message.decode())
    return 0


def thinning():
    cdef int64_t[4] offsets = [0, 2, 3, 5]
    cdef double[5] age = [10, 15, 12, 9, 16]
    cdef double[5] thickness = [5.6, 5.1, 5.2, 5.7, 4.8]
    cdef double wall = 6.5
    cdef fc.Readings readings = fc.Readings(
        components=3, offsets=&offsets[0], time=&age[0], value=&thickness[0], is_loss=False,
        initial=&wall, initial_count=1, initial_sd=0, predicted=NULL, predicted_count=0)
    cdef fc.ThinningModel model = fc.ThinningModel(
        family=fc.LOGNORMAL, location=-2.3, spread=0.19,
        error_is_gev=False, error_location=0, error_scale=0.25, error_shape=0)
    cdef fc.Likelihood result
    cdef fc.Fault fault
    with nogil:
        check(fc.thinning_likelihood(&readings, &model, 0, &result, NULL, &fault), &fault)
    print("loglik", result.value)

    # The life of the last component, down to a wall of 2.4, if that population is known.
    cdef double level = 0.05, future = 30, life = 0, failed = 0
    cdef fc.Life wanted = fc.Life(&level, &life, 1, &future, &failed, 1)
    cdef fc.Population population = fc.Population(nodes=&model, weights=NULL, count=1)
    with nogil:
        check(fc.thinning_forecast(&readings, 2, &population, 2.4, &wanted, &fault), &fault)
    print("known_life_p05", life)
    print("known_failed", failed)

    # The same from a fit, with the uncertainty of its parameters.
    cdef fc.ThinningModel[fc.MAX_NODES] nodes
    cdef double[fc.MAX_NODES] weights
    cdef fc.Quadrature posterior = fc.Quadrature(&nodes[0], &weights[0], fc.MAX_NODES, 0)
    cdef fc.SizingError error = fc.SizingError(is_gev=False, location=0, scale=0.05, shape=0)
    cdef fc.ThinningEstimate fit
    with nogil:
        check(fc.thinning_fit(&readings, fc.LOGNORMAL, &error, &fit, &posterior, NULL, &fault),
              &fault)
        population = fc.Population(&nodes[0], &weights[0], posterior.count)
        check(fc.thinning_forecast(&readings, 2, &population, 2.4, &wanted, &fault), &fault)
    if not fit.converged:
        raise ArithmeticError("the fit did not converge")
    print("mu", fit.model.location)
    print("fitted_life_p05", life)


def pits():
    cdef double[6] depths = [0.12, 0.18, 0.21, 0.25, 0.31, 0.38]
    cdef double[3] pod = [20, 0.10, 0.05]
    cdef fc.Pits listed = fc.Pits(
        readings=&depths[0], count=6, pod_kind=fc.POD_THRESHOLD_LOGISTIC,
        pod_parameters=&pod[0], pod_count=3, intercept=0, slope=1, error=0.05, resolution=0,
        report_threshold=-INFINITY, coverage=1)
    cdef fc.PitPrior prior = fc.PitPrior(20, 1, 2, 3, 0, 5, 0.5, 0.5, 0)
    cdef fc.Sampling sampling = fc.Sampling(chains=2, draws=1000, warmup=50, seed=1)
    cdef double[:, ::1] draws = np.empty((3, 2000))
    cdef fc.Fault fault
    with nogil:
        check(fc.sample_pits(&listed, &prior, &sampling, &draws[0, 0], &draws[1, 0], &draws[2, 0],
                             NULL, &fault), &fault)
    print("mean_pits", np.mean(draws[2]))

    cdef double level = 0.95, depth = 0
    cdef fc.Deepest deepest = fc.Deepest(levels=&level, level_count=1, inspected=&depth, like=NULL)
    cdef fc.PitAssessment found
    with nogil:
        check(fc.assess_pits(&listed, &prior, fc.DEPTH_WEIBULL, 1, &deepest, &found, NULL, &fault),
              &fault)
    print("deepest_p95", depth)
    print("leak", found.leak_inspected.probability)


def chain():
    cdef double[:, ::1] depths = np.array([[0.2, 0.6, 1.1, 1.8, 2.9], [0.5, 1.2, 2.1, 3.0, 4.0]])
    cdef fc.Paths paths = fc.Paths(depths=&depths[0, 0], runs=2, years=4)
    cdef double[3] edges = [0, 1, 2]
    cdef int64_t[:, ::1] counts = np.empty((4, 4), np.int64)
    cdef fc.Fault fault
    with nogil:
        check(fc.count_transitions(&paths, edges, 3, NULL, 0, &counts[0, 0], NULL, &fault), &fault)

    # A sound weld cracks with probability 0.01 a year. The other rows come from the counts.
    rows = np.asarray(counts) / np.sum(counts, axis=1, keepdims=True)
    rows[0] = 0.99, 0.01, 0, 0
    cdef double[:, ::1] matrix = rows
    cdef double[4] detection = [0, 0.5, 0.9, 0]
    cdef double[4] start = [1, 0, 0, 0]
    cdef fc.Chain model = fc.Chain(
        states=4, matrices=&matrix[0, 0], detection=&detection[0], start=&start[0], breaks=NULL,
        break_count=0)
    cdef uint8_t[11] schedule = [0, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0]
    cdef double[11][4] probabilities
    with nogil:
        check(fc.propagate(&model, schedule, 10, &probabilities[0][0], &fault), &fault)
    print("failed", probabilities[10][3])


def cracks():
    cdef double[3] depth = [1, 3, 6]
    cdef double length = 60, constant = 1.4e-4, stress = 100, pod = 0.8
    cdef fc.Mechanism corrosion
    memset(&corrosion, 0, sizeof(corrosion))  # no other stresses
    corrosion.constant, corrosion.exponent = fc.Values(&constant, 1), 3
    corrosion.membrane = fc.Values(&stress, 1)
    cdef fc.Cracks initial
    memset(&initial, 0, sizeof(initial))  # no profile, and no collapse
    initial.solution, initial.wall, initial.inner_radius = fc.PIPE, 25, 137
    initial.depth, initial.length = fc.Values(&depth[0], 3), fc.Values(&length, 1)
    initial.mechanisms, initial.mechanism_count = &corrosion, 1
    cdef double[3][61] depths
    cdef double[3] life, final_length, outside
    cdef fc.Growth growth = fc.Growth(
        3, 60, &depths[0][0], &life[0], &final_length[0], &outside[0], NULL, NULL)
    cdef fc.Fault fault
    with nogil:
        check(fc.grow_cracks(&initial, 1e-6, &growth, NULL, &fault), &fault)
    print("crack_life", life[2])

    cdef fc.Pathwise weld = fc.Pathwise(
        paths=fc.Paths(&depths[0][0], 3, 60), wall=25, initiation=0.01, pod_kind=fc.POD_CONSTANT,
        pod_parameters=&pod, pod_count=1, miss_correlation=0, cracked=False, clean_until=-1,
        weights=NULL, broke=NULL)
    cdef uint8_t[::1] schedule = np.isin(np.arange(61), [20, 40]).view(np.uint8)
    cdef double[61][3] probabilities
    with nogil:
        check(fc.propagate_pathwise(&weld, &schedule[0], 60, &probabilities[0][0], NULL, NULL,
                                    &fault), &fault)
    print("pathwise_failed", probabilities[60][2])


def main():
    thinning()
    pits()
    chain()
    cracks()
