"""Conditional laws and fixed parameters. Estimates must be within 4 standard errors."""

import numpy as np
import pytest
from scipy import stats

import vrtkit as vr
from vrtkit.experiments.laws.family import STANDARD_NORMAL
from vrtkit.experiments.laws.numerics import counts, gammas

RATE = stats.gamma(3, scale=2)
CLAIMS = {"n": vr.Conditional(lambda rate: stats.poisson(rate)), "rate": RATE}
NORMAL = STANDARD_NORMAL.inverter(10**6, 1)


def assert_near(estimate, exact):
    assert abs(estimate.value - exact) <= 4 * estimate.stderr


@pytest.mark.parametrize(
    "technique",
    [
        vr.identity(),
        vr.antithetic(),
        vr.latin_hypercube(),
        vr.stratified(["n", "rate"], 4),
        vr.poststratified("n", 5),
        vr.control_variates(["rate"]),
        vr.exponential_tilting("rate", tilt=0.05),
        vr.importance_sampling({"n": stats.nbinom(2, 0.25)}, defensive=0.3),
        vr.importance_sampling(
            {"n": vr.Conditional(lambda rate: stats.poisson(1.1 * rate))}, defensive=0.2
        ),
        vr.cross_entropy("n", defensive=0.2) >> vr.control_variates(["n"]),
    ],
    ids=str,
)
def test_the_reference_values_under_every_technique(technique):
    crude = vr.Experiment(
        CLAIMS, lambda n: {"n": n, "spread": (n - 6) ** 2, "none": n == 0}, 60_000
    )
    result = technique(crude).run(seed=1)
    for name, exact in {"n": 6, "spread": 18, "none": 1 / 27}.items():
        assert_near(result[name], exact)


@pytest.mark.parametrize(
    "law",
    [
        lambda p: stats.norm(p, 2 * p),
        lambda p: stats.Normal(mu=p, sigma=2),
        lambda p: stats.expon(scale=p),
        lambda p: stats.lognorm(p, scale=3),
        lambda p: stats.gamma(2, scale=p),
        lambda p: stats.gamma(10 * p, loc=1),
        lambda p: stats.chi2(10 * p),
        lambda p: stats.beta(p, 2),
        lambda p: stats.poisson(80 * p, loc=0.5),
        lambda p: stats.binom(12, p),
        lambda p: stats.bernoulli(p),
        lambda p: stats.nbinom(3, p),
        lambda p: stats.truncate(stats.Normal(mu=p), lb=0),
    ],
)
def test_each_row_is_its_own_laws_quantile_of_its_uniform(law):
    def drawn(x):
        return (
            vr.Experiment({"p": stats.uniform(0.05, 0.9), "x": x}, lambda p: p, 500)
            .sample(1)
            .inputs
        )

    found, u = (
        drawn(vr.Input(vr.Conditional(law), size=2)),
        drawn(vr.Input(stats.uniform(), size=2))["x"],
    )
    own = law(found["p"][:, None])
    np.testing.assert_allclose(found["x"], (getattr(own, "ppf", None) or own.icdf)(u), 1e-8, 1e-9)


def test_the_fast_inverses_agree_with_scipy():
    rng = np.random.default_rng(0)
    u, size = rng.random(30_000), np.exp(rng.uniform(-5, 9, 30_000))
    np.testing.assert_array_equal(counts.poisson(u, size, NORMAL), stats.poisson.ppf(u, size))
    n, p = np.floor(size), rng.random(30_000).round(2)
    np.testing.assert_array_equal(counts.binomial(u, n, p), stats.binom.ppf(u, n, p))
    np.testing.assert_allclose(
        gammas.quantile(u, size, NORMAL, 10**6), stats.gamma.ppf(u, size), 1e-9
    )
    far = counts.poisson(np.full(2, -1e-30), np.array([3.0, 300.0]), NORMAL)
    assert (stats.poisson.sf(far, [3, 300]) <= 1e-30).all()
    assert (stats.poisson.sf(far - 1, [3, 300]) > 1e-30).all()


def test_a_hierarchy_on_a_copula_in_any_order():
    inputs = {
        "x": vr.Conditional(lambda level, b: stats.norm(level + b[:, None], [1, 2, 3])),
        "level": vr.Conditional(lambda a, gain=1: stats.norm(gain * a[:, None] + np.zeros(3))),
        **vr.joint(dict.fromkeys("ab", stats.norm()), vr.copulas.Gaussian(correlation=0.5)),
        "gain": 2,
    }
    crude = vr.Experiment(inputs, lambda x: x[:, 2] ** 2, 30_000)
    assert crude.inputs["x"].shape == (3,)
    for technique in (vr.brownian_bridge("x"), vr.importance_sampling({"a": stats.norm(0, 1.3)})):
        assert_near(technique(crude).run(seed=1)["y"], 7 + 1 + 9)


def test_a_function_of_single_values_may_return_any_distribution():
    kinds = {"rain": vr.Empirical({"crash": 1, "none": 1}), "sun": vr.Empirical(["none"])}
    costs = {"crash": stats.expon(scale=10), "none": 0}
    inputs = {
        "weather": vr.Empirical(["rain", "sun", "sun"]),
        "kind": vr.Conditional(lambda weather: kinds[weather]),
        "cost": vr.Conditional(lambda kind: costs[kind]),
    }
    crude = vr.Experiment(inputs, lambda cost, kind: {"y": cost, "crash": kind == "crash"}, 20_000)
    for technique in (
        vr.control_variates(["cost"]),
        vr.importance_sampling({"weather": vr.Empirical(["rain", "sun"])}),
    ):
        result = technique(crude).run(seed=1)
        assert_near(result["y"], 10 / 6)
        assert_near(result["crash"], 1 / 6)


def test_a_dirichlet_multinomial():
    inputs = {
        "p": stats.dirichlet([1, 2, 3]),
        "k": vr.Conditional(lambda p: stats.multinomial(4, p)),
    }
    crude = vr.Experiment(inputs, lambda k: k[:, 0] * k[:, 1], 20_000)
    for technique in (
        vr.control_variates(["k[0]"]),
        vr.importance_sampling({"p": stats.dirichlet([1, 2, 2])}),
    ):
        assert_near(technique(crude).run(seed=1)["y"], 12 / 21)


def test_a_stream_with_an_uncertain_parameter():
    def arrivals(gap):
        count, clock = 0, gap.sample()
        while clock < 1:
            count, clock = count + 1, clock + gap.sample()
        return {"y": count, "none": count == 0}

    def gaps(factor):
        return vr.Conditional(lambda rate: stats.expon(scale=factor / rate))

    crude = vr.Experiment({"rate": RATE, "gap": vr.Stream(gaps(1), leading=4)}, arrivals, 3000)
    for technique in (
        vr.control_variates(["gap", "rate"]),
        vr.importance_sampling({"gap": gaps(0.9)}),
    ):
        result = technique(crude).run(seed=1)
        assert_near(result["y"], 6)
        assert_near(result["none"], 1 / 27)


def test_cross_entropy_climbs_through_a_conditional_law():
    crude = vr.Experiment(CLAIMS, lambda n: n, 20_000, {"p": vr.Probability("y", above=70)})
    estimate = vr.cross_entropy()(crude).run(seed=1)["p"]
    assert_near(estimate, stats.nbinom(3, 1 / 3).sf(70))
    assert estimate.stderr < 0.1 * estimate.value


def test_systems_have_their_own_parents_and_a_model_may_write_into_them():
    def model(n, rate):
        rate[:] = -1
        return n

    a, b = (
        vr.Experiment(CLAIMS | {"rate": stats.gamma(3, scale=s)}, model, 10_000) for s in (2, 1.5)
    )
    technique = vr.common_random_numbers() >> vr.control_variates(["a.n"])
    assert_near(technique(vr.difference(a, b)).run(seed=1)["y"], 1.5)


def test_new_parents_show_as_a_change_of_dependence():
    crude = vr.Experiment(CLAIMS, lambda n: n, 100)
    assert "DI" in vr.dr.Replace({"n": stats.poisson(6)})(crude).classes
    assert "DI" not in vr.dr.Replace({"rate": stats.expon()})(crude).classes


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        (
            {"a": lambda b: stats.norm(b), "b": lambda a: stats.norm(a)},
            "in a circle: 'a' on 'b' on 'a'",
        ),
        ({"a": lambda a: stats.norm(a)}, "in a circle"),
        ({"a": lambda rat: stats.norm(rat)}, "'a'.*Did you mean 'rate'"),
        ({"a": lambda rate: stats.norm(rate - rate.mean())}, "'a'.*without mixing their rows"),
        ({"a": lambda rate: stats.poisson(rate - 2)}, "'a'.*mu must lie in.*where {'rate'"),
        ({"a": lambda rate: stats.norm(np.ones(1 + (rate > 6)))}, "'a'.*use a vr.Stream"),
        ({"a": lambda rate: 1 / 0}, "'a'.*ZeroDivisionError"),
        ({"a": lambda rate: "norm"}, "'a'.*not a distribution"),
        ({"a": lambda s: stats.norm(s)}, "conditional on the stream 's'"),
    ],
)
def test_a_bad_conditional_is_refused_by_name(inputs, message):
    given = {name: vr.Conditional(f) for name, f in inputs.items()} | {
        "rate": RATE,
        "s": vr.Stream(),
    }
    with pytest.raises(vr.VRTError, match=message):
        vr.Experiment(given, lambda a: a, 200).run(seed=1)


@pytest.mark.parametrize(
    ("technique", "message"),
    [
        (vr.stratified("n", boundaries=[3]), "not made from one uniform"),
        (vr.importance_sampling({"n": stats.binom(10, 0.5)}), "never sampled above 10"),
        (vr.importance_sampling({"n": stats.expon()}), "discrete and the other continuous"),
        (vr.dr.Replace({"rate": vr.Conditional(lambda n: stats.gamma(n + 1))}), "circle"),
    ],
)
def test_what_would_be_wrong_is_refused(technique, message):
    with pytest.raises(vr.CompositionError, match=message):
        technique(vr.Experiment(CLAIMS, lambda n: n, 100))


@pytest.mark.parametrize("vectorized", [True, False])
def test_a_fixed_parameter_arrives_as_the_number_that_it_is(vectorized):
    def model(rate, steps, x):
        assert (type(rate), type(steps)) == (float, int)
        return {"y": sum(rate * x[..., k] for k in range(steps)), "rate": rate}

    inputs = {"rate": 0.05, "steps": 3, "x": vr.Input(stats.expon(), size=4)}
    crude = vr.Experiment(inputs, model, 2000, {"y": vr.Mean("y")}, vectorized=vectorized)
    assert_near((vr.antithetic() >> vr.cross_entropy())(crude).run(seed=1)["y"], 0.15)
    assert crude.sample(seed=1).inputs["steps"].tolist() == [3] * 2000
    with pytest.raises(vr.CompositionError, match="'rate' is a fixed parameter"):
        vr.stratified("rate")(crude)
    with pytest.raises(vr.CompositionError, match="fixed parameter has no density"):
        vr.what_if("dearer", {"rate": 0.06})(crude)


def test_a_function_that_would_reduce_over_rows_is_called_for_each():
    law = vr.Conditional(lambda up: stats.expon(scale=np.where(up.all(), 1, 0.1) + 0 * up[..., 0]))
    crude = vr.Experiment(
        {"up": vr.Input(stats.bernoulli(0.999), size=3), "x": law}, lambda x: x, 20_000
    )
    assert_near(crude.run(seed=1)["y"], 0.1 + 0.9 * 0.999**3)


def test_a_gap_that_only_rare_parents_show_stops_the_run():
    crude = vr.Experiment(
        {"r": stats.expon(), "x": vr.Conditional(lambda r: stats.uniform(0, r))},
        lambda x: x,
        20_000,
    )
    with pytest.raises(vr.VRTError, match="'x' is never sampled"):
        vr.importance_sampling({"x": stats.uniform(0, 6)})(crude).run(seed=1)


def test_total_claims_are_0_when_there_are_none_and_copies_keep_their_axis():
    inputs = {
        "n": stats.poisson(1),
        "total": vr.Conditional(lambda n: stats.gamma(2 * n)),
        "k": vr.Input(vr.Conditional(lambda n: stats.multinomial(n, [0.5, 0.5])), size=2),
        "cap": np.inf,
    }
    crude = vr.Experiment(
        inputs,
        lambda total, k, cap: np.c_[np.minimum(total, cap), total == 0, k.sum(axis=(1, 2))],
        20_000,
    )
    found = vr.Experiment(crude.inputs, lambda k: k, 9).inputs["k"].shape
    assert found == (2, 2)
    estimate = crude.run(seed=1)["y"]
    assert (abs(estimate.value - [2, np.exp(-1), 2]) < 4 * estimate.stderr).all()
