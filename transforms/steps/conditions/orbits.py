"""Trotter and Tukey's weights, for a family of maps with one parameter.

The maps take a draw x along its orbit x(τ), to the point y where T = t. Put τ = 0 at y, and let
q(τ) be the density at x(τ) times the map's Jacobian. For any density λ on the orbit that depends on
y alone, the weight q(0) λ(τₓ) / (q(τₓ) |dT/dτ|) makes y stand for the law given T = t. It is even
along the orbit if λ is q, normalised. That takes an integral, so λ interpolates log q between a few
nodes, and is normalised exactly. The nodes decide only the variance.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from attrs import frozen

from vrtkit.experiments.basics.frozen import Array
from vrtkit.taxonomy.errors import Refusal

Gap = Callable[[Array, Array], Array]  # T − t at some points, which belong to these rows
_NODES, _PASSES, _DEPTH, _STEP = 12, 8, 9.0, 1e-5


@frozen(eq=False)
class Orbits:
    """Points are (rows, elements), between `low` and `high`. `unit` is a usual size of τ."""

    scaling: bool
    log_density: Callable[[Array], Array]
    low: Array
    high: Array
    unit: float

    def _moved(self, x: Array, by: Array) -> Array:
        return x * np.exp(by)[:, None] if self.scaling else x + by[:, None]

    def _log_q(self, y: Array, by: Array) -> Array:
        return self.log_density(self._moved(y, by)) + self.scaling * y.shape[1] * by

    def _span(self, x: Array) -> tuple[Array, Array]:
        """The values of τ that keep each point just inside the support."""
        if self.scaling:
            a, b = self.low / x, self.high / x
            first = np.log(np.minimum(a, b).max(axis=1, where=x != 0, initial=0))
            last = np.log(np.maximum(a, b).min(axis=1, where=x != 0, initial=np.inf))
        else:
            first, last = (self.low - x).max(axis=1), (self.high - x).min(axis=1)
        reach = 40.0 if self.scaling else 1e4 * self.unit
        first, last = np.maximum(first, -reach), np.minimum(last, reach)
        margin = 1e-9 * np.minimum(last - first, self.unit)
        return first + margin, last - margin

    def _roots(self, x: Array, gap: Gap) -> Array:
        """The τ that takes each point onto the condition, or NaN."""
        from scipy.optimize.elementwise import bracket_root, find_root

        def along(by: Array, rows: Array) -> Array:
            at = np.broadcast_to(rows, by.shape).ravel().astype(np.intp)
            return gap(self._moved(x[at], by.ravel()), at).reshape(by.shape)

        (first, last), rows = self._span(x), np.arange(len(x))
        middle = np.clip(0, first, last)
        start = np.maximum((first + middle) / 2, middle - self.unit / 2)
        stop = np.minimum((last + middle) / 2, middle + self.unit / 2)
        around = bracket_root(along, start, stop, xmin=first, xmax=last, args=(rows,), maxiter=30)
        near = {"xatol": 1e-13 * self.unit, "xrtol": 1e-13}
        found = find_root(along, around.bracket, args=(rows,), tolerances=near)
        # Where T jumps over t, the search ends at the jump.
        met = np.abs(found.f_x) <= 1e-6 * np.abs(around.f_bracket).min(axis=0) + 1e-9 * np.abs(
            along(np.asarray(stop), rows) - along(np.asarray(start), rows)
        )
        return np.where(around.success & found.success & met, found.x, np.nan)

    def _nodes(self, y: Array) -> tuple[Array, Array]:
        """(nodes, rows): values of τ over where q has its mass, and log q at them."""
        ends = np.arcsinh(np.array(self._span(y)) / self.unit)
        nodes, logs, rows = (
            np.empty((_NODES, len(y))),
            np.empty((_NODES, len(y))),
            np.arange(len(y)),
        )
        for _ in range(_PASSES):
            grid = np.linspace(ends[0], ends[1], _NODES)
            nodes[:, rows] = self.unit * np.sinh(grid)
            logs[:, rows] = own = np.array([self._log_q(y[rows], by) for by in nodes[:, rows]])
            high = own > np.nanmax(own, axis=0, initial=-np.inf) - _DEPTH
            first = np.maximum(high.argmax(axis=0) - 1, 0)
            last = np.minimum(_NODES - high[::-1].argmax(axis=0), _NODES - 1)
            wide = np.flatnonzero(last - first < _NODES * 2 // 3)
            if not len(wide):
                break
            ends, rows = np.array([grid[first[wide], wide], grid[last[wide], wide]]), rows[wide]
        return nodes, np.nan_to_num(logs, nan=-np.inf, neginf=-np.inf)

    def onto(self, x: Array, gap: Gap) -> tuple[Array, Array]:
        """The points on the condition, and their log weights. One that cannot get there stays."""
        with np.errstate(all="ignore"):
            roots, found, logs = self._roots(x, gap), x.copy(), np.full(len(x), -np.inf)
            if not len(rows := np.flatnonzero(np.isfinite(roots))):
                return found, logs
            found[rows] = y = self._moved(x[rows], roots[rows])
            first, last = self._span(y)
            below, above = (
                np.maximum(first, -_STEP * self.unit),
                np.minimum(last, _STEP * self.unit),
            )
            slope = gap(self._moved(y, above), rows) - gap(self._moved(y, below), rows)
            slope /= above - below
            nodes, heights = self._nodes(y)
            sides = np.array([gap(self._moved(y, by), rows) for by in nodes]) * nodes * slope
            _check(heights, sides[np.abs(nodes) > _STEP * self.unit], slope)
            own = _interpolated(nodes, heights, -roots[rows]) - self._log_q(y, -roots[rows])
            own += self.log_density(y) - np.log(np.abs(slope))
            logs[rows] = np.where(np.isnan(own), -np.inf, own)
        return found, logs


def _check(heights: Array, sides: Array, slope: Array) -> None:
    if (sides < 0).any() or not slope.all():
        raise Refusal(
            "The condition is not strictly monotone along the map, so a draw may meet it more than "
            "once. Try the other of scaling and shifting, move fewer inputs, or give your own map."
        )
    if (np.abs(np.diff(np.isfinite(heights).astype(int), axis=0)).sum(axis=0) > 2).any():
        raise Refusal(
            "An input's support has a gap, which scaling and shifting cannot allow for. Give your "
            "own map."
        )


def _interpolated(nodes: Array, logs: Array, at: Array) -> Array:
    """The log at these places of the density whose log is linear between the nodes."""
    from scipy.special import exprel, logsumexp

    widths, rises = np.diff(nodes, axis=0), np.diff(logs, axis=0)
    areas = np.maximum(logs[:-1], logs[1:]) + np.log(widths * exprel(-np.abs(rises)))
    total = logsumexp(np.where(np.isfinite(rises), areas, -np.inf), axis=0)
    piece = np.clip((nodes <= at).sum(axis=0) - 1, 0, len(widths) - 1), np.arange(len(at))
    inside = (nodes[0] <= at) & (at <= nodes[-1]) & np.isfinite(rises[piece])
    found = logs[piece] + rises[piece] * (at - nodes[piece]) / widths[piece] - total
    return np.where(inside, found, -np.inf)
