"""Quantiles of counts whose parameters differ from one uniform to the next."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.laws.numerics import tails

# From counts, the numbers of their uniforms, and whether it is the upper one, to a tail's mass.
Tail = Callable[[Array, Array, bool], Array]


def poisson(u: Array, mean: Array, normal: Callable[[Array], Array]) -> Array:
    """`normal` gives the uniforms' normal scores, which large means need."""
    from scipy.special import pdtr, pdtrc

    from vrtkit.experiments.kernels import counts

    shape, (u, mean) = u.shape, _flat(u, mean)
    x = np.empty(len(u))
    counts.poisson(u, normal(u) if mean.max(initial=0) > counts.SMALL else u, mean, x)
    left = np.flatnonzero(x < 0)
    if len(left):
        own = mean[left]
        x[left] = _settled(
            u[left], -x[left] - 1, lambda k, i, upper: (pdtrc if upper else pdtr)(k, own[i])
        )
    return x.reshape(shape)


def binomial(u: Array, n: Array, p: Array) -> Array:
    from scipy.special import betainc, betaincc

    from vrtkit.experiments.kernels import counts

    shape, (u, n, p) = u.shape, _flat(u, n, np.minimum(p, 1))
    x = np.empty(len(u))
    counts.binomial(u, n, p, x)
    left = np.flatnonzero(x < 0)
    u, n, p = u[left], n[left], p[left]

    def tail(k: Array, i: Array, upper: bool) -> Array:
        mass = (betainc if upper else betaincc)(k + 1, np.maximum(n[i] - k, 1), p[i])
        return np.where(k < n[i], mass, not upper)

    guess = n * p + tails.scores(*tails.split(u)) * np.sqrt(n * p * (1 - p))
    x[left] = _settled(u, np.clip(np.round(guess), 0, n), tail)
    return x.reshape(shape)


def _flat(*arrays: Array) -> list[Array]:
    """The uniforms, and parameters that broadcast against them, each as one row."""
    spread = (x if x.shape == arrays[0].shape else x + np.zeros(arrays[0].shape) for x in arrays)
    return [np.require(x, float, ["C", "W"]).reshape(-1) for x in spread]


def _settled(u: Array, guess: Array, tail: Tail) -> Array:
    """The least count whose cdf reaches each uniform, by strides that double from a guess."""
    lower, upper = tails.split(u)

    def reaches(k: Array, some: Array) -> Array:
        found, far = np.zeros(len(k), dtype=bool), upper[some] < 1e-6
        near = ~far & (k >= 0)
        found[near] = tail(k[near], some[near], False) >= lower[some[near]]
        if (far := far & (k >= 0)).any():
            found[far] = tail(k[far], some[far], True) <= upper[some[far]]
        return found

    left = np.arange(len(u))
    enough, stride = reaches(guess, left), 1.0
    low, high = np.where(enough, -np.inf, guess), np.where(enough, guess, np.inf)
    while len(left := left[high[left] - low[left] > 1]):
        a, b = low[left], high[left]
        middle = np.floor((np.maximum(a, -1) + b) / 2)
        k = np.where(a == -np.inf, b - stride, np.where(b == np.inf, a + stride, middle))
        enough, stride = reaches(k, left), 2 * stride
        low[left], high[left] = np.where(enough, a, k), np.where(enough, k, b)
    return high
