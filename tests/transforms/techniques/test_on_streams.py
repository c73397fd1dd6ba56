"""Techniques give the right estimate on a model that takes a random number of draws."""

import math

import numpy as np
import pytest
from scipy import stats

import vrtkit as vr


def near(estimate, exact):
    assert abs(estimate.value - exact) < 4 * estimate.stderr, estimate


def renewals(gap):
    """One more than a Poisson count of mean 2, if the gaps are unit exponentials."""
    count, clock = 1, gap.sample()
    while clock < 2:
        count, clock = count + 1, clock + gap.sample()
    return {"count": count, "mean gap": clock / count}


def counting(plan=4000, **asked):
    inputs = {"gap": vr.Stream(stats.expon(), leading=4)}
    return vr.Experiment(inputs, renewals, plan, asked or {"count": vr.Mean("count")})


RARE = stats.poisson(2).sf(9)


@pytest.mark.parametrize(
    "technique",
    [
        vr.antithetic(),
        vr.stratified("gap"),
        vr.poststratified("gap"),
        vr.latin_hypercube(),
        vr.sobol(),
        vr.control_variates(["gap"]),
        vr.control_variates({"gap": 1}),
        vr.control_variates(["gap[1]"]),
    ],
    ids=repr,
)
def test_a_technique_keeps_the_mean_and_cuts_the_error(technique):
    estimate = technique(counting()).run(1)["count"]
    near(estimate, 3)
    assert estimate.stderr < math.sqrt(2 / 4000)


def test_the_mean_of_a_random_number_of_draws_is_the_biased_control():
    with pytest.warns(vr.VRTWarning, match="mean gap"):
        naive = vr.control_variates({"mean gap": 1})(counting()).run(1)["count"]
    assert abs(naive.value - 3) > 10 * naive.stderr


@pytest.mark.filterwarnings("ignore:The weighted values")  # no interval is used
def test_the_ratio_is_that_of_just_the_draws_taken():
    def model(gap):
        gap.sample(stats.norm())
        return gap.entity("x").sample() + renewals(gap)["count"]

    proposal = stats.expon(scale=1.2)
    crude = vr.Experiment({"gap": vr.Stream(stats.expon(), leading=4)}, model, 500)
    experiment = vr.importance_sampling({"gap": proposal})(crude)
    sample = experiment.sample(1)
    weights = [np.prod(1.2 * np.exp(x / 1.2 - x)) for x in sample.inputs["gap"]]
    assert experiment.run(1)["y"].value == pytest.approx(np.mean(weights * sample.outputs["y"]))


@pytest.mark.parametrize(
    "technique",
    [
        vr.importance_sampling({"gap": stats.expon(scale=0.2)}),
        vr.importance_sampling({"gap": stats.expon(scale=0.2)}) >> vr.antithetic(),
        vr.exponential_tilting("gap", tilt=-4),
        vr.cross_entropy(),
    ],
    ids=repr,
)
def test_importance_sampling_finds_a_rare_event(technique):
    def tenth(gap):
        count, clock = 1, gap.sample()
        while clock < 2 and count < 10:
            count, clock = count + 1, clock + gap.sample()
        return count + (clock < 2)

    asked = {"p": vr.Probability("y", above=10)}
    crude = vr.Experiment({"gap": vr.Stream(stats.expon(), leading=4)}, tenth, 8000, asked)
    estimate = technique(crude).run(1)["p"]
    near(estimate, RARE)
    assert estimate.stderr < 0.1 * RARE


def test_a_what_if_follows_the_number_of_draws():
    result = vr.what_if("slow", {"gap": stats.expon(scale=0.9)})(counting()).run(1)
    near(result["count | slow"], 1 + 2 / 0.9)
