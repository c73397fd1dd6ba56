"""Whatever the user calls a distribution becomes the right law, or a clear error."""

import pickle
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import vrtkit as vr
from vrtkit.experiments.laws.adapt import adapt


def draws(given, rows=20_000):
    experiment = vr.Experiment({"x": given}, lambda x: x.reshape(len(x), -1)[:, 0], rows)
    return experiment.sample(seed=1).inputs["x"]


def assert_mean(values, exact):
    stderr = values.std(axis=0, ddof=1) / np.sqrt(len(values))
    assert np.all(abs(values.mean(axis=0) - exact) <= 4 * stderr)


@pytest.mark.parametrize(
    ("distribution", "message"),
    [
        (stats.norm, "Freeze it"),
        (stats.gamma, r"stats.gamma\(a\)"),
        (stats.poisson, "Freeze it"),
        (stats.Normal, "is a class"),
        (stats.multivariate_normal, "Freeze it"),
        (stats.norm(scale=-1), "invalid parameters"),
        (stats.norm(scale=[1, -2]), "scale must be finite and not negative, and is -2"),
        (stats.norm(np.nan), "invalid parameters"),
        (stats.norm("a"), "invalid parameters"),
        (stats.norm([]), "invalid parameters"),
        (stats.norm([0, 1], [1, 2, 3]), "invalid parameters"),
        (stats.uniform(0, np.inf), "invalid parameters"),
        (stats.gamma(-1), r"a must lie in \(0, inf\), and is -1"),
        (stats.gamma(np.inf), "invalid parameters"),
        (stats.binom(2.5, 0.5), "n must be a whole number"),
        (stats.poisson(-1, loc=1), "invalid parameters"),
        (stats.bernoulli(1.5), "invalid parameters"),
        (stats.Normal(sigma=-1), "invalid parameters"),
        (stats.Uniform(a=1, b=0), "invalid parameters"),
        (stats.exp(stats.Normal(sigma=-1)), "invalid parameters"),
        (SimpleNamespace(ppf=lambda u: -u), "invalid parameters"),
        (SimpleNamespace(ppf=lambda u: 1 / 0), "fails at 0.5"),
        (stats.wishart(3, np.eye(2)), "no ppf"),
        ("norm", "no ppf"),
        (np.nan, "not NaN"),
        (stats.dirichlet, "Freeze it"),
        (stats.multinomial(-1, [0.5, 0.5]), "invalid parameters"),
        (stats.truncnorm(2, 1), "does not allow a=2, b=1 together"),
        (vr.Mixture([stats.norm(), stats.expon]), "Freeze it"),
    ],
)
def test_what_is_no_distribution_is_refused_at_once(distribution, message):
    with pytest.raises(vr.DefinitionError, match=f"Input 'x'.*{message}"):
        vr.Experiment({"x": distribution}, lambda x: x, 10)


@pytest.mark.parametrize(
    "make",
    [
        lambda: vr.Mixture([]),
        lambda: vr.Mixture([stats.norm()], weights=[0.5, 0.5]),
        lambda: vr.Mixture([stats.norm(), stats.norm()], weights=[2, -1]),
        lambda: vr.Mixture([stats.norm(), vr.Trace([1.0])]),
        lambda: vr.Trace([]),
        lambda: vr.Trace(["a"]),
        lambda: vr.Trace([1, np.nan]),
        lambda: vr.Trace([[1, 2], [3]]),
        lambda: vr.Input(stats.norm([0, 1]), size=3),
    ],
)
def test_bad_mixtures_traces_and_sizes(make):
    with pytest.raises(vr.DefinitionError):
        make()


@pytest.mark.parametrize(
    "distribution",
    [
        stats.norm([0, 10, 20], [[1], [2]]),
        stats.poisson(mu=[1, 5], loc=[0, 3]),
        stats.gamma(scale=2, a=[1, 3]),
        stats.Normal(mu=[0, 5], sigma=2),
        stats.truncate(stats.Normal(mu=[[0, 1], [2, 3]]), 0, 3),
    ],
)
def test_array_parameters_give_each_element_its_law(distribution):
    given, quantile = vr.Input(distribution), getattr(distribution, "ppf", None)
    exact = (quantile or distribution.icdf)(0.3)
    assert given.shape == exact.shape
    x = adapt(distribution, given.shape).inverter(1, exact.size)(np.full((exact.size, 1), 0.3))
    np.testing.assert_allclose(x.reshape(exact.shape), exact, rtol=1e-10)


@pytest.mark.parametrize(
    ("distribution", "kind"),
    [
        (stats.poisson(3, loc=-1), "i"),
        (stats.poisson(3, loc=0.5), "f"),
        (stats.rv_discrete(values=([1, 4], [0.5, 0.5])), "i"),
        (stats.rv_discrete(values=([1, 4.5], [0.999, 0.001])), "f"),
        (vr.Mixture([stats.poisson(1), stats.binom(3, 0.5)]), "i"),
        (vr.Mixture([stats.poisson(1), stats.expon()]), "f"),
    ],
)
def test_whole_numbers_arrive_as_integers(distribution, kind):
    assert draws(distribution, 10).dtype.kind == kind


@pytest.mark.parametrize("rank", [3, 2, 1])
def test_multivariate_normal(rank):
    root, mean = np.array([[1, 0, 2], [0.5, 2, 0], [-3, 1, 1]])[:, :rank], np.array([1, -2, 0])
    law = stats.multivariate_normal(mean, root @ root.T, allow_singular=True)
    assert adapt(law, (3,)).singular == (rank < 3)
    x = draws(vr.Input(law, size=2)).reshape(-1, 6) - np.tile(mean, 2)
    assert_mean(x, 0)
    assert_mean(x[:, :, None] * x[:, None, :], np.kron(np.eye(2), law.cov))


@pytest.mark.parametrize("rank", [5, 20, 39])
def test_the_root_of_a_singular_covariance_is_accurate(rank):
    root = np.random.default_rng(rank).normal(size=(40, rank))
    law = adapt(stats.multivariate_normal(cov=root @ root.T, allow_singular=True), (40,))
    assert law.singular
    np.testing.assert_allclose(law.factor @ law.factor.T, law.correlation, atol=1e-10)


def test_a_smooth_process_on_a_fine_grid():
    t = np.linspace(0, 1, 60)
    cov = np.exp(-np.square(t[:, None] - t) / 0.1)
    law = adapt(stats.multivariate_normal(cov=cov, allow_singular=True), (60,))
    np.testing.assert_allclose(law.factor @ law.factor.T, cov, atol=1e-10)


def test_one_component_of_a_mixture_serves_the_whole_array():
    mixture = vr.Mixture([stats.uniform(0, 1), stats.uniform(10, 2)], weights=[1, 3])
    x = draws(vr.Input(mixture, size=2))
    np.testing.assert_array_equal(x[:, 0] > 5, x[:, 1] > 5)
    assert_mean(x, 0.25 * 0.5 + 0.75 * 11)
    assert_mean(x**2, 0.25 / 3 + 0.75 * (121 + 1 / 3))


def test_the_border_between_components_is_no_outlier():
    law = adapt(vr.Mixture([stats.norm(), stats.norm()]), ())
    assert np.all(abs(law.inverter(1, 1)(np.array([[0, 0.5, 1]]))) < 9)


def test_a_trace_is_read_in_order_and_never_wraps():
    assert draws(vr.Trace([[1, 2], [3, 4], [5, 6]]), 3).tolist() == [[1, 2], [3, 4], [5, 6]]
    with pytest.raises(vr.VRTError, match="trace"):
        draws(vr.Trace([1, 2, 3]), 4)


@pytest.mark.parametrize(
    "make",
    [
        lambda: stats.gamma(2, scale=3),
        lambda: stats.rv_discrete(values=([1, 4.5], [0.5, 0.5])),
        lambda: stats.multivariate_normal([0, 1], [[1, 0.5], [0.5, 2]]),
    ],
)
def test_inputs_compare_by_value_and_survive_pickling(make):
    assert pickle.loads(pickle.dumps(vr.Input(make()))) == vr.Input(make())
