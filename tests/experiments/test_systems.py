"""Several systems in one experiment."""

from math import log, sqrt

import numpy as np
import pytest
from scipy import stats

import vrtkit as vr

N = 100_000


def system(scale, plan=N, statistics=None):
    return vr.Experiment({"x": stats.expon(scale=scale)}, lambda x: x, plan, statistics)


def test_a_difference_has_the_shared_statistics_and_the_first_plan():
    a = system(2, 1000, {"mean": vr.Mean("y"), "p": vr.Probability("y", above=1)})
    result = vr.difference(a, system(1, 50, {"mean": vr.Mean("y")})).run(seed=1)
    assert (list(result), result.replications) == (["mean"], 1000)


@pytest.mark.parametrize("technique", [vr.identity(), vr.common_random_numbers()], ids=str)
def test_differences_of_every_kind_of_statistic(technique):
    asked = {
        "p": vr.Probability("y", above=log(4)),
        "given": vr.Mean("y", given=vr.Probability("y", above=1)),
        "smooth": vr.Smooth(lambda y: y**2),
        "quantile": vr.Quantile("y", 0.9),
        "tail": vr.TailMean("y", 0.9),
    }
    both = vr.difference(system(1, N, asked), system(2, N, asked))
    exact = {"p": -0.25, "given": -1, "smooth": -3, "quantile": -log(10), "tail": -1 - log(10)}
    for name, estimate in technique(both).run(seed=1).items():
        assert estimate.value == pytest.approx(exact[name], abs=4 * estimate.stderr), name
        assert estimate.interval()[1] < 0.9 * exact[name]


@pytest.mark.parametrize(
    ("baseline", "exact"),
    [
        (None, {"y: S - M": -1, "y: S - L": -3, "y: M - L": -2}),
        ("M", {"y: S - M": -1, "y: L - M": 2}),
    ],
)
def test_three_systems_on_common_numbers(baseline, exact):
    three = vr.differences({"S": system(1), "M": system(2), "L": system(4)}, baseline=baseline)
    result = vr.common_random_numbers()(three).run(seed=1)
    assert list(result) == list(exact)
    for name, estimate in result.items():
        assert estimate.value == pytest.approx(exact[name], abs=4 * estimate.stderr)
        assert estimate.stderr == pytest.approx(abs(exact[name]) / sqrt(N), rel=4 * sqrt(2 / N))


def test_simultaneous_intervals_hold_together():
    normal = vr.Experiment({"x": stats.norm()}, lambda x: x, 1000)
    four = vr.differences(dict.fromkeys("ABCD", normal))
    intervals = [four.run(seed).intervals(0.8).values() for seed in range(200)]
    held = sum(all(low < 0 < high for low, high in each) for each in intervals)
    assert held / 200 > 0.8 - 4 * sqrt(0.8 * 0.2 / 200)  # separate intervals reach only 0.43


@pytest.mark.parametrize("technique", [vr.identity(), vr.common_random_numbers()], ids=str)
def test_a_trace_is_a_common_input(technique):
    demand = np.random.default_rng(1).poisson(20, 500)
    a, b = (
        vr.Experiment({"d": vr.Trace(demand)}, lambda d, stock=stock: np.minimum(d, stock), 500)
        for stock in (22, 18)
    )
    estimate = technique(vr.difference(a, b)).run(seed=1)["y"]
    paired = np.minimum(demand, 22) - np.minimum(demand, 18)
    assert (estimate.value, estimate.stderr) == pytest.approx((paired.mean(), stats.sem(paired)))


def test_a_technique_can_reach_one_system_alone():
    # Pairs scale the variance of an exponential by 2 − π²/6.
    estimate = vr.antithetic("a.x")(vr.difference(system(2), system(1))).run(seed=1)["y"]
    assert estimate.stderr == pytest.approx(sqrt((4 * (2 - np.pi**2 / 6) + 1) / N), rel=0.03)


def test_common_numbers_with_importance_sampling():
    asked = {"p": vr.Probability("y", above=20)}
    both = vr.difference(system(1.1, N, asked), system(1, N, asked))
    technique = vr.common_random_numbers() >> vr.importance_sampling({"x": stats.expon(scale=20)})
    estimate = technique(both).run(seed=1)["p"]
    assert estimate.value == pytest.approx(np.exp(-20 / 1.1) - np.exp(-20), abs=4 * estimate.stderr)
    assert estimate.stderr < 0.03 * estimate.value


def test_a_difference_of_probabilities_without_a_hit_has_an_interval_of_positive_width():
    asked = {"p": vr.Probability("y", above=30)}
    with pytest.warns(vr.VRTWarning, match="'p'"):
        result = vr.difference(system(2, 1000, asked), system(1, 1000, asked)).run(seed=1)
    low, high = result["p"].interval()
    assert low < 0 < high


def test_a_system_alongside_does_not_run_until_it_is_read():
    calls = []
    other = vr.Experiment({"x": stats.expon()}, lambda x: calls.append(x) or x, 100)
    both = vr.alongside(system(2), {"other": other})
    calls.clear()
    assert both.run(seed=1) == system(2).run(seed=1)
    assert not calls


@pytest.mark.parametrize(
    ("join", "message"),
    [
        (lambda a: vr.difference(a, 3), "'b' must be an Experiment"),
        (lambda a: vr.difference(a, vr.antithetic()(a)), "'b' has been transformed"),
        (lambda a: vr.difference(a, system(1, N, {"m": vr.Mean("y")})), "share no statistic"),
        (lambda a: vr.differences({"only": a}), "at least two"),
        (lambda a: vr.differences([a, a]), "mapping"),
        (lambda a: vr.differences({"old": a, "new": a}, baseline="odl"), "Did you mean 'old'"),
    ],
)
def test_a_bad_join(join, message):
    with pytest.raises(vr.DefinitionError, match=message):
        join(system(1))
