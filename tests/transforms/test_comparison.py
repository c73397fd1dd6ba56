"""Comparing techniques with the crude experiment."""

import time
from math import e, exp, sqrt
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import stats

import vrtkit as vr

N = 50_000
UNIFORM = {"u": stats.uniform()}
VARIANCE = (e**2 - 1) / 2 - (e - 1) ** 2  # of exp(U)


@pytest.fixture
def spend(monkeypatch):
    """Stops the clock, so that time passes only when a model spends it."""
    spent = []
    monkeypatch.setattr(time, "perf_counter", lambda: sum(spent))
    return spent.append


def check(gain, exact):
    low, high = gain.ratio_interval
    assert low < gain.variance_ratio < high < 1.2 * low
    assert gain.variance_ratio == pytest.approx(exact, abs=high - low)  # about 4 standard errors


def test_variance_ratios(spend):
    crude = vr.Experiment(UNIFORM, lambda u: spend(len(u)) or np.exp(u), N)
    techniques = {"AV": vr.antithetic(), "CV": vr.control_variates(["u"])}
    comparison = vr.compare(crude, techniques, seed=1)
    check(comparison["AV"]["y"], VARIANCE / (VARIANCE + e - (e - 1) ** 2))
    check(comparison["CV"]["y"], VARIANCE / (VARIANCE - 3 * (3 - e) ** 2))
    assert comparison.crude == crude.run(seed=1)
    for name, row in comparison.items():
        assert row.classes == techniques[name].classes
        assert row["y"].estimate.value == pytest.approx(techniques[name](crude).run(1)["y"].value)
        assert row["y"].efficiency == pytest.approx(row["y"].variance_ratio)
        assert row["y"].verdict == "gain"


def test_a_weak_control_that_doubles_the_cost_is_a_loss(spend):
    inputs = {"x": stats.norm(), "z": stats.norm()}
    real = vr.Experiment(inputs, lambda x, z: spend(len(x)) or x + sqrt(3) * z, N)
    simple = vr.Experiment({"x": stats.norm()}, lambda x: spend(len(x)) or x, N)
    both = vr.alongside(real, {"simple": simple})
    comparison = vr.compare(both, {"CV": vr.external_controls({"simple.y": 0})}, seed=1)
    gain = comparison["CV"]["y"]
    check(gain, 4 / 3)
    assert (gain.efficiency, gain.verdict) == (pytest.approx(gain.variance_ratio / 2), "loss")
    assert "CV is a loss on 'y'" in str(comparison)


def test_each_statistic_has_its_own_verdict(spend):
    def model(u):
        spend(len(u))
        return {"even": (u - 0.5) ** 2, "monotone": np.exp(u)}

    comparison = vr.compare(vr.Experiment(UNIFORM, model, N), {"AV": vr.antithetic()}, seed=1)
    check(comparison["AV"]["even"], 0.5)
    assert [gain.verdict for gain in comparison["AV"].values()] == ["backfires", "gain"]
    assert "AV backfires on 'even'" in str(comparison)


@pytest.mark.parametrize(
    ("technique", "verdict"),
    [
        (vr.identity(), "unclear"),
        (vr.conditional_expectation("y", given=lambda u: 1 + u), "disagrees"),
        (vr.control_variates({"u": 0.6}), "disagrees"),
        (vr.importance_sampling({"u": stats.beta(1, 4)}), "unreliable"),
    ],
    ids=str,
)
def test_verdicts_that_claim_no_gain(technique, verdict):
    comparison = vr.compare(vr.Experiment(UNIFORM, np.exp, 5000), {"it": technique}, seed=1)
    assert comparison["it"]["y"].verdict == verdict


def test_the_ratio_for_an_event_that_the_crude_run_never_sees():
    crude = vr.Experiment({"x": stats.norm()}, lambda x: x > 6, N)
    comparison = vr.compare(crude, {"IS": vr.exponential_tilting("x", mean=6)}, seed=1)
    p, gain = stats.norm.sf(6), comparison["IS"]["y"]
    assert gain.variance_ratio == pytest.approx(p / (exp(36) * stats.norm.sf(12) - p * p), rel=0.05)
    assert "Warning (crude): 'y' had no hits" in str(comparison)


def test_ratios_under_a_precision_are_at_equal_replications():
    crude = vr.Experiment(UNIFORM, np.exp, vr.Precision(abs_tol=0.002))
    comparison = vr.compare(crude, [vr.stratified("u", 2)], seed=1)
    within = (e - 1 - 4 * (sqrt(e) - 1) ** 2) * (1 + e) / 2
    check(comparison["STRAT"]["y"], VARIANCE / within)


def test_a_technique_that_removes_all_the_variance():
    crude = vr.Experiment(UNIFORM, lambda u: u, 1000)
    comparison = vr.compare(crude, [vr.antithetic(), vr.control_variates(["u"])], seed=1)
    assert all(row["y"].variance_ratio > 1e12 for row in comparison.values())


def test_a_list_of_techniques_is_named_without_clashes():
    techniques = [vr.stratified("u", 2), vr.stratified("u", 5), vr.antithetic()]
    comparison = vr.compare(vr.Experiment(UNIFORM, np.exp, 1000), techniques, seed=1)
    assert list(comparison) == ["STRAT", "STRAT (2)", "AV"]


def test_without_a_seed_all_runs_share_a_fresh_one():
    comparison = vr.compare(vr.Experiment(UNIFORM, np.exp, 1000), [vr.antithetic()])
    assert comparison["AV"].result.seed == comparison.crude.seed


def test_odd_names_are_shown_literally():
    name, statistic = '<i>"A&V"\\ [red]', "待ち: {0} <&>"
    crude = vr.Experiment(UNIFORM, lambda u: {statistic: (u - 0.5) ** 2}, 1000)
    comparison = vr.compare(crude, {name: vr.antithetic()}, seed=1)
    page = "".join(ElementTree.fromstring(comparison._repr_html_()).itertext())
    for shown in (str(comparison), page):
        assert f"{name} backfires on '{statistic}'" in shown


@pytest.mark.parametrize(
    ("techniques", "message"),
    [
        ([vr.antithetic], r"antithetic\(\.\.\.\)"),
        ({"AV": None}, "'AV'"),
        ("AV", "'AV'"),
    ],
)
def test_what_is_no_technique_is_refused(techniques, message):
    with pytest.raises(vr.DefinitionError, match=message):
        vr.compare(vr.Experiment(UNIFORM, np.exp, 100), techniques)
