"""Models that fail, or misbehave."""

import math
import random

import numpy as np
import pytest
from scipy import stats

import vrtkit as vr

NORMAL = {"x": stats.norm()}
ARRAY = {"x": vr.Input(stats.norm(), size=3)}


@pytest.mark.parametrize("bad", [np.nan, np.inf])
@pytest.mark.parametrize(
    "technique",
    [vr.identity(), vr.antithetic(), vr.stratified("x", allocation="neyman"), vr.sobol()],
    ids=str,
)
def test_a_value_that_is_no_number_can_be_replayed(technique, bad):
    crude = vr.Experiment(NORMAL, lambda x: {"fine": x, "loss": np.where(x > 3, bad, x)}, 20_000)
    with pytest.raises(vr.ModelError, match=r"'loss'.*replication \d+") as caught:
        technique(crude).run(seed=1)
    assert caught.value.seed == 1
    assert caught.value.inputs["x"] > 3
    np.testing.assert_array_equal(caught.value.replay()["loss"], [bad])


@pytest.mark.parametrize(
    "statistic", [vr.Probability("y", above=0), vr.Quantile("y", 0.5), vr.Ratio("x", "y")], ids=type
)
def test_no_statistic_swallows_a_nan(statistic):
    crude = vr.Experiment(NORMAL, lambda x: np.where(x > 3, np.nan, x), 20_000, {"z": statistic})
    with pytest.raises(vr.ModelError, match="'y' as NaN"):
        crude.run(seed=1)


def test_masked_values_are_not_averaged_as_if_they_were_there():
    with pytest.raises(vr.ModelError, match="'y'"):
        vr.Experiment(NORMAL, lambda x: np.ma.log(x), 1000).run(seed=1)


@pytest.mark.parametrize("vectorized", [True, False])
def test_a_model_that_raises_can_be_replayed(vectorized):
    def model(x):
        if np.any(x > 3):
            raise KeyError("too high")
        return x

    x = vr.Experiment(NORMAL, lambda x: x, 20_000).sample(seed=1).inputs["x"]
    with pytest.raises(vr.ModelError, match="too high") as caught:
        vr.Experiment(NORMAL, model, 20_000, vectorized=vectorized).run(seed=1)
    error = caught.value
    assert isinstance(error.__cause__, KeyError)
    assert error.replication == np.argmax(x > 3)
    assert error.inputs == {"x": x[error.replication]}
    assert "vectorized" not in str(error)
    with pytest.raises(KeyError, match="too high"):
        error.replay()


@pytest.mark.parametrize(
    "output",
    [
        lambda x: x[:, :0],
        lambda x: x.sum(),
        lambda x: x.sum(axis=0),
        lambda x: x[1:, 0],
        lambda x: None,
        lambda x: x[:, 0] + 1j,
        lambda x: x[:, 0].astype(str),
    ],
    ids=["empty", "one number", "wrong axis", "short", "None", "complex", "text"],
)
def test_an_unusable_output_is_named(output):
    with pytest.raises(vr.ModelError, match=r"'loss'.*replication"):
        vr.Experiment(ARRAY, lambda x: {"loss": output(x)}, 100).run(seed=1)


@pytest.mark.parametrize(
    ("inputs", "model"),
    [
        (NORMAL, lambda x: math.sin(x)),
        (NORMAL, lambda x: x if x > 0 else 0),
        (ARRAY, lambda x: max(x)),
        (ARRAY, lambda x: sum(x)),
        (ARRAY, lambda x: x[0] + x[1]),
        ({"n": stats.poisson(3)}, lambda n: sum(range(n))),
    ],
)
def test_a_model_written_for_scalars_is_told_so(inputs, model):
    with pytest.raises(vr.ModelError, match="vectorized=False"):
        vr.Experiment(inputs, model, 1000).run(seed=1)
    assert vr.Experiment(inputs, model, 1000, vectorized=False).run(seed=1)["y"].reliable


@pytest.mark.parametrize("vectorized", [True, False])
@pytest.mark.parametrize(
    "technique",
    [
        vr.common_random_numbers(),
        vr.control_variates(["a.x"]),
        vr.poststratified("a.x"),
        vr.exponential_tilting("x", tilt=0.1),
        vr.antithetic(),
    ],
    ids=str,
)
def test_a_model_that_writes_into_its_arguments_spoils_nothing(technique, vectorized):
    def clean(x):
        return np.sin(x + 1).sum(axis=-1)

    def dirty(x):
        x += 1
        return np.sin(x, out=x).sum(axis=-1)

    def run(model):
        a = vr.Experiment(ARRAY, model, 400, vectorized=vectorized)
        b = vr.Experiment(ARRAY, lambda x: x.sum(axis=1), 400)
        return technique(vr.difference(a, b)).run(seed=1)

    assert run(dirty) == run(clean)


OWN = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("model", "vectorized"),
    [
        (lambda x: x + OWN.random(len(x)), True),
        (lambda x: x + np.random.default_rng(0).random(len(x)), True),
        (lambda x: x + stats.uniform.rvs(size=len(x)), True),
        (lambda x: x + random.random(), False),
        (lambda x: x + OWN.random(), False),
    ],
    ids=["own", "reseeded", "SciPy's", "Python's", "own, scalar"],
)
def test_a_generator_of_the_models_own_is_reported(model, vectorized):
    with pytest.warns(vr.VRTWarning, match="generator of its own"):
        vr.Experiment(NORMAL, model, 1000, vectorized=vectorized).run(seed=1)


@pytest.mark.parametrize(("vectorized", "level"), [(True, 4), (False, 2)])
def test_a_generator_behind_an_uncommon_event_is_reported(vectorized, level):
    own = np.random.default_rng(0)

    def model(x):
        return x + own.normal(size=np.shape(x)) > level

    plan = 50_000 if vectorized else 2000
    with pytest.warns(vr.VRTWarning, match="generator of its own"):
        vr.Experiment(NORMAL, model, plan, vectorized=vectorized).run(seed=1)


@pytest.mark.parametrize(
    "model",
    [
        lambda x: x.cumsum() / 100,
        lambda x: x - x.mean(),
    ],
    ids=["cumsum", "mean"],
)
def test_a_model_that_mixes_replications_is_reported(model):
    with pytest.warns(vr.VRTWarning, match="mixes replications"):
        assert not vr.Experiment(NORMAL, model, 1000).run(seed=1)["y"].reliable


def test_a_generator_seeded_within_one_replication_is_noticed():
    def model(x):
        return x + np.random.default_rng(42).exponential()

    with pytest.warns(vr.VRTWarning, match="generator of its own"):
        assert not vr.Experiment(NORMAL, model, 100, vectorized=False).run(seed=1)["y"].reliable


@pytest.mark.filterwarnings("ignore::vrtkit.VRTWarning")
def test_an_output_of_infinite_variance_rarely_misses_in_silence():
    crude = vr.Experiment({"x": stats.pareto(1.5)}, lambda x: x, 10_000)
    estimates = [crude.run(seed)["y"] for seed in range(200)]
    silent = [z.reliable and not z.interval()[0] < 3 < z.interval()[1] for z in estimates]
    assert np.mean(silent) < 0.05 + 4 * np.sqrt(0.05 * 0.95 / 200)
