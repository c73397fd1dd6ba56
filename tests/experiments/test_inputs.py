"""Scalar, array, multivariate normal and recorded inputs, as the model receives them."""

from math import sqrt

import numpy as np
import pytest
from scipy import stats

import vrtkit as vr

COVARIANCE = np.array([[1, -0.6], [-0.6, 4]])
BIVARIATE = stats.multivariate_normal([1, 2], COVARIANCE)


def draw(given, plan):
    crude = vr.Experiment({"x": given}, lambda x: x.reshape(len(x), -1).sum(axis=1), plan)
    return crude.sample(seed=1).inputs["x"]


@pytest.mark.parametrize(
    ("given", "shape", "mean", "spread"),
    [
        (stats.expon(scale=2), (), 2, 2),
        (stats.Normal(mu=3, sigma=2), (), 3, 2),
        (vr.Input(stats.poisson(4), size=1), (1,), 4, 2),
        (vr.Input(stats.norm([1, 2, 3]), size=(2, 3)), (2, 3), [1, 2, 3], 1),
        (stats.expon(scale=[1, 2]), (2,), [1, 2], 2),
        (BIVARIATE, (2,), [1, 2], 2),
        (vr.Input(BIVARIATE, size=3), (3, 2), [1, 2], 2),
        (vr.Mixture([stats.norm(-1), stats.norm(3)], weights=[1, 3]), (), 2, 2),
    ],
)
def test_shapes_and_means(given, shape, mean, spread):
    x = draw(given, 10_000)
    assert x.shape == (10_000, *shape)
    np.testing.assert_allclose(x.mean(axis=0) - mean, 0, atol=4 * spread / 100)


def test_multivariate_normals_are_correlated_within_and_independent_between():
    x = draw(vr.Input(BIVARIATE, size=2), 20_000).reshape(-1, 4)
    exact = np.kron(np.eye(2), COVARIANCE)
    errors = np.sqrt((np.outer(np.diag(exact), np.diag(exact)) + exact**2) / len(x))
    np.testing.assert_array_less(np.abs(np.cov(x.T) - exact), 4 * errors)


def test_whole_numbers_can_index():
    prices = np.array([1.0, 2.0, 6.0])
    crude = vr.Experiment({"k": stats.randint(0, 3)}, lambda k: prices[k], 10_000)
    assert crude.run(seed=1)["y"].value == pytest.approx(3, abs=4 * sqrt(14 / 3) / 100)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (stats.norm, r"stats\.norm\(\)"),
        (stats.Normal, "Call it"),
        (stats.expon(scale=-1), "scale=-1"),
        (stats.binom(5, 1.5), "1.5"),
        (stats.norm(np.nan), "nan"),
        ("3.0", "not a distribution"),
        ([1, 2, 3], "vr.Trace"),
    ],
)
def test_a_bad_distribution_fails_at_once(given, message):
    with pytest.raises(vr.DefinitionError, match=f"'x'.*{message}"):
        vr.Experiment({"x": given}, lambda x: x, 100)


@pytest.mark.parametrize("size", [0, -1, 2.5, "3", (2, 0), 3, 10**9])
def test_a_bad_size(size):
    with pytest.raises(vr.DefinitionError, match=r"size|shape"):
        vr.Input(stats.norm([0, 1]), size=size)


def test_a_trace_is_read_in_order():
    assert draw(vr.Input(vr.Trace(range(7)), size=2), 3).tolist() == [[0, 1], [2, 3], [4, 5]]


@pytest.mark.parametrize(("size", "plan"), [(4, 2), (1, 4), (2, 2)])
def test_a_trace_never_wraps_around(size, plan):
    given = {"x": vr.Input(vr.Trace([1, 2, 3]), size=size)}
    with pytest.raises(vr.DefinitionError, match="'x' has 3 values"):
        vr.Experiment(given, lambda x: x.sum(axis=1), plan).run(seed=1)


@pytest.mark.parametrize("values", [[], [1, np.nan], ["a"], 3, [[1, 2], [3]]], ids=str)
def test_a_bad_trace(values):
    with pytest.raises(vr.DefinitionError, match="trace"):
        vr.Trace(values)
