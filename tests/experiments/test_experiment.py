"""Defining and running an experiment."""

import gc
import tracemalloc
from math import sqrt

import numpy as np
import pytest
from scipy import stats

import vrtkit as vr

NORMAL = {"x": stats.norm()}


def identity(x):
    return x


def test_every_output_is_averaged_by_default():
    crude = vr.Experiment(NORMAL, lambda x: {"x²": x**2, "up": x > 0, "one": 1 + x}, 1000)
    result, drawn = crude.run(seed=1), crude.sample(seed=1)
    assert list(result) == ["x²", "up", "one"]
    for name, values in drawn.outputs.items():
        assert result[name].value == pytest.approx(values.mean())
        assert result[name].stderr == pytest.approx(stats.sem(values.astype(float)))


@pytest.mark.parametrize(
    "technique",
    [
        vr.identity(),
        vr.antithetic("demand") >> vr.control_variates({"cost": 3}),
        vr.stratified("demand[1]", 4) >> vr.sobol(),
        vr.exponential_tilting("price", tilt=0.2),
    ],
    ids=str,
)
def test_a_model_of_one_replication_gives_the_vectorised_result(technique):
    def many(demand, price):
        return {"sales": np.minimum(demand.sum(axis=1), 14) * price, "cost": price}

    def one(demand, price):
        return {"sales": min(sum(demand), 14) * price, "cost": price}

    inputs = {"demand": vr.Input(stats.poisson(4), size=3), "price": stats.uniform(2, 2)}
    asked = {"sales": vr.Mean("sales")}
    a = technique(vr.Experiment(inputs, many, 1024, asked)).run(seed=1)["sales"]
    b = technique(vr.Experiment(inputs, one, 1024, asked, vectorized=False)).run(seed=1)["sales"]
    assert (a.value, a.stderr) == pytest.approx((b.value, b.stderr))


@pytest.mark.parametrize(
    "seed",
    [7, 2**200, np.int64(7), np.random.SeedSequence(7), np.random.SeedSequence(7).spawn(1)[0]],
)
def test_the_same_seed_gives_the_same_result(seed):
    crude = vr.Experiment(NORMAL, identity, 100)
    first = crude.run(seed)
    assert first == crude.run(seed) == crude.run(first.seed) != crude.run(8)


@pytest.mark.filterwarnings("ignore::vrtkit.VRTWarning")  # any seed at all may turn up
def test_no_seed_gives_a_fresh_result_that_can_be_reproduced():
    crude = vr.Experiment(NORMAL, identity, 100)
    first = crude.run()
    assert first["y"].value != crude.run()["y"].value
    assert first == crude.run(first.seed)


@pytest.mark.parametrize("seed", [-1, 1.5, "1", True, np.random.default_rng(1)], ids=type)
def test_a_bad_seed(seed):
    with pytest.raises(vr.DefinitionError, match="seed"):
        vr.Experiment(NORMAL, identity, 100).run(seed)


def test_a_draw_depends_on_neither_the_other_inputs_nor_the_plan():
    alone = vr.Experiment(NORMAL, identity, 100).sample(seed=1)
    among = vr.Experiment({"a": stats.expon(), **NORMAL}, lambda a, x: a + x, 500).sample(seed=1)
    np.testing.assert_array_equal(alone.inputs["x"], among.inputs["x"][:100])


def test_a_technique_leaves_the_experiment_as_it_was():
    crude = vr.Experiment(NORMAL, identity, 100)
    before = crude.run(seed=1)
    assert vr.stratified("x")(crude) != crude
    assert crude.run(seed=1) == before
    with pytest.raises(AttributeError):
        crude.plan = 200


@pytest.mark.parametrize(
    "technique",
    [vr.identity(), vr.stratified("z"), vr.poststratified("z"), vr.control_variates(["z"])],
    ids=str,
)
def test_a_large_offset_leaves_the_standard_error_right(technique):
    inputs = {**NORMAL, "z": stats.norm(1e9)}
    estimate = technique(vr.Experiment(inputs, lambda x: 1e9 + x, 100_000)).run(seed=1)["y"]
    assert estimate.stderr == pytest.approx(sqrt(1e-5), rel=4 / sqrt(200_000))
    assert estimate.value == pytest.approx(1e9, abs=4 * estimate.stderr)


@pytest.mark.parametrize(
    "scale",
    [
        1e-100,
        1e100,
        1e-200,
        1e200,
    ],
)
def test_the_standard_error_scales_with_the_output(scale):
    unit = vr.Experiment(NORMAL, identity, 1000).run(seed=1)["y"]
    scaled = vr.Experiment(NORMAL, lambda x: scale * x, 1000).run(seed=1)["y"]
    assert scaled.stderr / scale == pytest.approx(unit.stderr)


@pytest.mark.parametrize(
    "technique",
    [
        vr.identity(),
        vr.antithetic() >> vr.stratified("x") >> vr.control_variates(["x"], fit="jackknife"),
        vr.exponential_tilting("x", tilt=0.3) >> vr.poststratified("x"),
        vr.sobol(),
        vr.latin_hypercube(),
    ],
    ids=str,
)
def test_memory_is_flat(technique):
    def peak(plan):
        better = technique(vr.Experiment(NORMAL, lambda x: np.exp(x / 2), plan))
        tracemalloc.start()
        try:
            better.run(seed=1)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    technique(vr.Experiment(NORMAL, lambda x: np.exp(x / 2), 2**18)).run(seed=1)  # loads kernels
    assert peak(2**21) - peak(2**18) < 2**20  # under one byte for each further replication


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"outputs": lambda xx: xx}, "Did you mean 'x'"),
        ({"statistics": {"m": vr.Mean("yy")}}, "Did you mean 'y'"),
        ({"statistics": {"m": vr.Smooth(lambda yy: yy)}}, "Did you mean 'y'"),
        ({"statistics": {"m": "y"}}, "'m'"),
        ({"statistics": [vr.Mean("y")]}, "mapping"),
        ({"inputs": [stats.norm()]}, "mapping"),
        ({"inputs": {}}, "mapping"),
        ({"outputs": "x"}, "function"),
    ],
)
def test_a_bad_definition_fails_at_once(arguments, message):
    with pytest.raises(vr.DefinitionError, match=message):
        vr.Experiment(**{"inputs": NORMAL, "outputs": identity, "plan": 100} | arguments)


def test_a_run_on_streams_leaves_no_draws_behind():
    def alive():
        gc.collect()
        return sum(isinstance(each, vr.Draws) for each in gc.get_objects())

    crude = vr.Experiment({"u": vr.Stream()}, lambda u: u.sample() + u.entity(1).sample(), 2000)
    crude.run(seed=1)
    before = alive()
    crude.run(seed=2)
    assert alive() <= before
