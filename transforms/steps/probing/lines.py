"""The integral of a term along a line of normal scores, from a few of the model's rows.

A few nodes give a function P that is close to the term f on the line, and whose integral is known.
The estimate is ∫P + f(T) − P(T), where T is the place on the line that was drawn. The nodes do not
depend on T, so that is unbiased however poor P is.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from attrs import field, frozen

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import Array, array_field
from vrtkit.experiments.declared.statistics import Probability, event_of
from vrtkit.experiments.editing.terms import Term
from vrtkit.taxonomy.errors import DefinitionError

Line = Callable[[Array], tuple[Array, Any]]  # from coordinates to values, and any event's margins
RARE = 2.3  # the score beyond which one draw in a hundred lies
KINDS = ("smooth", "kink", "jump", "event")
_FAR, _NARROWEST, _MOST_STEPS = 38.0, 1e-4, 40


def _numbers(values: Any) -> tuple[float, ...]:
    return require.numbers(values, "A profile's numbers")


def _number(value: Any) -> float:
    return require.number(value, "A profile's number")


def _rows(values: Any) -> tuple[tuple[float, ...], ...]:
    return tuple(map(_numbers, values))


def _kind(value: Any) -> str:
    return require.choice(value, "kind", KINDS)


def _steps(value: Any) -> int:
    return require.whole(value, "steps", least=0)


@frozen(kw_only=True)
class Profile:
    """The form of P: the `floor` up to a root, and past it a polynomial about an anchor.

    - A "smooth" line has no root.
    - At a "kink", the anchor is `root` + `slope` × the value at `first`, and the root is where the
      polynomial meets the floor.
    - A "jump" is bracketed by `steps` bisections about `root`, on the scale of `spread`.
    - An "event" is bracketed by `steps` secants of its margin, from `root` and `slope`.

    The `predictor` has a row for each power. Its columns multiply 1, the anchor, and the values at
    the `nodes`, which count from the anchor.
    """

    kind: str = field(converter=_kind)
    predictor: tuple[tuple[float, ...], ...] = field(converter=_rows)
    nodes: tuple[float, ...] = field(default=(), converter=_numbers)
    floor: float = field(default=0.0, converter=_number)
    root: float = field(default=0.0, converter=_number)
    slope: float = field(default=0.0, converter=_number)
    spread: float = field(default=0.0, converter=_number)
    first: float = field(default=0.0, converter=_number)
    steps: int = field(default=0, converter=_steps)

    def __attrs_post_init__(self) -> None:
        widths = {len(row) for row in self.predictor}
        if widths != {2 + len(self.nodes)} or self.spread < 0 or self.steps > _MOST_STEPS:
            raise DefinitionError("The profile is not one that a fit of lines has made.")

    @property
    def runs(self) -> int:
        """The model's rows on each line, besides the one that was drawn."""
        return len(self.nodes) + self.steps + (self.kind != "smooth")

    @property
    def is_rare(self) -> bool:
        """Whether few draws fall on one side of the root."""
        return abs(self.first - 1 if self.kind == "kink" else self.root) > RARE

    def bracket(self, line: Line, count: int) -> tuple[Array, Array]:
        """The ends of each line's bracket. The upper one is the anchor."""
        if self.kind == "jump":
            return self._bisected(line, count)
        if self.kind == "event":
            return self._by_secants(line, count)
        anchor = np.zeros(count)
        if self.kind == "kink":
            anchor = self._within(self.root + self.slope * line(anchor + self.first)[0])
        return anchor, anchor

    def _within(self, t: Array) -> Array:
        """A model need not be defined far beyond anything that is drawn."""
        reach = min(max(6, abs(self.root) + 3) if self.kind != "kink" else 4, _FAR - 1)
        return np.clip(np.nan_to_num(t), -reach, reach)

    def _bisected(self, line: Line, count: int) -> tuple[Array, Array]:
        """In the ranks of a Cauchy law, so that a root far from the others is still bracketed."""

        def place(rank: Array) -> Array:
            return self._within(self.root + self.spread * np.tan(np.pi * (rank - 0.5)))

        rank, width = np.zeros(count), 1.0
        for _ in range(self.steps):
            width /= 2
            values, margin = line(place(rank + width))
            rank += width * (values == self.floor if margin is None else margin <= 0)
        return np.where(rank, place(rank), -_FAR), np.where(
            rank + width < 1, place(rank + width), _FAR
        )

    def _by_secants(self, line: Line, count: int) -> tuple[Array, Array]:
        t, slope, last = np.full(count, self.root), np.full(count, self.slope), None
        before = t
        for _ in range(self.steps):
            margin = line(t)[1]
            with np.errstate(all="ignore"):
                seen = slope if last is None else (margin - last) / (t - before)
                slope = np.where(np.isfinite(seen) & (seen > 0), seen, slope)
                before, last, t = t, margin, self._within(t - margin / slope)
        reach = np.maximum(np.abs(t - before) / 2, _NARROWEST)
        return t - reach, t + reach

    def integral(self, line: Line, t: Array, drawn: Array) -> Array:
        """The estimate, for lines on which the term was `drawn` at t."""
        from scipy.special import ndtr

        low, high = self.bracket(line, len(t))
        anchor = self._within(high)
        features = np.array([np.ones(len(t)), anchor, *(line(anchor + s)[0] for s in self.nodes)])
        # Where the model has no number at a node, P is a constant.
        powers = np.array(self.predictor) @ np.where(np.isfinite(features).all(axis=0), features, 0)
        if self.kind == "smooth":
            low = high = np.full(len(t), -_FAR)
        elif self.kind == "kink":
            low = high = anchor + _meeting(powers, self.floor)
        beyond = ndtr(-high)
        total = _above(powers, anchor, high, beyond)
        total += np.where(t > high, drawn - _horner(powers, t - anchor), 0)
        total += np.where(t <= low, drawn - self.floor, 0)
        if self.floor:
            total += self.floor * ndtr(low)
        if self.kind in ("jump", "event"):
            total += self._inside(line, t, ndtr(-low), beyond)
        return np.where(np.isfinite(drawn), total, drawn)

    def _inside(self, line: Line, t: Array, low: Array, high: Array) -> Array:
        """One random node in the bracket, whose ends have these upper tails.

        Left to T, a narrow bracket would be hit too seldom for its error to show. The node comes
        from T's far digits, which a point set leaves as good as independent.
        """
        from scipy.special import ndtri

        share = t * 2.0**24 % 1
        values = line(np.clip(-ndtri(high + share * (low - high)), -_FAR, _FAR))[0]
        return (low - high) * np.where(np.isfinite(values), values, self.floor)


def _horner(powers: Array, s: Array) -> Array:
    total = powers[-1].copy()
    for row in powers[-2::-1]:
        total *= s
        total += row
    return total


def _meeting(powers: Array, level: float) -> Array:
    """Where each polynomial meets the level near 0, by Newton's method."""
    s, slopes = np.zeros(powers.shape[1]), powers[1:] * np.arange(1, len(powers))[:, None]
    for _ in range(3 * (len(powers) > 1)):
        with np.errstate(all="ignore"):
            step = (_horner(powers, s) - level) / _horner(slopes, s)
        s = np.clip(np.where(np.isfinite(step), s - step, s), -1, 1)
    return s


def _above(powers: Array, anchor: Array, start: Array, beyond: Array) -> Array:
    """Σ powers[k] · ∫ (t − anchor)ᵏ φ(t) dt from `start` on, by parts. `beyond` is ∫ φ there."""
    edge, before, moment = np.exp(-start * start / 2) / math.sqrt(2 * math.pi), 0 * beyond, beyond
    total = powers[0] * moment
    for k, row in enumerate(powers[1:]):
        before, moment = moment, edge + k * before - anchor * moment
        total += row * moment
        edge *= start - anchor
    return total


@frozen
class Reading:
    """How a term comes from the outputs that it reads."""

    output: str | None
    event: Probability | None

    @classmethod
    def of(cls, term: Term) -> Reading:
        return cls(term.output, term.event)

    @property
    def names(self) -> list[str]:
        found = self.output, self.event.name if self.event else None
        return list(dict.fromkeys(name for name in found if name is not None))

    def __call__(self, y: Array) -> tuple[Array, Array | None]:
        """Its values, and the margin by which each is within its event."""
        if self.event is None:
            return y[:, 0], None
        event, gate = event_of(self.event), y[:, -1]
        with np.errstate(invalid="ignore"):
            margin = np.fmin(gate - event.above, event.below - gate)
        values = np.where(margin > 0, 1.0 if self.output is None else y[:, 0], 0.0)
        return np.where(np.isnan(gate), np.nan, values), margin


@frozen
class Integral:
    """The function for `outputs.rerun`. With no profile yet, it gives the term as it was drawn."""

    reading: Reading
    profile: Profile | None
    direction: Array = array_field()

    def __call__(self, z: Array, y: Array, run: Callable[[Array], Array]) -> Array:
        drawn = self.reading(y)[0]
        if self.profile is None:
            return drawn
        t = z @ self.direction

        def line(at: Array) -> tuple[Array, Array | None]:
            moved = np.multiply.outer(self.direction, at - t)
            moved += z.T
            return self.reading(run(moved.T))

        return self.profile.integral(line, t, drawn)
