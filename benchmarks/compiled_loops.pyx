# cython: boundscheck=False
"""Calls the kernels from compiled loops, as a user's simulation would."""

from libc.stdint cimport int64_t, uint8_t

from flawcast cimport cython_kernels as fc


def repeat(int times, const double[:, ::1] matrix, const double[::1] detection,
           const double[::1] start, const uint8_t[::1] schedule, double[:, ::1] out):
    cdef fc.Chain chain = fc.Chain(len(start), &matrix[0, 0], &detection[0], &start[0], NULL, 0)
    cdef int code = fc.OK
    with nogil:
        for _ in range(times):
            code |= fc.propagate(&chain, &schedule[0], schedule.shape[0] - 1, &out[0, 0], NULL)
    return code


def forecast(const int64_t[::1] offsets, const double[::1] time, const double[::1] thickness,
             double[:, ::1] out):
    """Each component's 5 % and median life, and its chance of failure by age 30, in a call each."""
    cdef double wall = 6.5, age = 30
    cdef double[2] levels = [0.05, 0.5]
    cdef fc.Readings readings = fc.Readings(
        out.shape[0], &offsets[0], &time[0], &thickness[0], False, &wall, 1, 0, NULL, 0)
    cdef fc.ThinningModel model = fc.ThinningModel(fc.LOGNORMAL, -2.3, 0.19, False, 0, 0.25, 0)
    cdef fc.Population known = fc.Population(&model, NULL, 1)
    cdef fc.Life life
    cdef int code = fc.OK
    cdef Py_ssize_t i
    with nogil:
        for i in range(out.shape[0]):
            life = fc.Life(&levels[0], &out[i, 0], 2, &age, &out[i, 2], 1)
            code |= fc.thinning_forecast(&readings, i, &known, 2.41, &life, NULL)
    return code
