"""A tilted law has the density exp(t x) f(x) / M(t), and importance sampling from it is right."""

import math

import numpy as np
import pytest
from scipy import stats

import vrtkit as vr
from vrtkit.experiments.laws.adapt import adapt
from vrtkit.experiments.laws.tilting import Ramp, Shifted, tilt_for_mean, tilted

LAWS = {
    "norm": stats.norm(1, 2),
    "expon": stats.expon(1, 2),
    "gamma": stats.gamma(2.5, -1, 2),
    "erlang": stats.erlang(3, scale=0.5),
    "chi2": stats.chi2(5, scale=0.7),
    "uniform": stats.uniform(-1, 3),
    "bernoulli": stats.bernoulli(0.2, loc=1),
    "binom": stats.binom(9, 0.3),
    "poisson": stats.poisson(3, loc=2),
    "geom": stats.geom(0.4),
    "nbinom": stats.nbinom(2.5, 0.4, loc=-1),
    "hypergeom": stats.hypergeom(30, 12, 6),
    "listed": stats.rv_discrete(values=([-1, 0.5, 4], [0.2, 0.3, 0.5])),
}
GRID = (np.arange(100_000) + 0.5) / 100_000


@pytest.mark.parametrize("t", [-0.7, 0, 0.2])
@pytest.mark.parametrize("name", LAWS)
def test_the_density_is_tilted(name, t):
    law = adapt(LAWS[name], ())
    new = tilted(law, 1, t)
    x = LAWS[name].ppf(np.linspace(0.01, 0.99, 20))[None]
    # Both are densities, so a ratio in proportion to exp(t x) leaves only M(t) as the constant.
    assert np.ptp(new.log_density(x) - law.log_density(x) - t * x[0]) < 1e-10
    assert new.support == pytest.approx(law.support)


@pytest.mark.parametrize("deviations", [-0.3, 0, 1e-15, 0.8])
@pytest.mark.parametrize("name", LAWS)
def test_the_tilt_for_a_mean_gives_that_mean(name, deviations):
    law, goal = adapt(LAWS[name], ()), LAWS[name].mean() + deviations * LAWS[name].std()
    t = tilt_for_mean([(law, 3)], 3 * goal)
    assert tilted(law, 3, t).mean(0) == pytest.approx(goal, rel=1e-10)


def test_a_multivariate_normal_moves_along_its_covariance():
    cov = np.array([[1, -0.5], [-0.5, 4]])
    law = adapt(stats.multivariate_normal([0, 1], cov), (2,))
    x = np.random.default_rng(1).normal(size=(2, 9))
    ratio = tilted(law, 2, 0.3).log_density(x) - law.log_density(x)
    np.testing.assert_allclose(ratio, 0.3 * x.sum(axis=0) - 0.3 - 0.3**2 * cov.sum() / 2)
    assert tilt_for_mean([(law, 2)], 9) == pytest.approx(8 / cov.sum())


@pytest.mark.parametrize("t", [-1000, -40, 40, 1000])
def test_a_steep_tilt_of_a_finite_law_keeps_every_value(t):
    law = adapt(LAWS["listed"], ())
    np.testing.assert_array_equal(tilted(law, 1, t).atoms, law.atoms)


@pytest.mark.parametrize(
    ("distribution", "options", "message"),
    [
        (stats.expon(scale=2), {"tilt": 0.5}, "less than 0.5"),
        (stats.geom(0.5), {"tilt": 1}, "less than 0.69"),
        (stats.expon(), {"mean": -1}, "No tilt gives"),
        (stats.bernoulli(0.5), {"mean": 1}, "No tilt gives"),
        (stats.uniform(), {"mean": 1.5}, "No tilt gives"),
        (stats.lognorm(1), {"tilt": 0.1}, "no tilt in closed form"),
        (vr.Mixture([stats.norm(), stats.norm(1)]), {"tilt": 0.1}, "no tilt in closed form"),
    ],
)
def test_tilts_that_do_not_exist(distribution, options, message):
    with pytest.raises(vr.CompositionError, match=message):
        vr.exponential_tilting("x", **options)(vr.Experiment({"x": distribution}, lambda x: x, 10))


@pytest.mark.parametrize(
    "law",
    [Ramp(slope, -1, 3) for slope in (-2000, -5, 0, 1e-7, 5, 2000)]
    + [Shifted(adapt(stats.weibull_min(1.5), ()), shift) for shift in (-2, 3)],
    ids=lambda law: law.describe(),
)
def test_the_functions_of_a_made_law_agree(law):
    p = np.array([1e-4, 0.1, 0.5, 0.9])
    x, step = law.call("ppf", p), 1e-4 * p
    np.testing.assert_allclose(law.call("cdf", x), p, rtol=1e-8)
    np.testing.assert_allclose(law.call("sf", law.call("isf", p)), p, rtol=1e-8)
    width = law.call("ppf", p + step) - law.call("ppf", p - step)
    np.testing.assert_allclose(np.exp(law.call("logpdf", x)), 2 * step / width, rtol=1e-4)
    np.testing.assert_allclose(law.inverter(10**6, 1)(p[None])[0], x, rtol=1e-9)
    assert law.mean(0) == pytest.approx(law.call("ppf", GRID).mean(), rel=1e-4)


@pytest.mark.parametrize(
    ("distribution", "level", "exact"),
    [
        (stats.norm(1, 2), 50, stats.norm(10, 2 * math.sqrt(10)).sf(50)),
        (stats.expon(), 40, stats.gamma(10).sf(40)),
        (stats.chi2(3), 100, stats.chi2(30).sf(100)),
        (stats.uniform(), 9, 1 / math.factorial(10)),
        (stats.bernoulli(0.05), 7.5, stats.binom(10, 0.05).sf(7)),
        (stats.binom(5, 0.1), 25.5, stats.binom(50, 0.1).sf(25)),
        (stats.poisson(2), 60.5, stats.poisson(20).sf(60)),
        (stats.geom(0.5), 70.5, stats.nbinom(10, 0.5).sf(60)),
        (stats.randint(1, 7), 58.5, 11 / 6**10),
    ],
)
def test_tilting_finds_the_tail_of_a_sum(distribution, level, exact):
    inputs, tail = {"x": vr.Input(distribution, size=10)}, {"p": vr.Probability("y", above=level)}
    crude = vr.Experiment(inputs, lambda x: x.sum(axis=1), 20_000, tail)
    found = vr.exponential_tilting("x", mean=level)(crude).run(seed=1)["p"]
    assert abs(found.value - exact) < 4 * found.stderr < 0.2 * exact


@pytest.mark.parametrize(
    ("distribution", "proposal", "level", "exact"),
    [
        (stats.norm(), vr.Mixture([stats.norm(-5), stats.norm(5)]), 5, 2 * stats.norm.sf(5)),
        (stats.exp(stats.Normal()), stats.lognorm(1, scale=100), 100, stats.lognorm(1).sf(100)),
        (stats.poisson(3, loc=0.1), stats.poisson(15, loc=0.1), 15, stats.poisson(3).sf(14)),
        (stats.binom(20, 0.1), stats.poisson(10), 9.5, stats.binom(20, 0.1).sf(9)),
    ],
)
def test_importance_sampling_finds_a_tail(distribution, proposal, level, exact):
    tail = {"p": vr.Probability("y", above=level)}
    crude = vr.Experiment({"x": distribution}, lambda x: abs(x), 20_000, tail)
    found = vr.importance_sampling({"x": proposal})(crude).run(seed=1)["p"]
    assert abs(found.value - exact) < 4 * found.stderr < 0.2 * exact
