"""The advisor on dependent inputs, arrays and several statistics."""

import numpy as np
import pytest
from scipy import stats

import vrtkit as vr


def gains(crude, statistic=None):
    """Each element's variance ratio under the advice, whose code must rebuild it."""
    advice = vr.advise(crude, statistic, seed=1)
    better = eval(advice.code, {"vr": vr, "stats": stats})(crude)
    before, after = (each.run(seed=2).to_frame() for each in (crude, better))
    assert (
        abs(before.estimate - after.estimate) <= 4 * np.hypot(before.stderr, after.stderr)
    ).all()
    return (before.stderr / after.stderr) ** 2


@pytest.mark.parametrize(
    "inputs",
    [
        vr.joint({"a": stats.gamma(2), "b": stats.poisson(3)}, vr.copulas.Gumbel(2))
        | {"rate": 0.1},
        {"a": stats.gamma(2), "b": vr.Conditional(lambda a: stats.poisson(a)), "rate": 0.1},
    ],
    ids=["copula", "conditional"],
)
def test_dependent_inputs_gain(inputs):
    assert (
        gains(vr.Experiment(inputs, lambda a, b, rate: np.exp(-rate * (a + b)), 16_384))["y"] > 50
    )


def test_a_rare_event_under_a_copula_gets_a_proposal():
    inputs = vr.joint(dict.fromkeys("ab", stats.expon()), vr.copulas.Clayton(2))
    crude = vr.Experiment(
        inputs, lambda a, b: np.maximum(a, b), 40_000, {"p": vr.Probability("y", below=1e-6)}
    )
    estimate = vr.advise(crude, seed=1).best(crude).run(seed=2)["p"]
    assert (
        abs(estimate.value - (2 * stats.expon.cdf(1e-6) ** -2 - 1) ** -0.5)
        < 4 * estimate.stderr
        < 0.2e-6
    )


def test_every_element_of_an_array_gains():
    crude = vr.Experiment(
        {"z": vr.Input(stats.norm(), size=12)}, lambda z: np.exp(0.1 * z.cumsum(axis=1)), 16_384
    )
    assert gains(crude).min() > 20


@pytest.mark.filterwarnings("ignore::vrtkit.VRTWarning")
def test_common_numbers_that_help_one_statistic_and_harm_another_are_ruled_out():
    def system(sign):
        return vr.Experiment(
            {"x": vr.Stream(stats.norm())},
            lambda x: {"up": (z := x.entity(0).sample()), "down": sign * z},
            4000,
        )

    crude = vr.difference(system(1), system(-1))
    assert "common_random_numbers" in vr.advise(crude, "up", seed=1).code
    assert gains(crude, ["up", "down"]).min() > 0.8


@pytest.mark.filterwarnings("ignore:.*had no hits:vrtkit.VRTWarning")
def test_a_rare_probability_is_served_without_harm_to_a_mean():
    asked = {"mean": vr.Mean("y"), "p": vr.Probability("y", above=25)}
    crude = vr.Experiment(
        {"x": vr.Input(stats.expon(), size=4)}, lambda x: x.sum(axis=1), 65_536, asked
    )
    before, after = crude.run(seed=2), vr.advise(crude, list(asked), seed=1).best(crude).run(seed=2)
    assert (
        abs(after["p"].value - stats.gamma(4).sf(25))
        < 4 * after["p"].stderr
        < 0.3 * after["p"].value
    )
    assert after["mean"].stderr < before["mean"].stderr
