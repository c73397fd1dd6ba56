"""Choosing how to integrate along a direction, from pilot lines."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from attrs import evolve

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.outcomes import Outcomes
from vrtkit.taxonomy.errors import ModelError
from vrtkit.transforms.steps.probing.landscape import FARTHEST, REACH, Landscape, narrowed
from vrtkit.transforms.steps.probing.lines import RARE, Profile

FEWEST_ROWS, _ROWS_A_LINE, _MOST_LINES = 540, 36, 96
_GRID, _OFFSETS, _DEGREE, _MOST_NODES, _MOST_HALVINGS = 11, 8, 5, 4, 12
# The share of the variance between lines that the random residual may keep. It is small, since a
# point set removes far more of the first than of the second.
_RESIDUAL, _BRACKET = 1e-2, 1e-3
_SELDOM, _SEEN, _WIDE_ROWS, _WIDER = 0.01, 4, 512, 2.5
_NONE = ((0.0, 0.0),)


class Lines:
    """Pilot lines. `doubt` says why an interval might miss what lies off them, if it might."""

    def __init__(self, landscape: Landscape, direction: Array, rows: int) -> None:
        self._landscape, self.direction, self.doubt = landscape, direction, ""
        self._spare = min(rows // 3, _WIDE_ROWS)
        self._z = landscape.draw(min((rows - self._spare) // _ROWS_A_LINE, _MOST_LINES))

    def _along(self, t: Array) -> tuple[Array, Array | None]:
        return self._landscape.along(self._z, self.direction, t)

    def _is_on(self, t: Array) -> Array:
        return self._landscape.is_on(*self._along(t))

    def _line(self, t: Array) -> tuple[Array, Array | None]:
        values, margin = self._along(t[:, None])
        return values[:, 0], None if margin is None else margin[:, 0]

    def profile(self) -> Profile:
        floor, smooth = self._landscape.floor, Profile(kind="smooth", predictor=_NONE)
        if floor is None:
            return self._with_nodes(smooth, np.zeros(len(self._z)), -REACH)
        grid = np.linspace(-1, 1, _GRID) * self._reach()
        values, margin = self._along(grid[None])
        on = self._landscape.is_on(values, margin)
        crossed = on.any(axis=1) & ~on[:, 0]
        if crossed.mean() < 0.5:
            mass = np.exp(-grid * grid / 2)
            self._doubt(on.mean(axis=0) @ mass < _SELDOM * mass.sum())
            return self._with_nodes(smooth, np.zeros(len(self._z)), -REACH)
        self._z, first = self._z[crossed], on[crossed].argmax(axis=1)
        low, high = narrowed(self._is_on, grid[first - 1], grid[first], 3)
        roots = (low + high) / 2
        self._doubt(self._strays(float(np.median(roots)), float(roots.std())))
        near, far = np.abs(self._along(high[:, None] + [0, 1])[0] - floor).T
        if margin is None and np.median(near) < 0.1 * np.median(far):
            return self._kink(floor, roots)
        found = self._event(low, high) if margin is not None else None
        return self._with_nodes(found or self._jump(floor, roots), high, 0.05)

    def _reach(self) -> float:
        """Far enough to pass the boundary of an event, by its margin's trend."""
        z, found = self._landscape.sample
        if found.margin is None or not np.isfinite(found.margin).all():
            return REACH
        if (found.margin > 0).mean() > _SELDOM:
            return REACH
        slope = np.cov(z @ self.direction, found.margin)[0, 1]
        return float(np.clip(2 - found.margin.mean() / max(slope, 1e-300), REACH, 12))

    def _strays(self, root: float, spread: float) -> bool:
        """Whether rare draws land on the wrong side of the boundary, far from it.

        Lines would leave those to the residual, which a run might never see. So the pilot spreads
        its draws wide, until a chance of one in a million becomes one in thirty.
        """
        landscape, wider = self._landscape, max(_WIDER, abs(root) / 1.5)
        reach, limit = 0.5 + 8 * wider**2 * spread, max(FARTHEST, abs(root) + 3)

        def wrong(z: Array, found: Outcomes) -> int:
            t, on = z @ self.direction - root, landscape.is_on(found.values, found.margin)
            before = min(reach, 2 * root / 3) if root > RARE else reach
            return int(np.count_nonzero(np.where(on, t < -before, t > reach)))

        if wrong(*landscape.sample) >= _SEEN:
            return False
        z = (wider * landscape.draw(self._spare)).clip(-limit, limit)
        try:
            with np.errstate(all="ignore"):
                return wrong(z, landscape.at(z)) > 0
        except ModelError:  # it need not be defined so far out
            return root > RARE

    def _doubt(self, holds: bool) -> None:
        if holds:
            self.doubt = (
                f"{self._landscape.term!r} also changes at rare places that the lines do not "
                "bracket, so the interval may miss their part. Do without lines."
            )

    def _kink(self, floor: float, roots: Array) -> Profile:
        first = min(float(roots.max() + 2 * roots.std()), float(np.median(roots)) + 2) + 1
        values = self._line(np.full(len(roots), first))[0]
        slope, root = _fit(np.array([values, np.ones(len(roots))]), roots[None])[0]
        anchor = root + slope * values
        found = Profile(kind="kink", predictor=_NONE, floor=floor, root=root, slope=slope)
        start = 0.1 + float(np.quantile(roots - anchor, 0.95))
        return self._with_nodes(evolve(found, first=first), anchor, start)

    def _jump(self, floor: float, roots: Array) -> Profile:
        spread = float(np.clip(1.5 * roots.std(), 0.01, 1))
        # After k halvings a bracket is about 2π·spread / 2ᵏ wide, and its variance is width² / 6.
        wanted = math.sqrt(_BRACKET * 6) * max(roots.std(), 1e-3)
        steps = min(math.ceil(math.log2(2 * math.pi * spread / wanted)), _MOST_HALVINGS)
        root = float(np.median(roots))
        return Profile(
            kind="jump", predictor=_NONE, floor=floor, root=root, spread=spread, steps=steps
        )

    def _event(self, low: Array, high: Array) -> Profile | None:
        """Secants, if a few of them bracket the roots closely."""
        root = float(np.median(low + high)) / 2
        margins = self._along(np.array([[root - 0.1, root + 0.1]]))[1]
        assert margins is not None
        with np.errstate(invalid="ignore"):
            slope = float(np.median(np.diff(margins))) / 0.2
        for steps in (2, 3) if 0 < slope < math.inf else ():
            found = Profile(kind="event", predictor=_NONE, root=root, slope=slope, steps=steps)
            lower, upper = found.bracket(self._line, len(low))
            close = np.square(upper - lower).mean() / 4 <= max(_BRACKET * high.var(), 1e-7)
            if close and ((lower <= high) & (upper >= low)).all():
                return evolve(found, steps=steps)
        return None

    def _with_nodes(self, found: Profile, anchor: Array, start: float) -> Profile:
        """The fewest nodes from which the values beyond the anchor can be predicted."""
        middle = float(np.median(anchor))
        offsets = np.linspace(start, max(REACH - middle, start + 2), _OFFSETS)
        values = self._along(anchor[:, None] + offsets)[0].T
        if found.kind != "smooth":
            kept = (values != found.floor).all(axis=0)
            values, anchor = (
                (values[:, kept], anchor[kept]) if kept.mean() > 0.5 else (values, anchor)
            )
        if not np.ptp(values):
            return evolve(found, predictor=[[values.flat[0], 0]])
        # The tails count for more than their chance, as a point set's error lies there.
        weight = np.exp(-np.square(offsets + middle) / 8)
        weight /= np.linalg.norm(weight)
        powers = np.linalg.pinv(np.vander(offsets, _DEGREE + 1, True) * weight[:, None]) * weight
        between = max(float((weight**2 @ values).var()), 1e-300)
        chosen, last = None, math.inf
        for nodes, predictor, left in _greedy(values, anchor, weight):
            if left > last / 2:
                break
            chosen, last = evolve(found, nodes=offsets[nodes], predictor=powers @ predictor), left
            if left < _RESIDUAL * between:
                break
        return chosen or found


def _greedy(
    values: Array, anchor: Array, weight: Array
) -> Iterator[tuple[list[int], Array, float]]:
    """Ever more nodes, with their predictor of all the values and the variance that it leaves."""

    def tried(nodes: list[int]) -> tuple[list[int], Array, float]:
        features = np.array([np.ones(len(anchor)), anchor, *values[nodes]])
        predictor = _fit(features, values)
        squares = np.square(weight[:, None] * (values - predictor @ features)).sum()
        return nodes, predictor, float(squares) / max(len(anchor) - len(features), 1)

    found = tried([])
    for _ in range(min(_MOST_NODES, len(anchor) // 4)):
        yield from [found] * bool(np.ptp(anchor) and not found[0])
        options = ([*found[0], node] for node in range(len(values)) if node not in found[0])
        yield (found := min(map(tried, options), key=lambda each: each[2]))


def _fit(features: Array, y: Array) -> Array:
    """Least squares of each row of y on the features' rows, whatever their units."""
    scale = np.maximum(np.abs(features).max(axis=1), 1e-300)
    return np.linalg.lstsq(features.T / scale, y.T, rcond=1e-9)[0].T / scale
