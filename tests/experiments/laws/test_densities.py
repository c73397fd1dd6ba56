"""Joint log densities equal SciPy's, inside the support and outside it."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import vrtkit as vr
from vrtkit.experiments.laws.adapt import adapt

LAWS = [
    stats.norm(),
    stats.norm(1e9, 2),
    stats.expon(1, 2),
    stats.gamma(0.5),
    stats.gamma(3.5, -1, 2),
    stats.uniform(-1, 3),
    stats.weibull_min(2),
    stats.bernoulli(0.2),
    stats.bernoulli(0, loc=2),
    stats.bernoulli(1),
    stats.poisson(4, loc=-3),
    stats.poisson(1e6),
    stats.binom(7, 0.4),
    stats.rv_discrete(values=([-1, 0.5, 4], [0.2, 0.3, 0.5])),
    stats.rv_discrete(values=([-1, 0, 4], [0.2, 0.3, 0.5])),
]


@pytest.mark.parametrize("positions", [1, 5])
@pytest.mark.parametrize("shift", [0, -1, 1, 0.25])
@pytest.mark.parametrize("distribution", LAWS)
def test_independent_copies(distribution, shift, positions):
    x = distribution.ppf(np.random.default_rng(1).random((positions, 50))).astype(float)
    x[0, ::2] += shift
    before, law = x.copy(), adapt(distribution, (positions,))
    exact = (getattr(distribution, "logpmf", None) or distribution.logpdf)(x)
    np.testing.assert_allclose(law.log_density(x), exact.sum(axis=0), rtol=1e-12, atol=1e-12)
    np.testing.assert_allclose(law.call("logpdf", x), exact, rtol=1e-12, atol=1e-12)
    np.testing.assert_array_equal(x, before)


def test_atoms_keep_their_mass_under_any_location():
    k = np.arange(30)
    law = adapt(stats.poisson(3, loc=0.1), ())
    np.testing.assert_allclose(law.log_density(k[None] + 0.1), stats.poisson.logpmf(k, 3))


def test_the_end_of_a_narrow_distant_uniform_is_inside_it():
    law = adapt(stats.uniform(1e9, 0.1), ())
    x = law.inverter(1, 1)(np.array([[0.0, 1.0]]))
    np.testing.assert_allclose(law.log_density(x), math.log(10))


def test_joint_laws():
    x = np.random.default_rng(1).random((2, 20))
    normal = stats.multivariate_normal([0, 1], [[1, -0.5], [-0.5, 2]])
    scales, pair = stats.expon(scale=[1, 2]), stats.expon().pdf(x).prod(axis=0)
    mixture = vr.Mixture([normal, stats.expon()], weights=[1, 3])
    for distribution, exact in [
        (normal, normal.logpdf(x.T)),
        (scales, scales.logpdf(x.T).sum(axis=1)),
        (mixture, np.log(0.25 * normal.pdf(x.T) + 0.75 * pair)),
    ]:
        np.testing.assert_allclose(adapt(distribution, (2,)).log_density(x), exact, rtol=1e-12)


def test_a_density_written_for_scalars():
    law = SimpleNamespace(ppf=lambda u: -np.log1p(-u), pdf=lambda x: math.exp(-x))
    np.testing.assert_allclose(adapt(law, (2,)).log_density(np.ones((2, 3))), -2)
