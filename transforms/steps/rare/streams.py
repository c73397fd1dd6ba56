"""Proposals for streams, from the paths that splitting has brought to the event.

Those paths follow the law given the event, so a fit by cross-entropy needs no climb of its own.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from attrs import evolve

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.editing.inputs import Input, Stream, marginal_of
from vrtkit.experiments.editing.terms import Term
from vrtkit.experiments.laws.base import Law
from vrtkit.experiments.laws.composite.joint import Mixed
from vrtkit.experiments.laws.family import Family
from vrtkit.experiments.pilot import Pilot
from vrtkit.transforms.steps.cross_entropy import proposals
from vrtkit.transforms.steps.inputs import law_of

_GRID, _MOST_STEPS, _ROUNDS, _EVIDENCE = 3000, 3, 3, 12
# The crude law's share in a proposal is less on long paths, as it blurs the weight of every draw.
_GUARD, _BLUR, _FAR = 0.03, 0.25, 1e-4


class Tilts:
    """`laws` are the proposals so far. `variance` is a weighted row's, over the chance squared."""

    def __init__(self, inputs: Mapping[str, Input], term: Term) -> None:
        self._term, streams = term, (n for n in term.inputs if isinstance(inputs[n], Stream))
        plain = (n for n in streams if not marginal_of(inputs[n]).labels)
        self._crude = {n: law_of(inputs[n])[0] for n in plain if proposals.can_fit(inputs[n])}
        self.laws: dict[str, Law] = {}
        self.variance, self.log_chance = math.inf, 0.0

    def start(self, forest: Any, rows: Array) -> None:
        self._fit({name: forest.draws(name, rows) for name in self._crude}, np.ones(len(rows)))

    def refine(self, pilot: Pilot, rows: int) -> None:
        """By rounds of so many weighted rows. The last only measures."""
        for turn in range(_ROUNDS if self.laws and _ROUNDS * rows <= pilot.remaining else 0):
            seen = pilot.evaluate(self._term, rows, distributions=self.laws)
            hit = (seen.values != 0) & np.isfinite(seen.log_ratio)
            if hit.sum() < 8:
                self.variance = math.inf
                return
            weights = np.exp(seen.log_ratio[hit] - seen.log_ratio[hit].max())
            self.variance = rows * (weights @ weights) / weights.sum() ** 2 - 1
            self.log_chance = float(np.logaddexp.reduce(seen.log_ratio[hit]) - math.log(rows))
            if turn < _ROUNDS - 1:
                weights = np.minimum(weights, 3 * np.sort(weights)[-8])
                self._fit({name: seen.inputs[name][hit] for name in self._crude}, weights)

    def _fit(self, draws: Mapping[str, Array], weights: Array) -> None:
        points = proposals.Points({}, weights / weights.sum())
        for name, rows in ((n, rows) for n, rows in draws.items() if any(map(len, rows))):
            law = self._crude[name]
            stepped = _stepped(law, rows, points) if _is_uniform(law) else None
            self.laws[name] = stepped or _guarded(
                law, proposals.for_stream(law, rows, points), rows
            )


def _guarded(law: Any, tilt: Law, rows: Array) -> Law:
    """With a little of the crude law, if one draw could have a wild weight.

    The draws that bring a path to the event have weights that cancel. One that is made and never
    used, as the next arrival's is, does not, and can make the variance infinite.
    """
    share = min(_GUARD, _BLUR / math.sqrt(np.mean(list(map(len, rows)))))
    far = law.quantile(np.array([_FAR, 1 - _FAR]))[None]
    wild = law.log_ratio(tilt, far).max() > -math.log(share)
    return Mixed((tilt, law), (1 - share, share)) if wild else tilt


def _is_uniform(law: Law) -> bool:
    return isinstance(law, Family) and law.name == "uniform"


def _stepped(law: Any, rows: Array, points: proposals.Points) -> Law | None:
    """A uniform draw mostly picks among a few cases, and then the best proposal has steps.

    It is None if a slope fits about as well.
    """
    u = (np.concatenate(list(rows)) - law.loc) / law.scale
    weights = points.weights.repeat(list(map(len, rows)))
    masses = np.histogram(u, _GRID, (0, 1), weights=weights)[0] + 1e-9 * weights.sum()
    below, cuts = np.append(0, np.cumsum(masses)) / masses.sum(), [0, _GRID]

    def fit(low: Any, high: Any) -> Any:
        return (below[high] - below[low]) * np.log(
            (below[high] - below[low]) * _GRID / (high - low)
        )

    count, gained = weights.sum() ** 2 / (weights @ weights), 0.0
    for _ in range(_MOST_STEPS):
        inner = [(np.arange(a + 30, b - 29), a, b) for a, b in pairwise(cuts) if b - a > 60]
        gains = np.concatenate([fit(a, at) + fit(at, b) - fit(a, b) for at, a, b in inner])
        if gains.max() < max(_EVIDENCE / count, 0.1 * gained):
            break
        gained += gains.max()
        cuts = sorted([*cuts, int(np.concatenate([at for at, *_ in inner])[gains.argmax()])])
    if gained <= 6 * (np.average(u, weights=weights) - 0.5) ** 2:
        return None
    widths = np.diff(cuts) / _GRID
    heights = np.maximum(np.diff(below[cuts]) / widths, 0.02)
    pieces = zip(cuts, widths, (heights - heights.min()) * widths, strict=False)
    parts = [(law, heights.min())] + [
        (evolve(law, loc=law.loc + law.scale * at / _GRID, scale=law.scale * float(width)), mass)
        for at, width, mass in pieces
        if mass > 0
    ]
    whole = sum(mass for _, mass in parts)
    return Mixed(tuple(own for own, _ in parts), tuple(float(mass / whole) for _, mass in parts))
