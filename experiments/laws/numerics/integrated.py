"""A quantile function made from a density, for laws that SciPy inverts by a search.

The support is stretched over the whole line, so that any tail falls off exponentially. There the
density is fitted by a polynomial on each of some panels, whose integrals are summed from both ends.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing

import numpy as np
from attrs import frozen
from numpy.polynomial import chebyshev

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.basics.progress import Progress
from vrtkit.experiments.laws.numerics import roots

_NODES = np.cos(np.pi * (np.arange(16) + 0.5) / 16)
_FIT = np.linalg.inv(chebyshev.chebvander(_NODES, 15))
_TOLERANCE, _NEGLIGIBLE, _FURTHEST, _MOST_PANELS = 1e-12, 1e-13, 690.0, 4000
_NOISE = 1e-6  # a density that is itself computed numerically is fitted no closer than its noise
_MOST_LOST = 1e-8  # of the mass, for the fit to be used


@frozen
class Stretch:
    """From the whole line to the support. The bulk lies within some `spread` of the `centre`."""

    low: float
    high: float
    centre: float
    spread: float

    def __call__(self, s: Array) -> tuple[Array, Array]:
        """The values, and their rate of change."""
        from scipy.special import expit, logit

        below, above, width = self.centre - self.low, self.high - self.centre, self.high - self.low
        if width < np.inf:
            pace = min(self.spread * width / (below * above), 1)
            t = logit(below / width) + np.arcsinh(pace * np.sinh(s))
            p, q = expit(t), expit(-t)
            x = np.where(t < 0, self.low + width * p, self.high - width * q)
            return x, width * p * q * pace * np.cosh(s) / np.hypot(1, pace * np.sinh(s))
        if (gap := min(below, above)) < np.inf:
            sign, pace = (1 if below < np.inf else -1), min(self.spread / gap, 1)
            away = gap * np.exp(sign * np.arcsinh(pace * np.sinh(s)))
            x = self.low + away if sign > 0 else self.high - away
            return x, away * pace * np.cosh(s) / np.hypot(1, pace * np.sinh(s))
        return self.centre + self.spread * np.sinh(s), self.spread * np.cosh(s)


@frozen(eq=False)
class Integrated:
    """On each panel between `edges`, the Chebyshev coefficients of the stretched `density`."""

    stretch: Stretch
    edges: Array
    density: Array

    def quantile(self, q: Array, upper: bool) -> Array:
        """The value with this much probability below it, or above it."""
        q, flat = np.asarray(q, dtype=float), np.ravel(q)
        s, far = np.empty(q.size), flat > 0.5
        s[~far], s[far] = self._solve(flat[~far], upper), self._solve(1 - flat[far], not upper)
        return self.stretch(s)[0].reshape(q.shape)

    def _solve(self, q: Array, upper: bool) -> Array:
        edges, density = self.edges, self.density
        if upper:
            edges, density = edges[::-1], density[::-1] * (-1.0) ** np.arange(len(_NODES))
        rises = chebyshev.chebint(density, lbnd=-1, axis=1)
        masses = np.maximum(rises.sum(axis=1), 0)
        passed = np.append(0, np.cumsum(masses))
        panel = np.clip(np.searchsorted(passed, q * passed[-1]) - 1, 0, len(masses) - 1)
        wanted = q * passed[-1] - passed[panel]

        def short(t: Array, some: Array) -> tuple[Array, Array]:
            rise, slope = (chebyshev.chebval(t, c[panel[some]].T, False) for c in (rises, density))
            return rise - wanted[some], slope

        start = np.clip(2 * wanted / np.maximum(masses[panel], 1e-300) - 1, -1, 1)
        t = roots.solve(short, -np.ones(len(q)), np.ones(len(q)), start, floor=1.0)
        return edges[panel] + (t + 1) / 2 * np.diff(edges)[panel]


def integrate(pdf: Callable[[Array], Array], stretch: Stretch, label: str) -> Integrated | None:
    """None if the panels do not hold the whole mass, as when the density is not to be trusted."""
    with closing(Progress(None, f"stretches of {label}")) as progress, np.errstate(all="ignore"):
        panels = _Panels(pdf, stretch, progress)
        for side in (-1, 1):
            panels.reach(side)
        while panels.refine():
            pass
    if not abs(panels.masses.sum() - 1) < _MOST_LOST:
        return None
    return Integrated(stretch, np.append(panels.ends[:, 0], panels.ends[-1, 1]), panels.fits)


class _Panels:
    """In order, each panel's two `ends`, its polynomial, and its parent's error."""

    def __init__(self, pdf: Callable[[Array], Array], stretch: Stretch, progress: Progress) -> None:
        self._pdf, self._stretch, self._progress = pdf, stretch, progress
        self.ends, self.fits = np.empty((0, 2)), np.empty((0, len(_NODES)))
        self._before = np.empty(0)

    @property
    def masses(self) -> Array:
        return chebyshev.chebint(self.fits, lbnd=-1, axis=1).sum(axis=1)

    def _add(self, ends: Array, before: Array) -> None:
        fits = []
        for some in np.array_split(ends, -(-len(ends) // 8)):
            half = np.diff(some) / 2
            x, rate = self._stretch(some[:, :1] + half * (1 + _NODES))
            fits.append(np.nan_to_num(self._pdf(x) * rate * half, posinf=0) @ _FIT.T)
            self._progress.show(len(self.ends) + sum(map(len, fits)), len(self.ends) + len(ends))
        order = np.argsort(np.append(self.ends[:, 0], ends[:, 0]))
        self.ends, self.fits = (
            np.vstack([self.ends, ends])[order],
            np.vstack([self.fits, *fits])[order],
        )
        self._before = np.append(self._before, before)[order]

    def reach(self, side: int) -> None:
        """Go outwards, in ever longer strides, until the mass has run out."""
        at = 0.0
        while at < _FURTHEST:
            near, at = at, min(max(at + 1, 1.5 * at), _FURTHEST)
            self._add(np.sort([[side * near, side * at]]), np.array([np.inf]))
            if at > 3 and np.abs(self.fits[min(-side, 0)]).sum() < _TOLERANCE * _NEGLIGIBLE:
                return

    def refine(self) -> bool:
        """Halve the panels whose error matters beside the tail that they lie in."""
        masses, errors = np.abs(self.masses), np.abs(self.fits[:, -3:]).sum(axis=1)
        tail = np.minimum(np.cumsum(masses), np.cumsum(masses[::-1])[::-1]) - masses
        poor = errors > _TOLERANCE * np.maximum(tail + masses / 100, _NEGLIGIBLE)
        # Halving leaves noise half its size, and a kink a quarter. It is worth it for a jump too.
        noisy = (errors > self._before / 3) & ((errors < _NOISE * masses) | (errors < 1e-14))
        poor &= ~noisy & (np.diff(self.ends)[:, 0] > 1e-12)
        if not poor.any() or len(masses) + poor.sum() > _MOST_PANELS:
            return False
        low, high = self.ends[poor].T
        halves = np.column_stack([low, (low + high) / 2, (low + high) / 2, high]).reshape(-1, 2)
        self.ends, self.fits, self._before = self.ends[~poor], self.fits[~poor], self._before[~poor]
        self._add(halves, errors[poor].repeat(2))
        return True
