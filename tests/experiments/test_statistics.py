"""Each kind of statistic, crude and under each technique."""

from math import exp, log, sqrt

import numpy as np
import pytest
from scipy import stats

import vrtkit as vr

N = 100_000
HIGH = vr.Probability("y", above=2)
# For an exponential Y: each statistic, its value, and its asymptotic variance per replication.
EXPONENTIAL = {
    "mean": (vr.Mean("y"), 1, 1),
    "above": (HIGH, exp(-2), exp(-2) * (1 - exp(-2))),
    "below": (vr.Probability("y", below=log(4)), 0.75, 3 / 16),
    "between": (vr.Probability("y", above=log(2), below=log(4)), 0.25, 3 / 16),
    "given": (vr.Mean("y", given=HIGH), 3, exp(2)),
    "ratio": (vr.Ratio("square", "y"), 2, 8),
    "smooth": (vr.Smooth(lambda y, square: square - y**2), 1, 8),
    "log": (vr.Smooth(lambda y: log(y)), 0, 1),
    "quantile": (vr.Quantile("y", 0.9), log(10), 9),
    "low quantile": (vr.Quantile("y", 0.25), log(4 / 3), 1 / 3),
    "tail": (vr.TailMean("y", 0.9), 1 + log(10), 19),
    "low tail": (vr.TailMean("y", 0.5, tail="lower"), 1 - log(2), 3 - 4 * log(2)),
}
ASKED = {name: statistic for name, (statistic, _, _) in EXPONENTIAL.items()}


def exponential(plan):
    """Y is a gamma variate times a uniform, so that no one input fixes it."""
    inputs = {"g": stats.gamma(2), "u": stats.uniform()}
    return vr.Experiment(inputs, lambda g, u: {"y": g * u, "square": (g * u) ** 2}, plan, ASKED)


def one(law, statistic, plan, technique=None):
    crude = vr.Experiment({"x": law}, lambda x: x, plan, {"z": statistic})
    return (technique or vr.identity())(crude).run(seed=1)["z"]


def test_crude_values_and_standard_errors():
    result = exponential(N).run(seed=1)
    for name, (statistic, exact, variance) in EXPONENTIAL.items():
        # Four standard errors of a stderr: a density rests on 400 values, a variance on Y⁴.
        rel = 0.2 if isinstance(statistic, vr.Quantile | vr.Ratio | vr.Smooth) else 0.06
        assert result[name].value == pytest.approx(exact, abs=4 * sqrt(variance / N)), name
        assert result[name].stderr == pytest.approx(sqrt(variance / N), rel=rel), name


@pytest.mark.parametrize(
    "technique",
    [
        vr.antithetic(),
        vr.antithetic(size=4),
        vr.swapped("g", "u"),
        vr.control_variates(["g", "u"]),
        vr.control_variates(["g"], fit="jackknife"),
        vr.stratified("g"),
        vr.stratified("g", allocation="neyman"),
        vr.poststratified("g"),
        vr.latin_hypercube(randomisations=64),
        vr.sobol(randomisations=64),
        vr.exponential_tilting("g", tilt=0.3),
        vr.exponential_tilting("g", tilt=0.3, self_normalised=True, defensive=0.2),
        vr.cross_entropy("mean", defensive=0.2),
        vr.exponential_tilting("g", tilt=0.3) >> vr.stratified("u") >> vr.control_variates(["g"]),
    ],
    ids=str,
)
def test_every_statistic_under_a_technique(technique):
    result = technique(exponential(2**15)).run(seed=1)
    for name, (_, exact, variance) in EXPONENTIAL.items():
        estimate = result[name]
        assert estimate.value == pytest.approx(exact, abs=4 * estimate.stderr), name
        assert estimate.stderr < 3 * sqrt(variance / 2**15), name
        low, high = estimate.interval(0.9999)
        assert low < exact < high, name


def test_conditioning_serves_ratios_and_smooth_functions():
    inputs = {"x": stats.uniform(1, 1), "z": stats.norm()}
    asked = {"ratio": vr.Ratio("y", "x"), "smooth": vr.Smooth(lambda y: y**2)}
    crude = vr.Experiment(inputs, lambda x, z: 1 + z + x, N, asked)
    result = vr.conditional_expectation("y", given=lambda x: 1 + x)(crude).run(seed=1)
    for name, exact, slope in [("ratio", 5 / 3, 4 / 9), ("smooth", 6.25, 5)]:
        assert result[name].value == pytest.approx(exact, abs=4 * result[name].stderr)
        assert result[name].stderr == pytest.approx(slope / sqrt(12 * N), rel=0.01)


@pytest.mark.parametrize("p", [0.05, 0.5, 0.9, 0.9504])
def test_a_quantile_is_the_least_value_that_reaches_p(p):
    y = vr.Experiment({"x": stats.norm()}, lambda x: x, 1000).sample(seed=1).outputs["y"]
    assert one(stats.norm(), vr.Quantile("y", p), 1000).value == np.sort(y)[int(1000 * p - 1e-9)]


def test_a_discrete_output():
    law, k = stats.poisson(3), np.arange(6, 50)
    assert one(law, vr.Quantile("y", 0.9), N).value == 5
    tail = one(law, vr.TailMean("y", 0.9), N)
    assert tail.value == pytest.approx(5 + (k - 5) @ law.pmf(k) / 0.1, abs=4 * tail.stderr)
    strict = one(law, vr.Probability("y", above=2, below=4), N)
    assert strict.value == pytest.approx(law.pmf(3), abs=4 * strict.stderr)


def test_a_quantile_at_an_atom_is_no_cause_for_doubt():
    assert one(stats.binom(3, 0.5), vr.Quantile("y", 0.95), 10_000).interval() == (3, 3)


def test_a_quantile_on_the_edge_of_a_stratum_is_no_cause_for_doubt():
    estimate = one(stats.norm(), vr.Quantile("y", 0.9), 4000, vr.stratified("x"))
    assert estimate.value == pytest.approx(stats.norm.ppf(0.9), abs=4 * estimate.stderr)


def test_a_quantile_ignores_an_infinite_tail():
    asked = {"median": vr.Quantile("y", 0.5)}
    crude = vr.Experiment({"x": stats.expon()}, lambda x: np.where(x > 3, np.inf, x), N, asked)
    assert crude.run(seed=1)["median"].value == pytest.approx(log(2), abs=4 / sqrt(N))


@pytest.mark.parametrize(
    "statistic",
    [
        vr.Quantile("y", 0.999),
        vr.TailMean("y", 0.999),
    ],
    ids=["quantile", "tail mean"],
)
def test_a_tail_beyond_the_sample_has_no_upper_bound(statistic):
    with pytest.warns(vr.VRTWarning, match="'z'"):
        estimate = one(stats.norm(), statistic, 100)
    assert not estimate.reliable
    assert estimate.interval()[1] == np.inf


@pytest.mark.parametrize(("above", "value", "said"), [(9, 0, "no hits"), (-9, 1, "only hits")])
@pytest.mark.parametrize(
    "technique",
    [vr.identity(), vr.antithetic(), vr.stratified("x"), vr.sobol(), vr.control_variates(["x"])],
    ids=str,
)
def test_no_hits_or_all_hits(technique, above, value, said):
    with pytest.warns(vr.VRTWarning, match=f"'z' had {said}"):
        estimate = one(stats.norm(), vr.Probability("y", above=above), 1024, technique)
    low, high = estimate.interval()
    assert estimate.value == pytest.approx(value)
    assert 0 <= low <= value <= high <= 1
    assert 3 / 1024 < high - low < 0.01
    assert not estimate.reliable


@pytest.mark.parametrize(
    "statistic",
    [
        vr.Mean("y", given=vr.Probability("y", above=9)),
        vr.Ratio("x", "y"),
        vr.Smooth(lambda y: np.log(y - 9)),
        vr.Smooth(lambda y: 1 / y),
    ],
    ids=["empty event", "denominator", "undefined", "pole"],
)
def test_a_function_that_is_far_from_linear_warns(statistic):
    with pytest.warns(vr.VRTWarning, match="'z'"):
        assert not one(stats.norm(), statistic, 1000).reliable


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: vr.Probability("y"), "above="),
        (lambda: vr.Probability("y", above=2, below=1), "above < below"),
        (lambda: vr.Probability("y", above=np.nan), "threshold"),
        (lambda: vr.Quantile("y", 95), "between 0 and 1"),
        (lambda: vr.TailMean("y", 0.9, tail="left"), "'lower'"),
        (lambda: vr.Mean("y", given="x > 1"), "vr.Probability"),
        (lambda: vr.Ratio("y", 2), "string"),
        (lambda: one(stats.norm(), vr.Smooth(3), 100), "function"),
    ],
)
def test_a_bad_statistic(make, message):
    with pytest.raises(vr.DefinitionError, match=message):
        make()
