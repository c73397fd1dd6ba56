"""The proposal nearest in cross-entropy to a weighted sample of inputs.

A law with tilts takes the tilt that matches the sample's mean, position by position. Any other
continuous law is shifted in its normal score. A sample that lies in separate regions is split, and
each region gets a component of its own.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from attrs import evolve, frozen

from vrtkit.experiments.frozen import Array
from vrtkit.experiments.inputs import Input
from vrtkit.experiments.laws import tails
from vrtkit.experiments.laws.base import Law
from vrtkit.experiments.laws.joint import Copula, Mixed, independent, scores
from vrtkit.experiments.laws.tilting import Shifted, tilts
from vrtkit.experiments.laws.univariate import Univariate
from vrtkit.experiments.sampling import draws

_MOST_COMPONENTS, _FEWEST_POINTS = 16, 4
_EXCESS = 1.25  # how far past chance a region's spread must be for it to be split


@frozen(eq=False)
class Points:
    """Each input's values (positions, points), and the points' weights, which sum to 1."""

    values: Mapping[str, Array]
    weights: Array

    @property
    def effective(self) -> float:
        return float(1 / np.square(self.weights).sum())

    def part(self, chosen: Array) -> Points:
        weights = self.weights[chosen]
        return Points({n: x[:, chosen] for n, x in self.values.items()}, weights / weights.sum())


def _margins(law: Law, positions: int) -> list[Univariate]:
    return [law.marginals(position)[0] for position in range(positions)]


def can_fit(given: Input) -> bool:
    law = given._law
    if not given._random or isinstance(law, Mixed) or law.singular:
        return False
    return all(
        tilts(margin) or (not margin.discrete and all(map(margin.function, ("cdf", "logpdf"))))
        for margin in set(_margins(*given._joint))
    )


def nearest(crude: Mapping[str, Law], points: Points) -> dict[str, Law]:
    """A proposal for each input. With several regions, each input's is a mixture over them all."""
    waiting = [(points, 1.0)]
    regions: list[tuple[dict[str, Law], float]] = []
    while waiting:
        region, share = waiting.pop(0)
        laws = _all_matched(crude, region)
        room = len(regions) + len(waiting) + 1 < _MOST_COMPONENTS
        side = _divide(laws, region) if room else None
        if side is None:
            regions.append((laws, share))
        else:
            waiting += [(region.part(s), share * region.weights[s].sum()) for s in (side, ~side)]
    if len(regions) == 1:
        return regions[0][0]
    # A region that looks slight at this level may matter most at the next, so none is starved.
    weights = tuple(0.7 * float(share) + 0.3 / len(regions) for _, share in regions)
    return {name: Mixed(tuple(laws[name] for laws, _ in regions), weights) for name in crude}


def either(first: Law, second: Law) -> Law:
    """An even mixture of two proposals."""
    parts = [
        (component, weight / 2)
        for law in (first, second)
        for component, weight in (
            zip(law.components, law.weights, strict=True)
            if isinstance(law, Mixed)
            else [(law, 1.0)]
        )
    ]
    return Mixed(tuple(law for law, _ in parts), tuple(weight for _, weight in parts))


def for_stream(law: Law, rows: Array, points: Points) -> Law:
    """One proposal for every draw of a stream. Each draw has the weight of its replication."""
    values, row = draws.taken(rows)
    weights = points.weights[row]
    if not weights.sum():
        return law
    return _matched(law, values[None], Points({}, weights / weights.sum()))


def _all_matched(crude: Mapping[str, Law], points: Points) -> dict[str, Law]:
    """Many scalar inputs of one law are fitted as the array that they could have been."""
    kin: dict[Law, list[str]] = {}
    for name, x in points.values.items():
        if len(x) == 1 and isinstance(crude[name], Univariate):
            kin.setdefault(crude[name], []).append(name)
    found: dict[str, Law] = {}
    for law, names in ((law, names) for law, names in kin.items() if len(names) > _FEWEST_POINTS):
        joint = _matched(law, np.vstack([points.values[name] for name in names]), points)
        found |= dict(zip(names, _margins(joint, len(names)), strict=True))
    return {n: found.get(n) or _matched(crude[n], x, points) for n, x in points.values.items()}


def _matched(law: Law, x: Array, points: Points) -> Law:
    margins = _margins(law, len(x))
    families = {margin: tilts(margin) for margin in set(margins)}
    # What is matched: the value where the law has tilts, and otherwise its normal score.
    rows = [row if families[m] else scores(m, row) for m, row in zip(margins, x, strict=True)]
    before = np.array([f.mean(0) if (f := families[margin]) else 0 for margin in margins])
    gaps, size = np.array(rows) - before[:, None], points.effective
    shift = gaps @ points.weights
    if isinstance(law, Univariate):
        noise = np.square(gaps - shift[:, None]) @ points.weights / max(size - 1, 1)
        shift = _shrunk(shift, float(noise.mean()))
    # One more point, at the crude mean, keeps the new mean strictly inside the support.
    means = (before + shift * size / (size + 1)).tolist()
    made = {
        (margin, mean): f.with_mean(mean) if (f := families[margin]) else Shifted(margin, mean)
        for margin, mean in set(zip(margins, means, strict=True))
    }
    fitted = independent([made[pair] for pair in zip(margins, means, strict=True)])
    return evolve(law, margins=fitted) if isinstance(law, Copula) else fitted


def _shrunk(shift: Array, noise: float) -> Array:
    """James and Stein's estimate. Noise in d shifts would multiply the variance by exp(d·noise)."""
    spread, freedom = float(np.square(shift - shift.mean()).sum()), len(shift) - 1
    if spread <= noise * (freedom + 2 * np.sqrt(2 * freedom)):
        return np.full(len(shift), shift.mean())
    kept: Array = shift.mean() + (shift - shift.mean()) * (1 - freedom * noise / spread)
    return kept


def _standardised(law: Law, x: Array) -> Array:
    """Values that are independent and standard normal, or narrower, if x follows the law."""

    def score(margin: Univariate, values: Array) -> Array:
        if not margin.discrete:
            return scores(margin, values)
        half = np.exp(margin.call("logpdf", values)) / 2
        return tails.scores(margin.call("cdf", values) - half, margin.above(values) + half)

    if isinstance(law, Univariate):
        return score(law, x)
    z = np.array([score(*pair) for pair in zip(_margins(law, len(x)), x, strict=True)])
    return np.linalg.solve(law.factor, z) if isinstance(law, Copula) else z


def _divide(laws: Mapping[str, Law], points: Points) -> Array | None:
    """Which points to part from the rest, if they spread in some direction beyond their fit."""
    if points.effective < 2 * _FEWEST_POINTS:
        return None
    z = np.concatenate([_standardised(laws[name], x) for name, x in points.values.items()])
    z -= (z @ points.weights)[:, None]
    directions, sizes, _ = np.linalg.svd(z * np.sqrt(points.weights), full_matrices=False)
    # Marchenko and Pastur's edge: the largest variance that pure noise would show.
    if sizes[0] ** 2 < _EXCESS * (1 + np.sqrt(len(z) / points.effective)) ** 2:
        return None
    side: Array = directions[:, 0] @ z > 0
    for _ in range(10):
        if min(side.sum(), (~side).sum()) < _FEWEST_POINTS:
            return None
        a, b = (np.average(z[:, s], axis=1, weights=points.weights[s]) for s in (side, ~side))
        side, before = (a - b) @ z > (a @ a - b @ b) / 2, side
        if (side == before).all():
            break
    return side if min(side.sum(), (~side).sum()) >= _FEWEST_POINTS else None
