"""Arrays of independent normal scores, at another resolution. They are (elements, rows)."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.laws.base import Law
from vrtkit.experiments.laws.composite.joint import Independent
from vrtkit.experiments.laws.family import Family

Shape = tuple[int, ...]


def normal(law: Law) -> tuple[Array, Array] | None:
    """The means and standard deviations, as columns, if its elements are independent normals."""
    laws = law.laws if isinstance(law, Independent) else (law,)
    own = [(x.loc, x.scale) for x in laws if isinstance(x, Family) and x.name == "norm"]
    return (np.array(own)[:, :1], np.array(own)[:, 1:]) if len(own) == len(laws) else None


def aligned(*shapes: Shape) -> list[Shape]:
    """The shapes with as many axes each. If they have not, each counts as flat."""
    alike = len(set(map(len, shapes))) == 1
    return list(shapes) if alike else [(math.prod(shape),) for shape in shapes]


def widest(*shapes: Shape) -> Shape:
    return tuple(map(max, zip(*aligned(*shapes), strict=True)))


def fits(inner: Shape, outer: Shape) -> bool:
    return widest(inner, outer) == aligned(inner, outer)[1]


def leading(x: Array, old: Shape, new: Shape) -> Array:
    """The first elements along each axis."""
    old, new = aligned(old, new)
    return x if old == new else x.reshape(*old, -1)[tuple(map(slice, new))].reshape(-1, x.shape[1])


@lru_cache(maxsize=32)
def _sums(old: int, new: int) -> Array:
    """Orthonormal rows nearest to the sums over equal stretches, which may split an element."""
    edges, starts = np.linspace(0, old, new + 1)[:, None], np.arange(old)
    overlap = np.maximum(np.minimum(edges[1:], starts + 1) - np.maximum(edges[:-1], starts), 0)
    left, _, right = np.linalg.svd(overlap, full_matrices=False)
    return left @ right


def summed(z: Array, old: Shape, new: Shape) -> Array:
    """Neighbours added up along each axis, and rescaled, so they are standard normal again."""
    rows, (old, new) = z.shape[1], aligned(old, new)
    for axis, (before, after) in enumerate(zip(old, new, strict=True)):
        outer = math.prod(new[:axis])
        if before % after:
            z = _sums(before, after) @ z.reshape(outer, before, -1)
        elif before > after:
            z = z.reshape(outer * after, before // after, -1).sum(axis=1)
            z *= math.sqrt(after / before)
    return z.reshape(-1, rows)


def refined(z: Array, noise: Array, old: Shape, new: Shape) -> Array:
    """Scores of a larger shape that sum to these, with the `noise` for their finer detail."""
    gap, (old, new) = z - summed(noise, new, old), aligned(old, new)
    for axis, (before, after) in enumerate(zip(old, new, strict=True)):
        gap = gap.reshape(math.prod(new[:axis]), before, -1)
        if after % before:
            gap = _sums(after, before).T @ gap
        else:
            gap = np.repeat(gap * math.sqrt(before / after), after // before, axis=1)
    return noise + gap.reshape(noise.shape)
