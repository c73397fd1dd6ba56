"""Variates agree with the distribution's own ppf and isf, with a table and without one."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import special, stats

from vrtkit.experiments.laws import tables
from vrtkit.experiments.laws.adapt import adapt

SMALL, LARGE = 1, 10**9  # run sizes that take the law's own functions, and a table

# Tail probabilities whose complements are exact, over all the octaves of a table and beyond.
_random = np.random.default_rng(1)
Q = np.append(_random.random(500) / 2, 2.0 ** -_random.uniform(1, 26, 500))
Q = np.round(Q * 2**53) / 2**53
U = np.append(Q, 1 - Q)

# In increasing order. A negative number stands for an upper tail.
ENDS = np.array([1e-300, 1e-20, 0, 1e-6, 0.5, 1 - 1e-6, 1, -1e-20, -1e-300])

CONTINUOUS = {
    "norm": stats.norm(-3, 2.5),
    "expon": stats.expon(1, 0.1),
    "uniform": stats.uniform(0.1, 0.2),
    "gamma": stats.gamma(0.05),
    "gamma about zero": stats.gamma(1e4, loc=-1e4),
    "arcsine": stats.beta(0.5, 0.5),
    "cauchy": stats.t(1, scale=3),
    "lognorm": stats.lognorm(10),
    "triang": stats.triang(0.3, loc=-1, scale=4),
    "pareto": stats.pareto(1.5),
    "truncnorm": stats.truncnorm(-1.1, 2.7, loc=-3, scale=2.5),
    "histogram": stats.rv_histogram(([1, 0, 3, 2], [0, 1, 2, 3, 5.0]), density=False),
    "Normal": stats.Normal(mu=2, sigma=3),
    "Uniform": stats.Uniform(a=1, b=4),
    "truncated": stats.truncate(stats.Normal(), 1, 3),
    "reflected": -2 * stats.Normal() + 1,
    "exponentiated": stats.exp(stats.Normal()),
}
DISCRETE = {
    "bernoulli": stats.bernoulli(0.3),
    "never": stats.binom(10, 0),
    "always": stats.binom(10, 1),
    "binom": stats.binom(10**6, 0.3),
    "poisson": stats.poisson(12, loc=-2),
    "wide poisson": stats.poisson(1e6),
    "poisson off the integers": stats.poisson(3, loc=0.1),
    "randint": stats.randint(-5, 5),
    "wider than a table": stats.randint(0, 10**9),
    "geom": stats.geom(1e-3),
    "hypergeom": stats.hypergeom(30, 12, 6),
    "listed": stats.rv_discrete(values=([0.1, 0.25, 1, 7.5], [0.2, 0.3, 0, 0.5])),
    "listed and moved": stats.rv_discrete(values=([0.1, 0.25, 7.5], [0.2, 0.3, 0.5]))(loc=0.7),
}
# SciPy's quantile functions overflow, raise, warn or change sides in the far tails of these.
FRAGILE = {
    "t": stats.t(2.74),
    "alpha": stats.alpha(3.57),
    "levy_l": stats.levy_l(),
    "powernorm": stats.powernorm(4.4),
    "ncf": stats.ncf(27, 27, 0.4),
    "wald": stats.wald(),
    "certain geom": stats.geom(1),
    "zipf": stats.zipf(2.5),
}


def invert(distribution, u, rows=LARGE):
    return adapt(distribution, ()).inverter(rows, 1)(np.array([u], dtype=float))[0]


@pytest.mark.parametrize("rows", [SMALL, LARGE])
@pytest.mark.parametrize("name", CONTINUOUS)
def test_continuous_laws_keep_ten_digits(name, rows):
    law = CONTINUOUS[name]
    ppf, isf = (law.ppf, law.isf) if hasattr(law, "ppf") else (law.icdf, law.iccdf)
    exact, spread = np.append(ppf(Q), isf(Q)), ppf(0.75) - ppf(0.25)
    assert np.all(abs(invert(law, U, rows) - exact) <= 1e-10 * np.maximum(abs(exact), spread))


def test_an_exponential_keeps_its_digits_in_both_tails():
    far = 10.0 ** -np.linspace(8, 300, 200)
    exact = np.r_[-np.log1p(-U), -np.log1p(-far), -np.log(far)]
    np.testing.assert_allclose(invert(stats.expon(), np.r_[U, far, -far]), exact, rtol=1e-14)


@pytest.mark.parametrize(
    ("target", "proposal"),
    [
        (stats.norm(1, 2), stats.norm(-3, 2)),
        (stats.norm(1e9, 2), stats.norm(1e9 + 1, 2)),
        (stats.norm(1, 2), stats.norm(1, 3)),
        (stats.expon(scale=2), stats.expon(scale=5)),
        (stats.expon(1, 2), stats.expon(0, 5)),
        (stats.gamma(2.5), stats.gamma(2.5, scale=3)),
        (stats.gamma(2.5), stats.gamma(4)),
    ],
)
def test_a_log_ratio_is_the_difference_of_the_log_densities(target, proposal):
    x = proposal.ppf(U.reshape(4, -1))
    exact = (target.logpdf(x) - proposal.logpdf(x)).sum(axis=0)
    found = adapt(target, ()).log_ratio(adapt(proposal, ()), x)
    np.testing.assert_allclose(found, exact, rtol=1e-11, atol=1e-11)


@pytest.mark.parametrize("rows", [SMALL, LARGE])
@pytest.mark.parametrize("name", DISCRETE)
def test_discrete_laws_are_exact(name, rows):
    u = U[::4]
    np.testing.assert_array_equal(invert(DISCRETE[name], u, rows), DISCRETE[name].ppf(u))


@pytest.mark.parametrize("name", ["norm", "expon", "gamma", "arcsine", "truncated"])
def test_a_smooth_law_leaves_no_cell_to_the_slow_path(name):
    table = tables.polynomial_table(adapt(CONTINUOUS[name], ()).standard[0])
    assert np.isfinite(table[:-1]).all()


@pytest.mark.parametrize("name", ["binom", "wide poisson", "poisson off the integers", "listed"])
def test_a_discrete_law_leaves_little_to_the_slow_path(name):
    edges, _, atoms = tables.guide_table(adapt(DISCRETE[name], ()))
    assert np.diff(edges)[:-1][np.isfinite(atoms[1:-1])].sum() > 0.9999


@pytest.mark.parametrize("name", CONTINUOUS | DISCRETE | FRAGILE)
def test_the_ends_are_finite_ordered_and_inside_the_support(name):
    law = (CONTINUOUS | DISCRETE | FRAGILE)[name]
    x, (low, high) = invert(law, ENDS), law.support()
    assert np.isfinite(x).all()
    assert np.all((low <= x) & (x <= high))
    assert np.all(np.diff(x) >= -1e-10 * abs(x[1:]))


@pytest.mark.parametrize("rows", [SMALL, LARGE])
def test_the_far_tails_of_a_normal(rows):
    x = invert(stats.norm(), [1e-20, -1e-20], rows)
    np.testing.assert_allclose(x, [-9.26234, 9.26234], atol=5e-6)


def test_far_tails_come_from_the_cdf_where_the_quantile_function_fails():
    law = stats.powernorm(4.4)  # its ppf is -inf here
    assert special.ndtr(invert(law, [1e-20])[0]) * 4.4 == pytest.approx(1e-20, rel=1e-9, abs=0)
    law = stats.poisson(12)
    (k,) = invert(law, [-1e-20])
    assert law.sf(k) <= 1e-20 < law.sf(k - 1)


def test_a_good_quantile_function_is_kept_where_the_cdf_fails():
    law = SimpleNamespace(ppf=stats.norm.ppf, isf=stats.norm.isf, cdf=stats.norm.cdf)
    assert invert(law, [-1e-20])[0] == stats.norm.isf(1e-20)


class Geometric(stats.rv_discrete):
    def _pmf(self, k):
        return 0.1 * 0.9 ** (k - 1)


@pytest.mark.parametrize("rows", [SMALL, LARGE])
@pytest.mark.parametrize("law", [stats.logser(0.9), stats.betanbinom(5, 9.3, 1), Geometric(a=1)])
def test_a_family_that_has_only_masses(law, rows):
    cdf = np.cumsum(law.pmf(np.arange(2000)))
    np.testing.assert_array_equal(invert(law, U, rows), np.searchsorted(cdf, U))
    assert np.all(np.diff(invert(law, ENDS, rows)) >= 0)


def test_zipf_is_exact_and_reaches_far_without_summing():
    law, u = stats.zipf(1.5), (np.arange(95) + 0.5) / 100
    cdf = np.cumsum(law.pmf(np.arange(1, 1000)))
    for rows in (SMALL, LARGE):
        np.testing.assert_array_equal(invert(law, u, rows), np.searchsorted(cdf, u) + 1)
    # The tail beyond k is close to 2 / (ζ(1.5) √k).
    assert invert(law, [1 - 1e-6])[0] == pytest.approx((2e6 / special.zeta(1.5)) ** 2, rel=1e-6)


@pytest.mark.parametrize("rows", [SMALL, LARGE])
@pytest.mark.parametrize(
    ("method", "quantile"),
    [
        ("ppf", lambda u: np.sqrt(u)),
        ("icdf", lambda u: -math.log(1 - u)),
        ("ppf", lambda u: 1.0 if u < 0.3 else 2.5),
        ("ppf", lambda u: [3, 5, 11][int(3 * u)]),
        ("ppf", lambda u: np.floor(1000 * u)),
        ("ppf", lambda u: np.maximum(u - 0.4, 0) + (u > 0.7)),
    ],
)
def test_an_object_with_nothing_but_a_quantile_function(method, quantile, rows):
    law = SimpleNamespace(**{method: quantile})
    np.testing.assert_allclose(invert(law, U, rows), list(map(quantile, U)), 1e-10, 1e-11)
    assert np.isfinite(invert(law, ENDS, rows)).all()


def test_a_rare_value_between_the_integers_is_kept():
    listed = stats.rv_discrete(values=([0, 0.5, 1], [0.3, 0.001, 0.699]))
    law = SimpleNamespace(ppf=listed.ppf, cdf=listed.cdf, pmf=listed.pmf)
    assert invert(law, [0.2, 0.3005, 0.9]).tolist() == [0, 0.5, 1]
    assert not adapt(law, ()).integer


@pytest.mark.parametrize(
    "law", [stats.expon(scale=2), stats.uniform(3, 2), stats.gamma(0.4), stats.t(3)]
)
def test_a_table_of_scores_agrees_with_the_law_within_its_reach_and_beyond(law):
    z = np.append(np.linspace(-7.5, 7.5, 20_001), [-6, 6, 0])
    exact = np.where(z < 0, law.ppf(stats.norm.cdf(z)), law.isf(stats.norm.sf(z)))
    found = adapt(law, ()).score_inverter(10**6, 1)(z[None])[0]
    assert np.abs(found - exact).max() > 0  # or no table was used
    assert (np.abs(found - exact) <= 1e-10 * np.maximum(np.abs(exact), 1)).all()
