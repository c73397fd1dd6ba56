"""Stratified sampling and poststratification."""

from math import e, sqrt

import numpy as np
import pytest
from scipy import stats

import vrtkit as vr

N = 100_000
TENTHS = np.linspace(0, 1, 11)
UNEVEN = np.array([0, 0.1, 0.5, 1])


def exp_u(plan=N, statistics=None):
    return vr.Experiment({"u": stats.uniform()}, lambda u: np.exp(u), plan, statistics)


def within(edges):
    """The probability of each stratum of U, and the standard deviation of exp(U) in it."""
    p = np.diff(edges)
    return p, np.sqrt(np.diff(np.exp(2 * edges)) / (2 * p) - (np.diff(np.exp(edges)) / p) ** 2)


def check(estimate, exact, variance):
    """`variance` is per replication. For these laws, 3% is over 4 standard errors of a stderr."""
    assert estimate.value == pytest.approx(exact, abs=4 * estimate.stderr)
    assert estimate.stderr == pytest.approx(sqrt(variance / N), rel=0.03)


@pytest.fixture(params=[vr.stratified, vr.poststratified])
def either(request):
    return request.param


def test_classes():
    assert vr.stratified("u").classes == ("SA", "EI")
    assert vr.poststratified("u").classes == ("AI", "EI")


@pytest.mark.parametrize(
    ("options", "edges"),
    [({}, TENTHS), ({"strata": 2}, TENTHS[::5]), ({"boundaries": [0.1, 0.5]}, UNEVEN)],
)
def test_only_the_variance_within_strata_is_left(either, options, edges):
    p, sigma = within(edges)
    check(either("u", **options)(exp_u()).run(seed=1)["y"], e - 1, p @ sigma**2)


def test_given_allocation():
    p, sigma = within(UNEVEN)
    technique = vr.stratified("u", boundaries=[0.1, 0.5], allocation=[2, 1, 1])
    result = technique(exp_u()).run(seed=1)
    assert result.allocation == (N // 2, N // 4, N // 4)
    check(result["y"], e - 1, (p * sigma) ** 2 @ [2, 4, 4])


def test_neyman_allocation_counts_its_pilot():
    p, sigma = within(UNEVEN)
    result = vr.stratified("u", boundaries=[0.1, 0.5], allocation="neyman")(exp_u()).run(seed=1)
    main = sum(result.allocation)
    assert main < main + result.pilot_replications == result.replications <= N
    check(result["y"], e - 1, (p * sigma) ** 2 @ (N / np.array(result.allocation)))
    # Proportional allocation would give each replication 1.16 times the least variance.
    assert main * result["y"].stderr ** 2 < 1.05 * (p @ sigma) ** 2


@pytest.mark.parametrize(("statistic", "busiest"), [("low", 0), ("high", 3)])
def test_neyman_allocation_for_one_statistic(statistic, busiest):
    crude = vr.Experiment({"u": stats.uniform()}, lambda u: {"low": (1 - u) ** 4, "high": u**4}, N)
    result = vr.stratified("u", 4, allocation="neyman", statistic=statistic)(crude).run(seed=1)
    assert np.argmax(result.allocation) == busiest
    assert result[statistic].value == pytest.approx(0.2, abs=4 * result[statistic].stderr)


@pytest.mark.parametrize(
    ("law", "options"),
    [(stats.binom(3, 0.5), {}), (stats.bernoulli(0.03), {}), (stats.randint(1, 7), {"strata": 6})],
)
def test_a_discrete_input_is_cut_between_its_values(either, law, options):
    crude = vr.Experiment({"k": law, "z": stats.norm()}, lambda k, z: 10 * k + z, N)
    check(either("k", **options)(crude).run(seed=1)["y"], 10 * law.mean(), 1)


def test_a_boundary_belongs_to_the_stratum_below(either):
    crude = vr.Experiment({"k": stats.poisson(2), "z": stats.norm()}, lambda k, z: (k > 1) + z, N)
    check(either("k", boundaries=[1])(crude).run(seed=1)["y"], stats.poisson(2).sf(1), 1)


def test_several_inputs_make_a_grid():
    crude = vr.Experiment({"u": stats.uniform(), "v": stats.uniform()}, lambda u, v: u + v, N)
    result = vr.stratified(["u", "v"], 5)(crude).run(seed=1)
    assert result.allocation == (N // 25,) * 25
    check(result["y"], 1, 2 / (12 * 25))


@pytest.mark.parametrize(("element", "left"), [("x", 9.01), ("x[1]", 1.09), ("x[-1]", 1.09)])
def test_one_element_of_an_array(either, element, left):
    crude = vr.Experiment({"x": vr.Input(stats.uniform(), size=2)}, lambda x: x @ [1, 3], N)
    check(either(element)(crude).run(seed=1)["y"], 2, left / 12)


def test_thousands_of_strata():
    crude = vr.Experiment({"u": stats.uniform()}, lambda u: u, N)
    check(vr.stratified("u", 5000)(crude).run(seed=1)["y"], 0.5, 1 / (12 * 5000**2))


@pytest.mark.filterwarnings("ignore::vrtkit.VRTWarning")  # a run that warns is no silent miss
def test_small_strata_of_an_unbounded_output_give_an_honest_interval():
    call = vr.Experiment(
        {"z": stats.norm()}, lambda z: np.maximum(np.exp(z / 5 - 0.02) - 1, 0), 4000
    )
    better, exact = vr.stratified("z", 1000)(call), 2 * stats.norm.cdf(0.1) - 1
    estimates = [better.run(seed)["y"] for seed in range(400)]
    misses = [z.reliable and not z.interval()[0] < exact < z.interval()[1] for z in estimates]
    assert np.mean(misses) < 0.05 + 4 * sqrt(0.05 * 0.95 / 400)


def test_strata_of_known_mean_are_not_sampled():
    crude = vr.Experiment({"u": stats.uniform()}, lambda u: np.maximum(u, 0.9), N)
    better = vr.stratified("u", boundaries=[0.9], stratum_means={0: 0.9})(crude)
    assert better.sample(seed=1).inputs["u"].min() > 0.9
    check(better.run(seed=1)["y"], 0.905, 0.1**4 / 12)


def test_stratum_means_of_several_statistics():
    asked = {"mean": vr.Mean("u"), "p": vr.Probability("u", above=0.75)}
    technique = vr.stratified("u", boundaries=[0.5], stratum_means={0: {"mean": 0.25, "p": 0}})
    result = technique(exp_u(statistics=asked)).run(seed=1)
    check(result["mean"], 0.5, 0.5**4 / 12)
    check(result["p"], 0.25, 0.5**4)


def test_poststrata_of_an_output():
    p, sigma = within(UNEVEN)
    technique = vr.poststratified("y", boundaries=np.exp([0.1, 0.5]), probabilities=p)
    check(technique(exp_u()).run(seed=1)["y"], e - 1, p @ sigma**2)


def test_poststratification_is_the_weighted_sum_of_means():
    drawn = exp_u(200).sample(seed=1)
    y, low = drawn.outputs["y"], drawn.inputs["u"] <= 0.3
    estimate = vr.poststratified("u", boundaries=[0.3])(exp_u(200)).run(seed=1)["y"]
    assert estimate.value == pytest.approx(0.3 * y[low].mean() + 0.7 * y[~low].mean())


def test_wrong_probabilities_of_poststrata_are_named():
    technique = vr.poststratified("y", boundaries=[2], probabilities=[0.5, 0.5])  # truly 0.69
    with pytest.warns(vr.VRTWarning, match="'y'"):
        assert not technique(exp_u()).run(seed=1)["y"].reliable


def test_sparse_poststrata_are_merged():
    with pytest.warns(vr.VRTWarning, match=r"'u'.*merged"):
        estimate = vr.poststratified("u", boundaries=[1e-9, 0.5])(exp_u()).run(seed=1)["y"]
    p, sigma = within(TENTHS[::5])
    check(estimate, e - 1, p @ sigma**2)


def test_strata_of_one_member_still_give_an_error():
    with pytest.warns(vr.VRTWarning, match="merged"):
        estimate = vr.stratified("u", 100)(exp_u(100)).run(seed=1)["y"]
    p, sigma = within(np.linspace(0, 1, 101))
    assert sqrt(p @ sigma**2 / 100) < estimate.stderr < 0.01
    assert estimate.value == pytest.approx(e - 1, abs=4 * estimate.stderr)


@pytest.mark.parametrize(
    ("technique", "message"),
    [
        (vr.stratified("uu"), "Did you mean 'u'"),
        (vr.stratified("u", 101), "too small for 101 strata"),
        (vr.stratified("u", boundaries=[0.5, 2]), "empty|no probability"),
        (vr.stratified("u", 3, allocation=[1, 1]), "2 shares"),
        (vr.stratified("u", boundaries=[0.5], stratum_means={2: 1}), "numbered 0 to 1"),
        (vr.poststratified("y"), "probabilities="),
    ],
    ids=str,
)
def test_refusals(technique, message):
    with pytest.raises(vr.CompositionError, match=message):
        technique(exp_u(100))


@pytest.mark.filterwarnings("ignore::vrtkit.VRTWarning")
@pytest.mark.parametrize(("strata", "plan"), [(100, 150), (20, 50)])
def test_sparse_poststrata_are_merged_without_bias(strata, plan):
    better = vr.poststratified("u", strata)(exp_u(plan))
    ends = np.array([better.run(seed)["y"].interval() for seed in range(200)])
    covered = np.mean((ends[:, 0] < e - 1) & (e - 1 < ends[:, 1]))
    assert covered > 0.95 - 4 * sqrt(0.05 * 0.95 / 200)
