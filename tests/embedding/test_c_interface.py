"""The C interface, called through the same capsules as Cython uses. ctypes releases the GIL."""

import ctypes as c
import math
from concurrent.futures import ThreadPoolExecutor
from importlib import resources

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from thinning_reference import plant

import flawcast as fc
from flawcast import cython_kernels

pytestmark = [pytest.mark.kernel, pytest.mark.filterwarnings("ignore::flawcast.FlawcastWarning")]

OK, INVALID, CANCELLED = 0, 1, 3
Poll = c.CFUNCTYPE(c.c_int, c.c_void_p, c.c_double)
NULL, NEGATIVE = c.c_void_p(), -1


class Fault(c.Structure):
    _fields_ = (("message", c.c_char_p), ("index", c.c_int64))


def to_c(value):
    """An array is a pointer, a float a double, an int a size_t and a dict a structure's address."""
    if isinstance(value, np.ndarray):
        return c.c_void_p(value.ctypes.data)
    if isinstance(value, dict):
        fields = {name: to_c(field) for name, field in value.items()}
        layout = [(name, type(field)) for name, field in fields.items()]
        return c.pointer(type("Structure", (c.Structure,), {"_fields_": layout})(**fields))
    if isinstance(value, int | float):
        return c.c_size_t(value) if isinstance(value, int) else c.c_double(value)
    return value


def function(name):
    capsule = cython_kernels.__pyx_capi__[name]
    signature = c.PYFUNCTYPE(c.c_char_p, c.py_object)(("PyCapsule_GetName", c.pythonapi))(capsule)
    address = c.PYFUNCTYPE(c.c_void_p, c.py_object, c.c_char_p)(
        ("PyCapsule_GetPointer", c.pythonapi)
    )(capsule, signature)
    return c.CFUNCTYPE(c.c_int)(address)


def call(kernel, arguments):
    fault = Fault()
    code = function(kernel.__name__)(*map(to_c, arguments.values()), c.byref(fault))
    return code, fault.message.decode(), fault.index


def control(threads, poll=NULL):
    return {"threads": c.c_int(threads), "poll": poll, "context": NULL}


def thinning_likelihood():
    readings = {
        "components": 3,
        "offsets": np.array([0, 2, 3, 5], np.int64),
        "time": np.array([10.0, 15, 12, 9, 16]),
        "value": np.array([5.6, 5.1, 5.2, 5.7, 4.8]),
        "is_loss": c.c_int(0),
        "initial": np.array([6.5]),
        "initial_count": 1,
        "initial_sd": 0.1,
        "predicted": np.array([0.9, 1.0, 1.2]),
        "predicted_count": 3,
    }
    model = {"family": c.c_int(2), "location": -2.3, "spread": 0.25, "error_is_gev": c.c_int(1)}
    model |= {"error_location": 0.05, "error_scale": 0.2, "error_shape": 0.1}
    results = {"derivatives": c.c_int(2), "out": np.zeros(13), "each": np.zeros(3)}
    return {"readings": readings, "model": model, **results}


def thinning_fit(capacity=3600):
    readings = plant(2, 12, repeats=0.7)[0]
    given = thinning_likelihood()["readings"] | {"components": 12, "offsets": readings._starts}
    given |= {"time": readings.time, "value": readings.thickness, "initial_sd": 0.0}
    given |= {"predicted": np.ones(1), "predicted_count": 1}
    quadrature = {"nodes": np.zeros((capacity, 7)), "weights": np.zeros(capacity)}
    return {
        "readings": given,
        "family": c.c_int(0),
        "error": {"is_gev": c.c_int(0), "location": 0.02, "scale": 0.25, "shape": 0.0},
        "out": np.zeros(18),
        "quadrature": quadrature | {"capacity": capacity, "count": c.c_size_t(0)},
        "control": control(2),
    }


def thinning_forecast():
    readings, model, *_ = thinning_likelihood().values()
    node = np.frombuffer(bytes(to_c(model).contents)).copy()
    out = np.zeros(4)
    life = {"levels": np.array([0.05, 0.5]), "lives": out[:2], "level_count": 2}
    life |= {"ages": np.array([20.0, 40]), "probabilities": out[2:], "age_count": 2}
    return {
        "readings": readings | {"initial_sd": 0.0},
        "component": 2,
        "population": {"nodes": node, "weights": NULL, "count": 1},
        "limit": 2.41,
        "life": life,
    }


def assess_pits():
    pits, prior, *_ = sample_pits().values()
    deepest = {"levels": np.array([0.5, 0.95]), "level_count": 2}
    return {
        "pits": pits,
        "prior": prior,
        "family": c.c_int(0),
        "seed": c.c_uint64(7),
        "deepest": deepest | {"inspected": np.zeros(2), "like": np.zeros(2)},
        "out": np.zeros(9),
        "control": control(2),
    }


def sample_pits():
    pits = {"readings": np.array([0.31, 0.12, 0.18, 0.18]), "count": 4, "pod_kind": c.c_int(5)}
    pits |= {"pod_parameters": np.array([3.0, 1.2]), "pod_count": 2, "intercept": 0.01}
    pits |= {"slope": 0.9, "error": 0.05, "resolution": 0.01, "threshold": 0.1, "coverage": 0.8}
    return {
        "pits": pits,
        "prior": {key: float(x) for key, x in fc.pitting.Prior.case_study().to_dict().items()},
        "sampling": {"chains": 2, "draws": 50, "warmup": 50, "seed": c.c_uint64(7)},
        **{name: np.zeros((2, 50)) for name in ("gammas", "betas", "out")},
        "control": control(2),
    }


def count_transitions():
    depths = np.random.default_rng(0).exponential(0.5, (9000, 7)).cumsum(axis=1)
    return {
        "paths": {"depths": depths, "runs": 9000, "years": 6},
        **{"edges": np.array([0.0, 1, 2, 4]), "edge_count": 4},
        **{"breaks": np.array([3], np.int64), "break_count": 1},
        **{"out": np.zeros((2, 5, 5), np.int64), "control": control(2)},
    }


def propagate():
    matrices = np.array([[[1 - p, p, 0], [0, 1 - 2 * p, 2 * p], [0, 0, 1]] for p in (0.1, 0.3)])
    chain = {"states": 3, "matrices": matrices, "detection": np.array([0, 0.7, 0])}
    chain |= {"start": np.eye(3)[0], "breaks": np.array([2], np.int64), "break_count": 1}
    schedule = np.array([0, 0, 0, 1, 0, 0], np.uint8)
    return {"chain": chain, "schedule": schedule, "years": 5, "out": np.zeros((6, 3))}


def propagate_pathwise():
    depths = np.cumsum(np.outer([0.2, 0.5, 0.9], np.ones(11)), axis=1).clip(max=4)
    model = {"depths": depths, "runs": 3, "years": 10, "wall": 4.0, "initiation": 0.05}
    model |= {"pod_kind": c.c_int(5), "pod_parameters": np.array([0.1218, 0.372]), "pod_count": 2}
    model |= {"miss_correlation": 0.3, "cracked": c.c_int(0), "clean_until": c.c_int64(-1)}
    model |= {"weights": np.array([0.7, 0.2, 0.1]), "broke": np.array([0, 0, 1], np.uint8)}
    return {
        **{"model": model, "schedule": np.isin(np.arange(11), [3, 6]).view(np.uint8), "years": 10},
        **{"out": np.zeros((11, 3)), "broken": np.zeros(11), "control": control(2)},
    }


def values(**arrays):
    """The fields of a flawcast_values for each. The count of an empty one is left unspoilt."""
    fields = {}
    for name, given in arrays.items():
        fields[name] = np.array(given, float) if given else NULL
        fields[f"{name}_count"] = len(given) or c.c_size_t(0)
    return fields


def grow_cracks():
    mechanism = values(constant=[1.419e-4]) | {"exponent": 3.0, "threshold": 0.0}
    mechanism |= values(membrane=[26.2], bending=[50], global_bending=[18.6], profile_scale=[])
    cracks = {"solution": c.c_int(1), "wall": 25.0, "inner_radius": 136.925}
    cracks |= values(depth=[3, 8], length=[60]) | {"mechanisms": mechanism, "mechanism_count": 1}
    cracks |= values(polynomial=[], positions=[], stresses=[])
    cracks |= values(flow_stress=[40], primary_membrane=[19.2], primary_bending=[18.6])
    growth = {"runs": 2, "years": 100, "depths": np.zeros((2, 101))}
    growth |= {name: np.zeros(2) for name in ("life", "length", "outside", "final_depth")}
    growth["broke"] = np.zeros(2, np.uint8)
    return {"cracks": cracks, "tolerance": 1e-6, "growth": growth, "control": control(2)}


KERNELS = [
    *(thinning_likelihood, thinning_fit, thinning_forecast, sample_pits, assess_pits),
    *(count_transitions, propagate, propagate_pathwise, grow_cracks),
]
OPTIONAL = {
    thinning_likelihood: ("each",),
    thinning_fit: ("quadrature",),
    assess_pits: ("prior", "inspected", "like"),
    propagate_pathwise: ("weights", "broke", "broken"),
    grow_cracks: ("final_depth", "broke"),
}


def output(arguments):
    if "growth" in arguments:
        return arguments["growth"]["depths"]
    return arguments["out"] if "out" in arguments else arguments["life"]["lives"]


def answered(kernel):
    arguments = kernel()
    assert call(kernel, arguments) == (OK, "", -1)
    return arguments


def test_version():
    assert function("abi_version")() == 1


def test_likelihood_is_pythons():
    done = answered(thinning_likelihood)
    given = done["readings"]
    model = fc.thinning.Model(
        stats.weibull_min(4, scale=math.exp(-2.3)),
        initial=stats.norm(6.5, 0.1),
        error=fc.sizing.GEV(shape=0.1, loc=0.05, scale=0.2),
    )
    readings = fc.Readings(list("AABCC"), given["time"], thickness=given["value"])
    expected = model.update(readings, predicted={"A": 0.9, "B": 1.0, "C": 1.2}).loglik
    assert_allclose([done["out"][0], done["each"].sum()], expected, rtol=1e-9)


def test_derivatives_match_differences():
    at = {}
    for step in (-1e-3, 0, 1e-3):
        arguments = thinning_likelihood()
        arguments["model"]["location"] += step
        call(thinning_likelihood, arguments)
        at[step] = arguments["out"]
    slopes = (at[1e-3] - at[-1e-3]) / 2e-3
    assert_allclose(at[0][[1, 4, 5]], slopes[:3], rtol=1e-3)


@pytest.mark.parametrize("error", [0.25, None])
def test_fit_and_its_forecasts_are_pythons(error):
    arguments = thinning_fit()
    arguments["error"] |= {"location": 0.0, "scale": error or 0.0}
    assert call(thinning_fit, arguments) == (OK, "", -1)
    fit, out = fc.thinning.fit(plant(2, 12, repeats=0.7)[0], 6.5, error), arguments["out"]
    found = {"error": error, **fit.params}
    expected = [found["mu"], found["sigma"], found["error"], fit.loglik]
    assert_allclose(out[[1, 2, 5, 7]], expected, rtol=1e-14)
    assert out[8] == pytest.approx(fit.stderr["mu"] ** 2)
    assert out[17:].view(np.int32).tolist() == [1, 0]  # converged, with a spread

    nodes, weights, *_ = arguments["quadrature"].values()
    population = {"nodes": nodes, "weights": weights, "count": int(np.count_nonzero(weights))}
    wanted = thinning_forecast() | {"readings": arguments["readings"], "population": population}
    assert call(thinning_forecast, wanted) == (OK, "", -1)
    life = fit.life(2, limit=2.41)
    assert_array_equal(wanted["life"]["lives"], life.ppf([0.05, 0.5]))
    assert_array_equal(wanted["life"]["probabilities"], life.cdf([20, 40]))


@pytest.mark.parametrize(
    ("part", "change", "words"),
    [
        ("readings", {"components": 2}, "at least 3 components"),
        ("error", {"is_gev": c.c_int(1), "scale": 0.0}, "only a normal error's scale"),
        ("quadrature", {"capacity": 10}, "too small"),
    ],
)
def test_a_fit_that_cannot_be_made_says_why(part, change, words):
    arguments = thinning_fit()
    arguments[part] |= change
    code, message, _ = call(thinning_fit, arguments)
    assert code == INVALID
    assert words in message


def test_forecast_from_a_known_population_is_pythons():
    arguments, ages = thinning_forecast(), np.linspace(0, 90, 70)  # more than one batch of queries
    arguments["life"] |= {"ages": ages, "probabilities": np.zeros(70), "age_count": 70}
    assert call(thinning_forecast, arguments) == (OK, "", -1)
    error = fc.sizing.GEV(shape=0.1, loc=0.05, scale=0.2)
    model = fc.thinning.Model(stats.weibull_min(4, scale=math.exp(-2.3)), 6.5, error)
    known = model.update(fc.Readings(["C", "C"], [9, 16], [5.7, 4.8]), predicted=1.2)
    life = known.life("C", limit=2.41)
    assert_allclose(arguments["life"]["lives"], life.ppf([0.05, 0.5]), rtol=1e-12)
    assert_allclose(arguments["life"]["probabilities"], life.cdf(ages), rtol=1e-10)


def test_a_limit_of_loss_needs_no_wall():
    walls, losses = thinning_forecast(), thinning_forecast()
    losses["readings"] |= {"value": 6.5 - walls["readings"]["value"], "is_loss": c.c_int(1)}
    losses["readings"]["initial_count"], losses["limit"] = 0, 6.5 - 2.41
    assert call(thinning_forecast, walls) == call(thinning_forecast, losses) == (OK, "", -1)
    assert_allclose(output(losses), output(walls))
    assert call(thinning_forecast, walls | {"limit": 6.5})[0] == INVALID


@pytest.mark.parametrize(("code", "family"), [(0, "weibull"), (3, "average")])
def test_deepest_pit_and_leak_are_pythons(code, family):
    done = assess_pits() | {"family": c.c_int(code)}
    assert call(assess_pits, done) == (OK, "", -1)
    pits = python_pits(done, family=family)
    for inspected, name, leak in (
        (True, "inspected", done["out"]),
        (False, "like", done["out"][3:]),
    ):
        depths = pits.max_depth(inspected=inspected).ppf([0.5, 0.95])
        assert_allclose(done["deepest"][name], depths, rtol=1e-7)
        assert_allclose(leak[0], pits.leak_probability(inspected=inspected), rtol=1e-7)
        assert_allclose(leak[1:3], pits.leak_range(inspected=inspected), rtol=1e-7)


def python_pits(done, **options):
    return fc.pitting.sample(
        done["pits"]["readings"],
        pod=fc.pod.LogProbit(intercept=3.0, slope=1.2),
        error=fc.sizing.Calibration(0.01, 0.9, 0.05),
        prior=fc.pitting.Prior.case_study(),
        **{"resolution": 0.01, "report_threshold": 0.1, "coverage": 0.8},
        **{"chains": 2, "draws": 50, "seed": 7, **options},
    )


def test_draws_are_pythons():
    done = answered(sample_pits)
    draws = python_pits(done).draws
    assert_array_equal([done["gammas"], done["betas"], done["out"]], list(draws.values()))


def test_counts_are_pythons():
    done = answered(count_transitions)
    chain = fc.markov.Chain.from_paths(done["paths"]["depths"], done["edges"], breaks=[3])
    assert_array_equal(done["out"], chain.counts)


def test_propagation_is_pythons():
    done = answered(propagate)
    chain = fc.markov.Chain(done["chain"]["matrices"], breaks=[2])
    assert_array_equal(done["out"][:, -1], chain.propagate(5, [3], [0.7]).failed)


def test_pathwise_propagation_is_pythons():
    done = answered(propagate_pathwise)
    given = done["model"]
    options = {name: given[name] for name in ("wall", "initiation", "miss_correlation", "weights")}
    model = fc.cracking.Pathwise(given["depths"], **options)
    expected = model.propagate(10, [3, 6], fc.pod.LogProbit(0.1218, 0.372)).failed
    assert_allclose(done["out"][:, 2], expected, rtol=1e-12)
    assert_allclose(done["out"].sum(axis=1), 1)
    # Only the fastest run, which breaks, can have failed before the next one's age at failure.
    assert_allclose(done["broken"][:7], expected[:7])
    assert 0 < done["broken"][-1] < expected[-1]


@pytest.mark.parametrize(
    ("correlation", "inspections", "clean_until", "expected"),
    [
        (0.0, range(3, 61, 3), -1, 6.029910523e-06),
        (0.5, range(3, 61, 3), -1, 4.70916e-05),
        (0.0, range(10, 51, 10), 30, 1.13530361e-04),
    ],
)
def test_pathwise_reference_values(correlation, inspections, clean_until, expected):
    file = resources.files("flawcast.verify") / "data" / "crack_paths.csv"
    depths = np.loadtxt(file.read_text().splitlines(), delimiter=",", skiprows=1)
    arguments = propagate_pathwise() | {"years": 60, "out": np.zeros((61, 3)), "broken": NULL}
    arguments["schedule"] = np.isin(np.arange(61), inspections).view(np.uint8)
    model = arguments["model"]
    model |= {"depths": depths, "runs": len(depths), "years": depths.shape[1] - 1, "wall": 25.0}
    model |= {"initiation": 4.08e-4, "miss_correlation": correlation}
    model |= {"clean_until": c.c_int64(clean_until), "weights": NULL, "broke": NULL}
    assert call(propagate_pathwise, arguments) == (OK, "", -1)
    assert arguments["out"][-1, 2] == pytest.approx(expected, rel=1e-5)


def test_growth_is_pythons():
    growth = answered(grow_cracks)["growth"]
    weld = fc.cracking.Weld(
        **{
            "outer_diameter_mm": 323.85,
            "wall_mm": 25,
            "initial_depth_mm": 8,
            "initial_length_mm": 60,
        },
        **{"pressure_mpa": 7, "membrane_mpa": 19.2, "bending_mpa": 18.6, "residual_mpa": 50},
        corrosion=fc.cracking.StressCorrosion(constant_mm_per_year=1.419e-4, exponent=3),
        **{"solution": "pipe", "yield_mpa": 30, "ultimate_mpa": 50},
    )
    expected = fc.cracking.simulate(weld, runs=1, years=100, seed=1)
    assert_allclose(growth["depths"][1], expected.paths[0], rtol=1e-9)
    assert growth["life"][1] == pytest.approx(expected.life[0], rel=1e-9)
    assert growth["broke"].tolist() == [1, 1]
    assert (growth["final_depth"] < 25).all()


@pytest.mark.parametrize("kernel", KERNELS)
def test_many_threads_may_call_at_once(kernel):
    with ThreadPoolExecutor(4) as pool:
        first, *others = pool.map(answered, [kernel] * 6)
    for other in others:
        assert_array_equal(output(other), output(first))


def spoilt(kernel, kinds, value):
    """The arguments, with each in turn that is of these kinds replaced, also within structures."""
    optional = ("control", *OPTIONAL.get(kernel, ()))
    for name, argument in kernel().items():
        if isinstance(argument, kinds) and name not in optional:
            yield name, kernel() | {name: value}
        for field in argument if isinstance(argument, dict) else ():
            if isinstance(argument[field], kinds) and field not in optional:
                yield field, kernel() | {name: argument | {field: value}}


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(
    ("kinds", "value", "words"),
    [((np.ndarray, dict), NULL, "NULL"), (int, NEGATIVE, ""), (float, math.nan, "")],
    ids=["null", "negative", "nan"],
)
def test_bad_arguments_are_refused(kernel, kinds, value, words):
    for name, arguments in spoilt(kernel, kinds, value):
        code, message, _ = call(kernel, arguments)
        assert (name, code) == (name, INVALID)
        assert message
        assert words in message


def test_a_fault_names_its_element_and_is_optional():
    arguments = count_transitions()
    arguments["paths"]["depths"][2, 3] = 0
    assert call(count_transitions, arguments) == (INVALID, "a crack shrinks", 17)
    assert function("count_transitions")(*map(to_c, arguments.values()), NULL) == INVALID


def test_polling_can_cancel():
    arguments = sample_pits()
    arguments["sampling"]["warmup"] = 10**9
    arguments["control"] = control(2, Poll(lambda context, fraction: 0))
    assert call(sample_pits, arguments)[0] == CANCELLED
