"""A proposal for normal scores: a mixture of patches, each of which hugs one region of an event."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from attrs import frozen

from vrtkit.experiments.basics.frozen import Array, array_field
from vrtkit.experiments.laws.numerics import tails
from vrtkit.taxonomy.errors import DefinitionError

_LOGISTIC = math.sqrt(3) / math.pi  # the scale that gives a variance of 1
_LOG_ROOT = math.log(2 * math.pi) / 2


class Basis:
    """An orthonormal basis that begins with the given `axes`, as a product of reflections."""

    def __init__(self, axes: Array) -> None:
        count, (packed, factors) = len(axes), np.linalg.qr(axes.T, mode="raw")
        self._signs = np.sign(np.diag(packed))
        self._mirrors = np.triu(packed, 1) + np.eye(*packed.shape)
        self._mixing = np.diag(factors)
        for k in range(1, count):
            products = self._mirrors[:k] @ self._mirrors[k]
            self._mixing[:k, k] = -factors[k] * self._mixing[:k, :k] @ products

    def __call__(self, w: Array) -> Array:
        """The points with these coordinates, written over them."""
        w[:, : len(self._signs)] *= self._signs
        w -= w @ self._mirrors.T @ self._mixing.T @ self._mirrors
        return w


@frozen(slots=False, kw_only=True)
class Patch:
    """A law about a `centre`, in coordinates along some `axes` and then any others.

    The first axis crosses the boundary. There the law is exponential on both sides of an edge, with
    the scales `outside` and `inside`. The edge is curved: `bends` multiply the squares of the other
    axes' coordinates, and last the sum of the remaining squares. Along those axes the law is
    logistic, with standard deviations `spreads`, so it can be narrow and still bound the weights.
    The remaining coordinates are normal with the standard deviation `rest`, as all are if it has no
    axes.
    """

    centre: Array = array_field()
    axes: Array = array_field()
    outside: float = 1.0
    inside: float = 1.0
    spreads: tuple[float, ...] = ()
    bends: tuple[float, ...] = (0.0,)
    rest: float = 1.0

    @classmethod
    def round(cls, centre: Array, rest: float = 1.0) -> Patch:
        return cls(centre=centre, axes=np.zeros((0, len(centre))), rest=rest)

    @cached_property
    def _basis(self) -> Basis:
        return Basis(self.axes)

    def _edge(self, along: Array, squares: Array) -> Array:
        return np.square(along) @ self.bends[:-1] + self.bends[-1] * squares

    def points(self, first: Array, z: Array) -> Array:
        """From a uniform for the first coordinate, and standard normal scores for the others."""
        from scipy.special import ndtr

        count, w, (lower, upper) = len(self.axes), self.rest * z, tails.split(first)
        if not count:
            w[:, 0] = self.rest * tails.scores(lower, upper)
            return np.add(w, self.centre, out=w)
        tail = np.maximum(ndtr(-np.abs(z[:, 1:count])), 1e-300)
        logistic = np.copysign(np.log((1 - tail) / tail), z[:, 1:count])
        w[:, 1:count] = logistic * self.spreads * _LOGISTIC
        out = self.outside / (self.outside + self.inside)
        t = np.where(
            lower < out,
            self.outside * np.log(lower / out),
            -self.inside * np.log(upper / (1 - out)),
        )
        w[:, 0] = t + self._edge(w[:, 1:count], np.einsum("ij,ij->i", w[:, count:], w[:, count:]))
        return np.add(self._basis(w), self.centre, out=w)

    def logpdf(self, x: Array, norms: Array) -> Array:
        """`norms` are the points' sums of squares."""
        count, products = len(self.axes), x @ np.vstack([self.centre, self.axes]).T
        w = products[:, 1:] - self.axes @ self.centre
        squares = norms - 2 * products[:, 0] + self.centre @ self.centre
        squares -= np.einsum("ij,ij->i", w, w)
        found = squares / (-2 * self.rest**2)
        found -= (len(self.centre) - count) * (math.log(self.rest) + _LOG_ROOT)
        if not count:
            return found
        t, scales = w[:, 0] - self._edge(w[:, 1:], squares), np.array(self.spreads) * _LOGISTIC
        found += np.minimum(t / self.outside, -t / self.inside)
        if count > 1:
            far = np.abs(w[:, 1:]) / scales
            found -= (far + 2 * np.log1p(np.exp(-far))) @ np.ones(count - 1)
        return found - math.log(self.outside + self.inside) - np.log(scales).sum()

    def as_data(self) -> dict[str, Any]:
        found = {"centre": self.centre.tolist(), "rest": self.rest}
        if not len(self.axes):
            return found
        shape = {"outside": self.outside, "inside": self.inside, "spreads": list(self.spreads)}
        return found | shape | {"axes": self.axes.tolist(), "bends": list(self.bends)}

    @classmethod
    def of(cls, centre: Any, axes: Any = (), **shape: Any) -> Patch:
        """From `as_data`. Anything else must not become a proposal whose density is wrong."""
        centre = np.array(centre, float)
        axes = np.array(axes, float).reshape(-1, len(centre))
        own = {k: tuple(map(float, x)) if np.ndim(x) else float(x) for k, x in shape.items()}
        found = cls(centre=centre, axes=axes, **own)  # type: ignore[arg-type]
        sizes = len(found.spreads) + 1 == len(found.bends) == max(len(axes), 1)
        positive = min(found.outside, found.inside, found.rest, *found.spreads) > 0
        if not (sizes and positive and np.allclose(axes @ axes.T, np.eye(len(axes)), 0, 1e-9)):
            raise DefinitionError("The patch is not one that a fit has made.")
        return found


@frozen(slots=False)
class Patchwork:
    """The first score picks a patch by its share, and then serves as that patch's first.

    A model need not be defined where the crude law has next to no mass. So a point with a score
    past the `reach` is void: it becomes the origin, whose density is then infinite and weight 0.
    """

    patches: tuple[Patch, ...]
    shares: tuple[float, ...]
    reach: float = math.inf

    @classmethod
    def of(cls, parts: Iterable[tuple[Patch, float]]) -> Patchwork:
        patches, shares = zip(*parts, strict=True)
        if min(shares) <= 0:
            raise DefinitionError("A patch's share must be positive.")
        return cls(patches, tuple(float(share / sum(shares)) for share in shares))

    @classmethod
    def from_data(cls, parts: Sequence[Mapping[str, Any]]) -> Patchwork:
        shapes = ({k: x for k, x in each.items() if k != "share"} for each in parts)
        return cls.of(
            zip((Patch.of(**x) for x in shapes), (x["share"] for x in parts), strict=True)
        )

    def as_data(self) -> list[dict[str, Any]]:
        pairs = zip(self.patches, self.shares, strict=True)
        return [{"share": share} | patch.as_data() for patch, share in pairs]

    @property
    def label(self) -> str:
        return "a mixture fitted to the event"

    @property
    def bounded(self) -> bool:
        return self.reach < math.inf

    @property
    def size(self) -> int:
        return len(self.patches[0].centre)

    def from_scores(self, z: Array) -> Array:
        chosen, first = tails.pick(tails.from_scores(z[:, 0]), np.array(self.shares))
        x = np.empty(z.shape)
        for index, patch in enumerate(self.patches):
            if len(rows := np.flatnonzero(chosen == index)):
                x[rows] = patch.points(first[rows], z[rows])
        if max(x.max(initial=0), -x.min(initial=0)) > self.reach:
            x[np.abs(x).max(axis=1) > self.reach] = 0
        return x

    def logpdf(self, x: Array) -> Array:
        norms = np.einsum("ij,ij->i", x, x)
        logs = np.array([patch.logpdf(x, norms) for patch in self.patches])
        top = logs.max(axis=0)
        found = top + np.log(self.shares @ np.exp(np.maximum(logs - top, -700)))
        return np.where(norms > 0, found, np.inf)

    def log_ratio(self, x: Array) -> Array:
        """That of the standard normal density over this one."""
        return -np.einsum("ij,ij->i", x, x) / 2 - self.size * _LOG_ROOT - self.logpdf(x)


@frozen
class Standard:
    """The proposal that changes nothing, which stands in until one is fitted."""

    label: str

    def from_scores(self, z: Array) -> Array:
        return z

    def logpdf(self, x: Array) -> Array:
        return -np.einsum("ij,ij->i", x, x) / 2 - x.shape[1] * _LOG_ROOT
