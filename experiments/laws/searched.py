"""Quantiles for the laws that have none of their own, where SciPy's general search is slow."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.laws.base import Univariate
from vrtkit.experiments.laws.numerics import tails
from vrtkit.experiments.laws.numerics.integrated import Integrated, Stretch, integrate
from vrtkit.experiments.laws.numerics.quiet import quietly


def inherits(generator: Any, method: str) -> bool:
    """Whether a family of SciPy's kind leaves this method, such as "_cdf", to the general one."""
    from scipy.stats import rv_continuous, rv_discrete

    own = getattr(type(generator), method, None)
    return any(own is getattr(kind, method) for kind in (rv_continuous, rv_discrete))


def of_counts(law: Univariate, p: Array) -> Array:
    """The ppf of a law on the integers, from its cdf. SciPy's own bisection can fail."""

    def below(x: Array) -> Array:
        distinct, places = np.unique(x, return_inverse=True)
        return law.call("cdf", distinct)[places].reshape(np.shape(x))

    if np.isfinite(law.support[0]):
        return tails.search(lambda x: 1 - below(x), 1 - p, law.support[0] - 1, whole=True)
    start, step = float(np.nan_to_num(np.round(law.expectation))), 1.0
    while step < 2**53 and below(np.array([start - step]))[0] >= np.min(p, initial=0.5):
        step *= 2
    return tails.search(lambda x: -below(x), -p, start - step, whole=True, falls_to=-1.0)


def of_density(law: Univariate, own: Any, upper: bool, q: Array) -> Array:
    """The ppf or isf of a continuous law, from its density if that will do, and else its `own`."""
    standard, loc, scale = law.standard
    found = _integrated(standard)
    return own(q) if found is None else loc + scale * found.quantile(q, upper)


@lru_cache(maxsize=128)
def _integrated(law: Univariate) -> Integrated | None:
    with quietly():
        first, median, third = _rough_quartiles(law)
        if not law.support[0] < median < law.support[1] or not 0 < third - first < np.inf:
            return None
        stretch = Stretch(*law.support, median, third - first)
        return integrate(lambda x: np.exp(law.call("logpdf", x)), stretch, law.describe())


def _rough_quartiles(law: Univariate) -> list[float]:
    """By bisection, on a scale that is even in the logarithm of the distance from 0."""
    ends = np.arcsinh(np.clip(law.support, -1e300, 1e300))
    middle, reach = float(np.clip(0, *ends)), 1.0
    while True:
        low, high = np.clip([middle - reach, middle + reach], *ends)
        below, above = law.call("cdf", np.sinh([low, high]))
        if (below <= 0.25 and above >= 0.75) or reach > 1000:
            break
        reach *= 2
    low, high = np.full(3, low), np.full(3, high)
    for _ in range(80):
        if (high - low).max() < (low[2] - high[0]) / 4:
            break
        short = law.call("cdf", np.sinh(at := (low + high) / 2)) < [0.25, 0.5, 0.75]
        low, high = np.where(short, at, low), np.where(short, high, at)
    return [float(x) for x in np.sinh((low + high) / 2)]


def is_integrated(law: Univariate) -> bool:
    """Whether its quantiles come from its density."""
    return getattr(law.function("ppf"), "func", None) is of_density
