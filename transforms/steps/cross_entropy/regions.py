"""The separate regions in which a weighted sample of inputs lies, and a mixture over them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from attrs import evolve, frozen

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.laws.base import Law, Univariate
from vrtkit.experiments.laws.composite.joint import Correlated, Mixed, scores
from vrtkit.experiments.laws.numerics import tails
from vrtkit.transforms.steps.cross_entropy.proposals import Points, margins_of, nearest

MOST, _FEWEST_POINTS = 32, 4
_EXCESS = 1.25  # how far past chance a region's spread must be for it to be split


@frozen(eq=False)
class Region:
    """A proposal for each input, the region's share of the weight, and the points behind both."""

    laws: Mapping[str, Law]
    share: float = 1.0
    effective: float = _FEWEST_POINTS


def fitted(crude: Mapping[str, Law], points: Points, known: Sequence[Region] = ()) -> list[Region]:
    """The points' regions: found afresh, or from those `known` if that leaves less variance."""
    fresh = _divided(crude, points, ())
    if not known:
        return fresh
    kept = _divided(crude, points, known)
    return min(kept, fresh, key=lambda each: points.log_second_moment(crude, mixture(each)))


def _divided(crude: Mapping[str, Law], points: Points, known: Sequence[Region]) -> list[Region]:
    found: list[Region] = []
    waiting = [] if known else [(points, 1.0)]
    for region, own in _shared_out(points, known):
        if own is None or own.effective < region.effective:
            found.append(region)
        else:
            waiting.append((own, region.share))
    while waiting:
        own, share = waiting.pop(0)
        laws = nearest(crude, own)
        side = _split(laws, own) if len(found) + len(waiting) + 1 < MOST else None
        if side is None:
            found.append(Region(laws, share, own.effective))
        else:
            waiting += [(own.part(s), share * own.weights[s].sum()) for s in (side, ~side)]
    return found


def mixture(regions: Sequence[Region]) -> dict[str, Law]:
    """A proposal for each input. With several regions, each input's is a mixture over them all."""
    if len(regions) == 1:
        return dict(regions[0].laws)
    # A region that looks slight at this level may matter most at the next, so none is starved.
    total = sum(region.share for region in regions)
    weights = tuple(float(0.7 * region.share / total + 0.3 / len(regions)) for region in regions)
    return {
        name: Mixed(tuple(region.laws[name] for region in regions), weights)
        for name in regions[0].laws
    }


def even(laws: Sequence[Law]) -> Law:
    """A mixture that gives each proposal the same share."""
    mixtures = [law if isinstance(law, Mixed) else Mixed((law,), (1.0,)) for law in laws]
    weights = tuple(weight / len(laws) for each in mixtures for weight in each.weights)
    components = tuple(law for each in mixtures for law in each.components)
    return Mixed(components, weights) if len(components) > 1 else components[0]


def _shared_out(points: Points, known: Sequence[Region]) -> Iterator[tuple[Region, Points | None]]:
    """Each point goes to the region that is likeliest to draw it."""
    if not known:
        return
    densities = np.array(
        [
            sum(region.laws[name].log_density(x) for name, x in points.values.items())
            for region in known
        ]
    )
    homes = densities.argmax(axis=0)
    for index, region in enumerate(known):
        share = float(points.weights[homes == index].sum())
        yield evolve(region, share=share), points.part(homes == index) if share else None


def _standardised(law: Law, x: Array) -> Array:
    """Values that are independent and standard normal, or narrower, if x follows the law."""

    def score(margin: Univariate, values: Array) -> Array:
        if not margin.discrete:
            return scores(margin, values)
        half = np.exp(margin.call("logpdf", values)) / 2
        return tails.scores(margin.call("cdf", values) - half, margin.above(values) + half)

    if isinstance(law, Univariate):
        return score(law, x)
    z = np.array([score(*pair) for pair in zip(margins_of(law, len(x)), x, strict=True)])
    return np.linalg.solve(law.factor, z) if isinstance(law, Correlated) else z


def _split(laws: Mapping[str, Law], points: Points) -> Array | None:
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
