"""Tables that make inversion fast, built from a law's own functions and checked against them.

Whatever a table does not cover (the far tails, or a cell that failed its check) is left to the law.
"""

from functools import lru_cache

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.kernels import inversion
from vrtkit.experiments.kernels.inversion import BITS, CELLS, OCTAVES, REACH, STEPS, TERMS
from vrtkit.experiments.laws.base import Inverter, Univariate
from vrtkit.experiments.laws.numerics import tails
from vrtkit.experiments.laws.numerics.quiet import quietly

# A tenth of the promised 1e-10, since the check sees only the points where the error should peak.
_TOLERANCE = 1e-11
_MOST_ATOMS = 2**18
_NODES = np.cos(np.pi * (np.arange(TERMS) + 0.5) / TERMS) / 2
_CHECKS = np.cos(np.pi * np.arange(TERMS + 1) / TERMS) / 2
_POINTS = np.append(_NODES, _CHECKS)


class Tabulated:
    """A law's inverter, by its table."""

    def __init__(self, law: Univariate) -> None:
        standard, loc, scale = law.standard
        self._law, (self._table, (low, high)) = law, _table(standard)
        self._placement = loc, scale, low, high

    def __call__(self, u: Array) -> Array:
        flat, x = np.ascontiguousarray(u, dtype=float).reshape(-1), np.empty(u.size)
        if isinstance(self._table, tuple):
            misses = inversion.guided(flat, *self._table, x)
        else:
            misses = inversion.polynomial(flat, self._table, *self._placement, x)
        if misses:
            missed = np.flatnonzero(np.isnan(x))
            x[missed] = self._law.quantile(flat[missed])
        return x.reshape(u.shape)

    def overwrite(self, u: Array) -> Array:
        if isinstance(self._table, tuple):
            return self(u)
        flat = np.ascontiguousarray(u, dtype=float).reshape(-1)
        done = inversion.polynomial_in_place(flat, self._table, *self._placement)
        if done < len(flat):
            flat[done:] = self(flat[done:])
        return flat.reshape(u.shape)


@lru_cache(maxsize=512)
def _table(law: Univariate) -> tuple[Array | tuple[Array, Array, Array], tuple[float, float]]:
    with quietly():
        if law.discrete and law.function("cdf"):
            return guide_table(law), law.support
        return polynomial_table(law).reshape(-1), law.support


class Scored:
    """A continuous law's inverter of normal scores, by a table that spares taking Φ of them."""

    def __init__(self, law: Univariate, otherwise: Inverter) -> None:
        standard, loc, scale = law.standard
        self._otherwise, (self._table, (low, high)) = otherwise, _score_table(standard)
        self._placement = loc, scale, low, high

    def __call__(self, z: Array) -> Array:
        flat, x = np.ascontiguousarray(z, dtype=float).reshape(-1), np.empty(z.size)
        if inversion.of_scores(flat, self._table, *self._placement, x):
            missed = np.flatnonzero(np.isnan(x))
            x[missed] = self._otherwise(flat[missed][None])[0]
        return x.reshape(z.shape)


@lru_cache(maxsize=512)
def _score_table(law: Univariate) -> tuple[Array, tuple[float, float]]:
    z = (np.arange(-REACH * STEPS, 0)[:, None] + 0.5 + _POINTS) / STEPS
    mirrored = (np.arange(REACH * STEPS)[:, None] + 0.5 + _POINTS) / STEPS
    with quietly():
        below = law.call("ppf", tails.from_scores(z).ravel())
        above = law.upper_quantile(tails.from_scores(-mirrored).ravel())
        table = _interpolants(law, np.append(below, above).reshape(-1, len(_POINTS)))
        return table.reshape(-1), law.support


def polynomial_table(law: Univariate) -> Array:
    """Coefficients (cell, side, power)."""
    octave, part = np.divmod(np.arange(CELLS)[:, None], 2**BITS)
    q = 2.0 ** (octave - OCTAVES) * (1 + (part + 0.5 + _POINTS) / 2**BITS)
    sides = law.call("ppf", q.ravel()), law.upper_quantile(q.ravel())
    return _interpolants(law, np.stack([side.reshape(q.shape) for side in sides], axis=1))


def _interpolants(law: Univariate, values: Array) -> Array:
    """Chebyshev's, from each cell's values at the points; NaN where they miss, and in one more."""
    spread = np.ptp(law.call("ppf", np.array([0.25, 0.75])))
    with np.errstate(all="ignore"):
        # Fitting the rise from one node keeps a flat stretch, which is an atom, exactly flat.
        level, exact = values[..., :1], values[..., TERMS:]
        rise = (values[..., :TERMS] - level).reshape(-1, TERMS)
        table = np.linalg.solve(np.vander(_NODES, increasing=True), np.nan_to_num(rise).T).T
        table = table.reshape(*values.shape[:-1], TERMS)
        table[..., :1] += level
        error = np.abs(table @ np.vander(_CHECKS, TERMS, increasing=True).T - exact)
        good = np.all(error <= _TOLERANCE * np.maximum(np.abs(exact), spread), axis=-1)
    good &= np.isfinite(values).all(axis=-1)
    table[~good] = np.nan
    return np.concatenate([table, np.full((1, *table.shape[1:]), np.nan)])


def guide_table(law: Univariate) -> tuple[Array, Array, Array]:
    """The cdf, guide and atoms that `inversion.guided` reads."""
    atoms, below, cdf = steps(law)
    edges = np.append(below, cdf)
    # A step that is not all one atom's mass hides values between those that we assumed.
    good = np.isclose(np.exp(law.call("logpdf", atoms)), np.diff(edges), rtol=1e-6, atol=1e-12)
    # The law's own ppf has the last word, so it must agree on a sample of atoms.
    wide = np.flatnonzero(good & (np.diff(edges) > 1e-9))
    tried = wide[:: max(1, len(wide) // 32)]
    good &= np.array_equal(law.quantile((edges[tried] + edges[tried + 1]) / 2), atoms[tried])
    atoms = np.where(good, atoms, np.nan)
    # The far upper tail belongs to the law too, so the last step stops short of it.
    edges = np.append(np.minimum(edges, 1 - tails.FAR), np.inf)
    slots = 2 ** int(np.clip(np.ceil(np.log2(len(atoms))) + 5, 10, 17))
    guide = np.searchsorted(edges, np.arange(slots + 1) / slots).astype(np.int32)
    return edges, guide, np.concatenate([[np.nan], atoms, [np.nan]])


def steps(law: Univariate) -> tuple[Array, float, Array]:
    """The bulk of a discrete law: its atoms, the mass below them, and the cdf at each."""
    if law.atoms is not None:
        return law.atoms.astype(float), 0.0, law.call("cdf", law.atoms)
    low, high = law.support
    if high - low > 256:
        middle, reach = float(law.call("ppf", 0.5)), 32
        while 2 * reach < _MOST_ATOMS and (
            law.call("cdf", middle - reach) + law.above(np.array(middle + reach)) > 2.0**-OCTAVES
        ):
            reach *= 2
        low, high = max(low, middle - reach), min(high, middle + reach)
    atoms = law.lattice(low, high)
    if len(atoms) <= 256 or not law.slow_cdf:
        cdf = law.call("cdf", np.append(low - 1, atoms))
        return atoms, float(cdf[0]), np.maximum.accumulate(cdf[1:])
    # SciPy's general cdf sums the masses anew for every atom, which would take quadratic time.
    below = float(law.call("cdf", low - 1))
    return atoms, below, below + np.cumsum(np.exp(law.call("logpdf", atoms)))
