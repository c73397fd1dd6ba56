"""Plans: a count of replications, or a precision to reach."""

from math import e

import numpy as np
import pytest
from scipy import stats

import vrtkit as vr

UNIFORM = {"u": stats.uniform()}
SQUARE = {"u": stats.uniform(), "v": stats.uniform()}
TECHNIQUES = [
    vr.identity(),
    vr.antithetic(),
    vr.control_variates(["u"]),
    vr.stratified("u"),
    vr.stratified("u", allocation="neyman"),
    vr.poststratified("u"),
    vr.exponential_tilting("u", tilt=1),
    vr.latin_hypercube(),
    vr.sobol("u"),
    vr.stratified("u", 4) >> vr.latin_hypercube(),
]


def half_width(estimate, confidence=0.95):
    low, high = estimate.interval(confidence)
    return (high - low) / 2


@pytest.mark.parametrize("plan", [0, -1, 1, 2.5, "100", None, True, np.nan, np.inf])
def test_a_bad_plan(plan):
    with pytest.raises(vr.DefinitionError, match=r"plan.*(whole number|too small)"):
        vr.Experiment(UNIFORM, np.exp, plan)


@pytest.mark.parametrize("plan", [1e6, np.int32(1000), 2])
def test_a_whole_number_of_any_type(plan):
    assert vr.Experiment(UNIFORM, np.exp, plan).run(seed=1).replications == plan


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"abs_tol": 0},
        {"rel_tol": -0.1},
        {"abs_tol": np.nan},
        {"abs_tol": 1, "confidence": 95},
        {"abs_tol": 1, "max_replications": 0.5},
    ],
    ids=str,
)
def test_a_bad_precision(options):
    with pytest.raises(vr.DefinitionError, match=r"tol|confidence|max_replications"):
        vr.Precision(**options)


@pytest.mark.parametrize(
    ("options", "allowed"),
    [
        ({"abs_tol": 0.004}, 0.004),
        ({"rel_tol": 0.002}, 0.002 * (e - 1)),
        ({"abs_tol": 0.004, "rel_tol": 1e-9}, 0.004),
        ({"abs_tol": 0.004, "confidence": 0.999}, 0.004),
    ],
    ids=str,
)
def test_a_precision_is_met_without_much_to_spare(options, allowed):
    plan = vr.Precision(**options)
    estimate = vr.Experiment(UNIFORM, np.exp, plan).run(seed=1)["y"]
    assert 0.8 * allowed < half_width(estimate, plan.confidence) <= allowed
    assert estimate.value == pytest.approx(e - 1, abs=4 * estimate.stderr)


@pytest.mark.parametrize("technique", TECHNIQUES, ids=str)
def test_each_round_extends_the_work_done(technique):
    seen = []

    def model(u, v):
        seen.append(u + 1j * v)
        return np.exp(u + v)

    better = technique(vr.Experiment(SQUARE, model, vr.Precision(abs_tol=0.003)))
    better.run(seed=0)  # the model's trial is over after this
    seen.clear()
    result = better.run(seed=1)
    points = np.concatenate(seen)
    assert len(seen) > 1
    assert len(points) == len(np.unique(points)) == result.replications
    assert half_width(result["y"]) <= 0.003
    assert result["y"].value == pytest.approx((e - 1) ** 2, abs=4 * result["y"].stderr)


def test_an_extended_run_is_the_run_of_that_length():
    result = vr.Experiment(UNIFORM, np.exp, vr.Precision(abs_tol=0.005)).run(seed=1)
    fixed = vr.Experiment(UNIFORM, np.exp, result.replications).run(seed=1)["y"]
    assert (result["y"].value, result["y"].stderr) == pytest.approx((fixed.value, fixed.stderr))


def test_an_extended_sobol_set_keeps_its_rate():
    plan = vr.Precision(abs_tol=1e-6, max_replications=2**20)  # crude sampling would need 10¹²
    estimate = vr.sobol()(vr.Experiment(UNIFORM, np.exp, plan)).run(seed=1)["y"]
    assert half_width(estimate) <= 1e-6
    assert estimate.value == pytest.approx(e - 1, abs=4 * estimate.stderr)


@pytest.mark.filterwarnings("ignore::vrtkit.VRTWarning")
@pytest.mark.parametrize(
    "other", [vr.identity(), vr.stratified("v", 2), vr.poststratified("v", 2)], ids=str
)
def test_added_randomisations_are_those_of_a_run_that_had_them_all(other):
    def run(plan, **options):
        crude = vr.Experiment(SQUARE, lambda u, v: np.exp(u + v), plan)
        return (vr.sobol(**options) >> other)(crude).run(seed=1)

    plan = vr.Precision(abs_tol=1e-12, max_replications=24 * 128)
    grown, fixed = run(plan), run(24 * 128, randomisations=24)
    assert grown.replications == fixed.replications == 24 * 128
    assert grown["y"].interval() == pytest.approx(fixed["y"].interval(), rel=1e-12)
    assert run(plan, randomisations=16).replications == 16 * 128


def test_every_statistic_must_meet_the_precision():
    asked = {"m": vr.Mean("u"), "p": vr.Probability("u", above=0.9), "q": vr.Quantile("u", 0.05)}
    result = vr.Experiment(UNIFORM, np.exp, vr.Precision(rel_tol=0.03), asked).run(seed=1)
    for estimate, exact in zip(result.values(), [0.5, 0.1, 0.05], strict=True):
        assert half_width(estimate) <= 0.03 * estimate.value
        assert estimate.value == pytest.approx(exact, abs=4 * estimate.stderr)


@pytest.mark.parametrize("payout", [1, 1000])
@pytest.mark.parametrize("tolerance", ["rel_tol", "abs_tol"])
def test_a_first_round_without_a_hit_does_not_end_the_run(tolerance, payout):
    exact = payout * 1e-4
    plan = vr.Precision(**{tolerance: 0.3 if tolerance == "rel_tol" else 0.3 * exact})
    estimate = vr.Experiment(UNIFORM, lambda u: payout * (u < 1e-4), plan).run(seed=1)["y"]
    assert estimate.value == pytest.approx(exact, abs=4 * estimate.stderr)


@pytest.mark.parametrize("technique", [vr.identity(), vr.stratified("u"), vr.sobol("u")], ids=str)
def test_a_relative_tolerance_on_a_mean_of_zero(technique):
    plan = vr.Precision(rel_tol=0.01, max_replications=50_000)
    with pytest.warns(vr.VRTWarning, match=r"'y'.*abs_tol"):
        result = technique(vr.Experiment(SQUARE, lambda u, v: u - v, plan)).run(seed=1)
    assert 25_000 < result.replications <= 50_000


def test_a_budget_too_small_for_the_precision():
    plan = vr.Precision(abs_tol=1e-6, max_replications=5001)
    with pytest.warns(vr.VRTWarning, match=r"'y'.*max_replications"):
        assert vr.antithetic()(vr.Experiment(UNIFORM, np.exp, plan)).run(1).replications == 5000
