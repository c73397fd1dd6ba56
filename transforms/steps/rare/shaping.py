"""The patch that suits one cluster of weighted points in an event."""

from __future__ import annotations

import math

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.transforms.steps.rare.clouds import FEW_DIMENSIONS, MANY_DIMENSIONS, Cloud
from vrtkit.transforms.steps.rare.patches import Patch

_MOST_AXES, _FEWEST_HEIGHTS, _LEAST_OUTSIDE = 8, 6, 0.25
# A patch is this much wider than the likeliest: outside its edge, inside it, and along it.
_OUT, _IN, _WIDE = 1.5, 1.15, 1.1


def steepest(points: Array, heights: Array, guess: Array) -> tuple[Array, float] | None:
    """The direction in which the heights rise, by regression, and the square of its error.

    Heights may be any rising function of the position, so each is replaced by the coordinate of the
    same rank along the direction so far.
    """
    from scipy.linalg import cho_factor, cho_solve

    count, size = points.shape
    order = np.argsort(heights)
    if count < 1.1 * size + 12 or len(np.unique(heights)) < _FEWEST_HEIGHTS:
        return None
    gaps = points - points.mean(axis=0)
    squares = np.einsum("ij,ij->i", gaps, gaps) - np.square(gaps @ guess)
    features = np.column_stack([gaps, squares - squares.mean()])
    gram = features.T @ features
    factor = cho_factor(gram + 1e-9 * count * np.eye(size + 1), check_finite=False)
    ends = np.nan_to_num(heights[order[[count // 50, -1 - count // 50]]])
    y = np.clip(heights, *ends) / (np.abs(ends).max() or 1)
    best: tuple[Array, float] | None = None
    for turn in range(5):
        y = y - y.mean()
        slope = cho_solve(factor, y @ features, check_finite=False)
        fitted, length = features @ slope, slope[:-1] @ slope[:-1]
        if not length > 0:
            break
        error = np.square(y - fitted).sum() / (count - size - 2) * size / (count - size) / length
        if best is None or error < best[1]:
            best = slope[:-1] / math.sqrt(length), float(error)
        y[order] = np.sort(fitted if turn else gaps @ guess)
    return best


def shaped(cloud: Cloud, nearby: Array, heights: Array) -> Patch:
    """The points `nearby` have these heights, and need not be hits."""
    size, count, weights = len(cloud.mean), cloud.effective, cloud.weights / cloud.mass
    aim, slack = cloud.centre, min(1 + 8 / count + 0.5 * (cloud.copies > 1), 2.5)
    normal = _unit(aim)
    found = steepest(nearby, heights, normal) if size > 1 else None
    unsure = size * cloud.noise / max(float(aim @ aim), 1e-12)
    if found and found[1] < min(unsure, 0.5):
        normal = found[0]
    across = cloud.cleaned(cloud.mean - (cloud.mean @ normal) * normal)
    across -= (across @ normal) * normal
    t = cloud.points @ normal
    gaps = cloud.points - across - np.outer(t, normal)
    axes, spreads, rest = _spread(cloud, gaps, normal)
    along = np.square(gaps @ axes[1:].T)
    squares = np.column_stack([along, np.einsum("ij,ij->i", gaps, gaps) - along.sum(axis=1)])
    bends = _bends(squares, t, weights, count)
    edge, outside, inside = _edge(t - squares @ bends, weights)
    if found and size >= MANY_DIMENSIONS:
        # Few hits show how rough the boundary is, but the regression's residuals do.
        outside = max(outside, min(0.4 * math.sqrt(found[1] * (len(nearby) - size) / size), inside))
    return Patch(
        centre=across + edge * normal,
        axes=axes,
        outside=slack * max(min(_OUT * outside, max(outside, inside)), _LEAST_OUTSIDE * inside),
        inside=slack**0.5 * _IN * inside,
        spreads=tuple(spreads.tolist()),
        bends=tuple(bends.tolist()),
        rest=rest,
    )


def _unit(vector: Array) -> Array:
    length = math.sqrt(vector @ vector)
    return vector / length if length else np.eye(1, len(vector))[0]


def _spread(cloud: Cloud, gaps: Array, normal: Array) -> tuple[Array, Array, float]:
    """The axes, the spreads along all but the first, and the spread that the others share."""
    free, count, axes, variances = gaps.shape[1] - 1, cloud.effective, normal[None], np.zeros(0)
    if len(cloud.lens):
        sizes, within = np.linalg.svd(cloud.lens - np.outer(cloud.lens @ normal, normal), False)[1:]
        if len(within := within[sizes > 0.3]):
            sizes, turn = cloud.spectrum(gaps @ within.T)
            # So many spreads from so few points are drawn towards their average.
            variances = sizes.mean() + (sizes - sizes.mean()) * count / (count + 2 * len(sizes))
            wide = variances > 1.1 * (1 + 1 / math.sqrt(count)) ** 2
            within, variances = turn[wide] @ within, variances[wide]
            axes = np.vstack([axes, within])
            gaps, free = gaps - gaps @ within.T @ within, free - len(within)
    total = cloud.weights @ np.einsum("ij,ij->i", gaps, gaps) / cloud.mass
    usual, reach = max(total / max(free, 1), 1e-12), math.sqrt(free / count)
    if free and (free < FEW_DIMENSIONS or reach < 0.7):
        sizes, more = (each[:free] for each in cloud.spectrum(gaps))
        chosen = np.arange(len(sizes))
        if free >= FEW_DIMENSIONS and not (usual < 0.5 and free < min(_MOST_AXES, count / 2)):
            beyond = np.maximum(sizes / usual / (1 + reach) ** 2, 0)
            beyond = np.maximum(beyond, usual * max(1 - reach, 0) ** 2 / np.maximum(sizes, 1e-12))
            chosen = np.argsort(-beyond)[: min((beyond > 1.1).sum(), _MOST_AXES)]
        axes, total = np.vstack([axes, more[chosen]]), total - sizes[chosen].sum()
        variances, free = (
            np.append(variances, np.maximum(sizes[chosen], usual / 100)),
            free - len(chosen),
        )
    rest = total / free if free else 1.0
    rest = 1 + (rest - 1) * max(1 - 4 / (count * max(free, 1) * (rest - 1) ** 2 + 1e-12), 0)
    rest = max(rest, 0.6) * (1 + (_WIDE**2 - 1) / math.sqrt(max(free, 1)))
    basis, turned = np.linalg.qr(axes.T)
    basis[:, 0] *= np.sign(turned[0, 0])
    wider = 1 + (_WIDE**2 - 1 + 4 / count) / math.sqrt(max(len(variances), 1))
    return basis.T, np.sqrt(variances * wider), math.sqrt(rest)


def _bends(squares: Array, t: Array, weights: Array, count: float) -> Array:
    """The slopes of t on the squares, each shrunk by its own noise."""
    squares, t = squares - weights @ squares, t - weights @ t
    gram = squares.T @ (squares * weights[:, None])
    inverse = np.linalg.inv(gram + (1e-9 + 1e-9 * np.trace(gram)) * np.eye(len(gram)))
    slopes = inverse @ ((weights * t) @ squares)
    noise = weights @ np.square(t - squares @ slopes) * np.diag(inverse)
    noise /= max(count - len(gram) - 1, 1e-3)
    return slopes * np.maximum(np.square(slopes) - 3 * noise, 0) / (np.square(slopes) + 1e-300)


def _edge(t: Array, weights: Array) -> tuple[float, float, float]:
    """The likeliest asymmetric Laplace law: its mode, and its scales below and above."""
    order = np.argsort(t)
    t, weights = t[order], weights[order]
    below = np.maximum(t * np.cumsum(weights) - np.cumsum(weights * t), 0)
    above = np.maximum(below + weights @ t - t, 0)
    # A sample's own end always fits well, so neither side may come for free.
    floor = (weights @ weights) * math.sqrt(weights @ np.square(t - weights @ t)) + 1e-9
    below, above = below + floor, above + 10 * floor
    best = int(np.argmin(np.sqrt(below) + np.sqrt(above)))
    both = math.sqrt(below[best] * above[best])
    return float(t[best]), float(below[best] + both), float(above[best] + both)


def middle(cloud: Cloud, patch: Patch) -> Array:
    """The cloud's mean, with as little noise across the boundary as the patch's centre has."""
    normal = patch.axes[0]
    return patch.centre + ((cloud.mean - patch.centre) @ normal) * normal


def flat(centre: Array) -> Patch:
    """The patch for a plane that is nearest to the origin at about this point."""
    distance = math.sqrt(centre @ centre)
    inside = _IN / max(distance, 1)
    return Patch(centre=centre, axes=_unit(centre)[None], outside=0.6 * inside, inside=inside)


def halos(cloud: Cloud, means: Array) -> list[Patch]:
    """Patches as wide as the whole cloud: about the origin, and about its mean within its lens."""
    found = [Patch.round(0 * cloud.mean, math.sqrt(cloud.square))] if cloud.square > 1.2 else []
    if len(cloud.lens):
        centre = cloud.cleaned(cloud.mean @ cloud.lens.T @ cloud.lens)
        variance = cloud.square + (centre @ centre - 2 * centre @ cloud.mean) / len(centre)
        found += [_within_lens(cloud, means), Patch.round(centre, math.sqrt(max(variance, 1)))]
    return found


def _within_lens(cloud: Cloud, means: Array) -> Patch:
    """Few points miss most directions of a lens, so the regions' `means` have as much say."""
    x, ends, count = cloud.points @ cloud.lens.T, means @ cloud.lens.T, len(cloud.lens)
    seen, free = x.T @ (x * cloud.weights[:, None]) / cloud.mass, len(cloud.mean) - count
    rest = (cloud.square * len(cloud.mean) - np.trace(seen)) / max(free, 1)
    trust = cloud.effective / (cloud.effective + 4 * count)
    prior = ends.T @ ends / len(ends) + np.eye(count) * max(rest, 1)
    sizes, turn = np.linalg.eigh(trust * seen + (1 - trust) * prior)
    first, *others = np.sqrt(np.maximum(sizes[::-1], 1)).tolist()
    return Patch(
        centre=0 * cloud.mean,
        axes=turn.T[::-1] @ cloud.lens,
        outside=0.8 * first,
        inside=0.8 * first,
        spreads=tuple(others),
        bends=(0.0,) * count,
        rest=math.sqrt(rest) if rest > 1.2 else 1.0,
    )
