"""A user's own point set: a function or a SciPy engine that makes each set whole."""

from __future__ import annotations

import inspect
import math
from functools import lru_cache
from typing import Any

import numpy as np
from attrs import field, frozen

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.basics.notices import Notice
from vrtkit.experiments.basics.text import function_name
from vrtkit.experiments.uniforms.point_sets import Block, PointSet, powers_of_two
from vrtkit.taxonomy.errors import DefinitionError, ModelError

MOST_VALUES = 200_000_000  # in one set: 1.6 GB
_EDGE = 2.0**-53
_TRIED_VALUES, _FEWEST_TRIED, _MOST_TRIED, _TRIED_DIMENSIONS = 2**21, 4, 32, 64
_SURPRISE = 1e-8  # for each moment tested


def as_point_set(generator: Any) -> PointSet:
    if isinstance(generator, PointSet):
        return generator
    if not callable(generator):
        engine = f" Pass its class, {type(generator).__name__}." * hasattr(
            generator, "fast_forward"
        )
        raise DefinitionError(
            "A point set takes a function generator(n, d, rng) or a scipy.stats.qmc engine class, "
            f"not a {type(generator).__name__}.{engine}"
        )
    return Generated(generator)


@frozen
class Generated(PointSet):
    """It need not be extensible: each doubling of a run adds a set of its own."""

    generator: Any = field(eq=id)

    @property
    def name(self) -> str:
        return function_name(self.generator) or "generated"

    def _is(self, engine: str) -> bool:
        from scipy.stats import qmc

        inner = getattr(self.generator, "func", self.generator)
        return isinstance(inner, type) and issubclass(inner, getattr(qmc, engine))

    def usable(self, counts: Array, fixed: bool) -> Array:
        # Nets and most lattices are made for powers of 2. More randomisations fill the plan.
        return counts if fixed and not self._is("Sobol") else powers_of_two(counts)

    def points(self, block: Block) -> Array:
        out = np.empty((len(block.dimensions), block.edges[-1]))
        for i, (first, start, has) in enumerate(
            zip(block.first, block.had, block.has, strict=True)
        ):
            offset, last = block.edges[i] - first, first + block.edges[i + 1] - block.edges[i]
            while start < has:
                size = min(start, has - start) or has
                low, high = max(first, start), min(last, start + size)
                if low < high:
                    whole = block.whole(i, int(start), int(size))
                    part = whole[block.dimensions, low - start : high - start]
                    out[:, offset + low : offset + high] = part
                start += size
        return out

    def make(self, n: int, d: int, rng: np.random.Generator) -> Array:
        """One set, as (dimensions, points).

        The points are shuffled, so that each is uniform even if only the set as a whole is.
        """
        if n * d > MOST_VALUES:
            raise DefinitionError(
                f"A set of {n:,} points in {d:,} dimensions is past the limit of {MOST_VALUES:,} "
                "values. Ask for more randomisations, or name fewer inputs."
            )
        call = f"The point set {self.name!r}, asked for n = {n} and d = {d},"
        try:
            u = np.asarray(self._generate(n, d, rng), dtype=float)
        except Exception as error:
            raise ModelError(f"{call} raised {error!r}.") from error
        if u.shape != (n, d):
            raise ModelError(f"{call} returned shape {u.shape}, not one row for each point.")
        if not (u.min() >= 0 and u.max() <= 1):
            raise ModelError(
                f"{call} returned values from {u.min():g} to {u.max():g}. They must lie in [0, 1]."
            )
        return np.clip(u.T.take(rng.permutation(n), axis=1), _EDGE, 1 - _EDGE)

    def _generate(self, n: int, d: int, rng: np.random.Generator) -> Any:
        if not self._is("QMCEngine"):
            return self.generator(n, d, rng)
        word = "rng" if "rng" in inspect.signature(self.generator).parameters else "seed"
        return self.generator(d, **{word: rng}).random(n)


@lru_cache(maxsize=64)
def habits(points: Generated, n: int, d: int) -> tuple[Notice, ...]:
    """What a few sets of this size show to be wrong with the generator."""

    def made(seed: int) -> Array:
        return points.make(n, d, np.random.default_rng(seed))[:_TRIED_DIMENSIONS].copy()

    count = int(np.clip(_TRIED_VALUES // (n * d), _FEWEST_TRIED, _MOST_TRIED))
    sets, name = [made(seed) for seed in range(count)], f"The point set {points.name!r}"
    if (np.sort(sets[0]) == np.sort(sets[1])).all(axis=1).any():
        text = (
            f"{name} has the same values in every randomisation of a coordinate, so its bias does "
            "not show in the interval. Randomise it with the rng that it is given."
        )
        return (Notice(text, doubt=True),)
    if not (_uniform(sets) and _reaches_the_faces(sets)):
        text = (
            f"{name} does not fill the unit cube uniformly, so the result no longer estimates θ. "
            "To change the inputs' distribution, use vr.importance_sampling."
        )
        return (Notice(text, doubt=True),)
    if not np.array_equal(made(0), sets[0]):
        return (Notice(f"{name} has random numbers of its own, which a seed cannot repeat."),)
    return ()


def _uniform(sets: list[Array]) -> bool:
    """Whether four moments of each coordinate, and its covariance with the next, could be right.

    A moment must be far out both for independent points and for sets that vary as these do.
    """
    from scipy.special import eval_legendre, ndtri, stdtrit

    def moments(u: Array) -> Array:
        x = [eval_legendre(k, 2 * u - 1) * math.sqrt(2 * k + 1) for k in range(1, 5)]
        return np.concatenate([each.mean(axis=1) for each in (*x, x[0][1:] * x[0][:-1])])

    found, count = np.array([moments(u) for u in sets]), len(sets)
    independent = -ndtri(_SURPRISE) / math.sqrt(sets[0].shape[1])
    seen = -stdtrit(count - 1, _SURPRISE) * found.std(axis=0, ddof=1)
    return bool(
        (np.abs(found.mean(axis=0)) * math.sqrt(count) <= np.maximum(independent, seen)).all()
    )


def _reaches_the_faces(sets: list[Array]) -> bool:
    """Whether each coordinate whose points differ comes as near to 0 and 1 as so many should."""
    pooled, distinct = np.hstack(sets), (np.diff(np.sort(sets[0])) > 1e-12).sum(axis=1)
    gaps = np.maximum(pooled.min(axis=1), 1 - pooled.max(axis=1))
    return not (
        (2 * distinct >= sets[0].shape[1]) & (gaps * pooled.shape[1] > -2 * math.log(_SURPRISE))
    ).any()
