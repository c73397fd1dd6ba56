"""Gamma variates by inversion, each with a shape of its own.

The log of the variate over its shape is smooth in the shape and in the uniform's normal score, so a
table of polynomials in the two serves all shapes. It is built an octave of shapes at a time.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import cache

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.laws.numerics import tails

_TOLERANCE, _TABLE_COST = 1e-10, 50_000
_BUILDING = threading.Lock()


def quantile(u: Array, shape: Array, normal: Callable[[Array], Array], variates: int) -> Array:
    """`normal` gives the uniforms' normal scores, and `variates` is the size of the run."""
    a = np.ascontiguousarray(np.broadcast_to(shape, u.shape))
    if variates < _TABLE_COST:
        return _exact(*tails.split(u), a)
    from vrtkit.experiments.kernels import surfaces

    first, last = np.frexp([a.min(), a.max()])[1] - 1 - surfaces.LOWEST
    with _BUILDING:
        for octave in range(max(first, 0), min(last + 1, surfaces.OCTAVES)):
            _build(octave)
    x = np.empty(u.shape)
    surfaces.evaluate(
        normal(u).reshape(-1), np.require(a.reshape(-1), requirements="W"), _table(), x.reshape(-1)
    )
    np.multiply(np.exp(x, out=x), a, out=x)
    if (missed := np.isnan(x)).any():
        x[missed] = _exact(*tails.split(u[missed]), a[missed])
    return x


def _exact(lower: Array, upper: Array, a: Array) -> Array:
    from scipy.special import gammainccinv, gammaincinv

    x, high = np.empty(a.shape), upper < lower
    x[~high], x[high] = gammaincinv(a[~high], lower[~high]), gammainccinv(a[high], upper[high])
    return x


@cache
def _table() -> Array:
    from vrtkit.experiments.kernels.surfaces import OCTAVES, PARTS, SCORES, TERMS

    return np.zeros((OCTAVES * PARTS, SCORES, TERMS, TERMS))


@cache
def _build(octave: int) -> None:
    """Chebyshev interpolants, NaN where they miss the true values at the cell's corners."""
    from scipy.special import ndtr

    from vrtkit.experiments.kernels.surfaces import LOWEST, PARTS, REACH, SCORES, TERMS

    def logs(offsets: Array) -> Array:
        shapes = 2.0 ** (octave + LOWEST) * (
            1 + (np.arange(PARTS)[:, None] + 0.5 + offsets) / PARTS
        )
        scores = (np.arange(SCORES)[:, None] + 0.5 + offsets) * (2 * REACH / SCORES) - REACH
        a, z = np.broadcast_arrays(shapes[:, None, :, None], scores[:, None, :])
        return np.log(_exact(ndtr(z), ndtr(-z), a) / a)

    nodes, corners = np.cos(np.pi * (np.arange(TERMS) + 0.5) / TERMS) / 2, np.array([-0.5, 0.5])
    fit = np.linalg.inv(np.vander(nodes, increasing=True))
    at = np.vander(corners, TERMS, increasing=True)
    with np.errstate(all="ignore"):
        cells = fit @ logs(nodes) @ fit.T
        cells[~(np.abs(at @ cells @ at.T - logs(corners)).max(axis=(2, 3)) < _TOLERANCE)] = np.nan
    _table()[octave * PARTS : (octave + 1) * PARTS] = cells
