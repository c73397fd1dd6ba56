"""The laws that captured calls draw from, under SciPy's names, for parameters that change by call.

Each function takes numbers or arrays. A place whose law never changes uses a table instead.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from attrs import frozen
from scipy import special

_MOST_TABLED = 1e6  # the largest parameter for which a discrete law's table is quick to build


def _positive(first: Any = 1, second: Any = 1) -> Any:
    return (first > 0) & (first < math.inf) & (second > 0) & (second < math.inf)


@frozen
class Standard:
    """A family's `quantile(u, *shapes)` at location 0 and scale 1, and which shapes it `takes`."""

    quantile: Callable[..., Any]
    takes: Callable[..., Any] = _positive
    discrete: bool = False


def _chance(p: Any) -> Any:
    return (p >= 0) & (p <= 1)


def _triangular(u: Any, c: Any) -> Any:
    return np.where(u < c, np.sqrt(c * u), 1 - np.sqrt((1 - c) * (1 - u)))


def _geometric(u: Any, p: Any) -> Any:
    with np.errstate(divide="ignore"):
        return np.clip(np.ceil(np.log1p(-u) / np.log1p(-p)), 1, 2.0**62)


def _least(cdf: Callable[..., Any], u: Any, guess: Any, *shapes: Any) -> Any:
    """The least count at which the cdf reaches u, by steps that double from a guess, then halve."""
    if isinstance(u, float):
        high, step = max(int(guess), 0), 1
        low = high - 1
        while cdf(high, *shapes) < u:
            low, high, step = high, high + step, 2 * step
        while low >= 0 and high - low == step and cdf(low, *shapes) >= u:
            low, high, step = max(low - 2 * step, -1), low, 2 * step
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if cdf(middle, *shapes) < u else (low, middle)
        return high
    u, guess, *given = (np.ravel(each) for each in np.broadcast_arrays(u, guess, *shapes))
    lows, highs = np.full(len(u), -1.0), np.full(len(u), np.inf)
    tried, open, reach = np.maximum(np.floor(guess), 0), np.arange(len(u)), 1.0
    while len(open):
        short = cdf(tried, *(each[open] for each in given)) < u[open]
        lows[open[short]], highs[open[~short]] = tried[short], tried[~short]
        open = open[highs[open] - lows[open] > 1]
        below, above = lows[open], highs[open]
        halved = np.maximum(np.floor((below + above) / 2), np.where(below < 0, above - reach, 0))
        tried, reach = np.where(above == np.inf, below + reach, halved), 2 * reach
    return highs


def _near(u: Any, mean: Any, variance: Any, lean: Any) -> Any:
    """Cornish and Fisher's quantile, where `lean` is the third cumulant over the variance."""
    z = special.ndtri(u)
    return mean + z * variance**0.5 + lean * (z * z - 1) / 6 + 0.5


def _poisson(u: Any, mean: Any) -> Any:
    return _least(special.pdtr, u, _near(u, mean, mean, 1), mean)


def _binomial(u: Any, n: Any, p: Any) -> Any:
    def cdf(k: Any, n: Any, p: Any) -> Any:
        return 1 - (k < n) * special.betainc(k + 1, abs(n - k) + (k == n), p)

    return _least(cdf, u, _near(u, n * p, n * p * (1 - p), 1 - 2 * p), n, p)


def _negative_binomial(u: Any, n: Any, p: Any) -> Any:
    guess = _near(u, n * (1 - p) / p, n * (1 - p) / p**2, (2 - p) / p)
    return _least(lambda k, n, p: special.betainc(n, k + 1, p), u, guess, n, p)


FAMILIES = {
    "uniform": Standard(lambda u: u),
    "norm": Standard(special.ndtri),
    "expon": Standard(lambda u: -np.log1p(-u)),
    "gamma": Standard(lambda u, a: special.gammaincinv(a, u)),
    "chi2": Standard(lambda u, df: 2 * special.gammaincinv(df / 2, u)),
    "beta": Standard(lambda u, a, b: special.betaincinv(a, b, u)),
    "lognorm": Standard(lambda u, s: np.exp(s * special.ndtri(u)), lambda s: s >= 0),
    "weibull_min": Standard(lambda u, c: (-np.log1p(-u)) ** (1 / c)),
    "triang": Standard(_triangular, _chance),
    "t": Standard(lambda u, df: special.stdtrit(df, u)),
    "f": Standard(lambda u, a, b: special.fdtri(a, b, u)),
    "pareto": Standard(lambda u, b: np.exp(-np.log1p(-u) / b)),
    "lomax": Standard(lambda u, c: np.expm1(-np.log1p(-u) / c)),
    "powerlaw": Standard(lambda u, a: u ** (1 / a)),
    "logistic": Standard(special.logit),
    "laplace": Standard(lambda u: np.sign(0.5 - u) * np.log(2 * np.minimum(u, 1 - u))),
    "gumbel_r": Standard(lambda u: -np.log(-np.log(u))),
    "cauchy": Standard(lambda u: -1 / np.tan(np.pi * u)),
    "rayleigh": Standard(lambda u: np.sqrt(-2 * np.log1p(-u))),
    "bernoulli": Standard(lambda u, p: u > 1 - p, _chance, True),
    "poisson": Standard(_poisson, lambda mean: (mean >= 0) & (mean < 1e12), True),
    "binom": Standard(
        _binomial, lambda n, p: (n >= 0) & (n < 1e12) & (n % 1 == 0) & _chance(p), True
    ),
    "geom": Standard(_geometric, lambda p: (p > 0) & (p <= 1), True),
    "nbinom": Standard(
        _negative_binomial, lambda n, p: (n > 0) & (n < 1e12 * p) & _chance(p), True
    ),
}


def has_table(family: str, shapes: Sequence[float]) -> bool:
    """Whether the law is regular enough to be a stream's own."""
    if not FAMILIES[family].discrete:
        return all(shape > 0 for shape in shapes) or family == "triang"
    certain = family != "poisson" and shapes[-1] == 1
    return not certain and all(1 / _MOST_TABLED < shape < _MOST_TABLED for shape in shapes)
