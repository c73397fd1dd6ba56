"""A proposal is refused when it must be, and only then."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import vrtkit as vr
from vrtkit.experiments.laws import coverage
from vrtkit.experiments.laws.adapt import adapt


def pair(target, proposal):
    return adapt(target, (2,)), adapt(proposal, (2,)), 2


def listed(values):
    return stats.rv_discrete(values=(values, np.full(len(values), 1 / len(values))))


def single(target, proposal):
    return adapt(target, ()), adapt(proposal, ()), 1


EXPONENTIAL = SimpleNamespace(ppf=lambda u: -math.log(1 - u), pdf=lambda x: math.exp(-x))
HALVES = vr.Mixture([stats.uniform(0, 0.5), stats.uniform(0.5, 0.5)])


@pytest.mark.parametrize(
    ("target", "proposal"),
    [
        (stats.norm(), stats.norm(50, 0.1)),
        (stats.expon(), stats.t(3)),
        (stats.uniform(0.1, 0.2), stats.uniform(0, 0.3)),
        (stats.uniform(), stats.beta(2, 2)),
        (stats.uniform(), HALVES),
        (stats.norm(), stats.dweibull(2)),
        (stats.gamma(0.05, loc=1), stats.lognorm(1, loc=1)),
        (EXPONENTIAL, stats.expon(scale=2)),
        (stats.poisson(3), stats.geom(0.1, loc=-1)),
        (stats.poisson(3, loc=0.1), stats.poisson(9, loc=0.1)),
        (stats.binom(10, 1), stats.randint(5, 11)),
        (listed([1, 3]), stats.poisson(2)),
        (stats.randint(0, 3), listed([0, 0.5, 1, 2])),
    ],
)
def test_no_false_alarm(target, proposal):
    assert coverage.mismatch(*single(target, proposal)) is None
    assert coverage.gap(*single(target, proposal)) is None


@pytest.mark.parametrize(
    ("target", "proposal", "where"),
    [
        (stats.norm(), stats.expon(-30), "below -30"),
        (stats.expon(), stats.uniform(0, 100), "above 100"),
        (stats.expon(), stats.pareto(2), "below 1"),
        (
            stats.uniform(),
            vr.Mixture([stats.uniform(0, 0.5), stats.uniform(0.5000001)]),
            "near 0.5",
        ),
        (stats.expon(), vr.Mixture([stats.uniform(0, 30), stats.expon(31)]), "near 30"),
        (
            stats.uniform(),
            stats.rv_histogram(([1, 0, 1], [0, 0.3, 0.3002, 1]), density=False),
            "near 0.3",
        ),
        (stats.poisson(3), stats.geom(0.1), "below 1"),
        (stats.poisson(3), stats.binom(50, 0.1), "above 50"),
        (stats.poisson(3), stats.poisson(0), "near 1"),
        (stats.poisson(3), stats.poisson(3, loc=-0.5), "near 0"),
        (stats.bernoulli(1e-9), stats.bernoulli(0), "near 1"),
        (stats.binom(60, 0.5), listed([k for k in range(61) if k != 58]), "near 58"),
        (listed([1, 2.5]), stats.poisson(2), "near 2.5"),
    ],
)
def test_no_gap_is_missed(target, proposal, where):
    assert coverage.gap(*single(target, proposal)).startswith(where)


def test_gaps_of_arrays():
    assert coverage.gap(*pair(stats.expon(), stats.expon([0, 1]))) == "below 1"
    assert "combinations" in coverage.gap(*pair(stats.uniform(), HALVES))
    assert coverage.gap(*pair(stats.uniform(), vr.Mixture([HALVES, stats.norm()]))) is None


@pytest.mark.parametrize(
    ("target", "proposal", "why"),
    [
        (stats.poisson(3), stats.expon(), "discrete"),
        (stats.norm(), vr.Mixture([stats.norm(), stats.poisson(1)]), "discrete"),
        (stats.uniform(), SimpleNamespace(ppf=np.sqrt), "no pdf"),
        (stats.multivariate_normal(cov=np.ones((2, 2)), allow_singular=True), stats.norm(), "sing"),
    ],
)
def test_laws_with_no_ratio(target, proposal, why):
    assert why in coverage.mismatch(*pair(target, proposal))
