"""A term as a function of normal scores: where it is flat, and which way it rises."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cached_property
from itertools import accumulate
from typing import TypeVar

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.editing.inputs import Input, Stream
from vrtkit.experiments.editing.terms import Term
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.outcomes import Outcomes
from vrtkit.experiments.pilot import Pilot
from vrtkit.taxonomy.errors import unknown_name
from vrtkit.transforms.steps import paths
from vrtkit.transforms.steps.inputs import is_random

T = TypeVar("T")
MOST_TERMS, FEWEST_ROWS = 4, 64
REACH = 5.0  # the scores beyond which a line is followed only if its event lies there
FARTHEST = 6.5  # one standard normal score in 10¹⁰ lies beyond it
_STEP, _MOST_POINTS, _FEWEST_POINTS, _FEWEST_WAVES = 0.01, 48, 12, 4
_MOST_SAMPLED, _MOST_VALUES = 512, 2**23


def terms_of(experiment: Experiment, statistics: Iterable[str] | None) -> dict[str, Term]:
    """The terms of these statistics, or of all, under the crude law and by their descriptions."""
    names = statistics or experiment.statistics.names
    found = (term for name in names for term in experiment.statistics.terms(name))
    return {repr(term): term for term in found if term.scenario is None}


def matched(
    experiment: Experiment, statistics: Iterable[str] | None, given: Mapping[str, T]
) -> list[tuple[Term, T]]:
    """The terms that are given something by their descriptions, each with what it is given."""
    terms = terms_of(experiment, statistics)
    for name in given.keys() - terms.keys():
        raise unknown_name("term", name, terms)
    return [(terms[name], value) for name, value in given.items()]


def scored(experiment: Experiment, term: Term) -> dict[str, Input]:
    """The inputs behind a term that are made from a set of scores."""
    inputs = {name: experiment.inputs[name] for name in term.inputs}
    return {name: x for name, x in inputs.items() if is_random(x) and not isinstance(x, Stream)}


def allowance(pilot: Pilot, shares: int, least: int, most: int) -> int:
    """The rows for each of several fits: a fifth of the plan in all, as a rule."""
    return min(max(pilot.planned // 5 // shares, least), most, pilot.remaining // shares)


class Space:
    """The scores of some inputs, side by side as (rows, elements)."""

    def __init__(self, inputs: Mapping[str, Input]) -> None:
        self.inputs = inputs
        sizes = [math.prod(given.shape) for given in inputs.values()]
        ends = zip(inputs, sizes, accumulate(sizes), strict=True)
        self.spans = {name: slice(end - size, end) for name, size, end in ends}
        self.size = sum(sizes)

    def fitting(self, rows: int) -> int:
        """So many rows of scores, or as many as fit in memory."""
        return min(rows, _MOST_VALUES // self.size)

    def apart(self, z: Array) -> dict[str, Array]:
        return {n: z[:, at].reshape(-1, *self.inputs[n].shape) for n, at in self.spans.items()}


class Landscape(Space):
    """What some `rows` show of a term, as the `free` inputs move and the others are held."""

    def __init__(
        self, experiment: Experiment, term: Term, free: Collection[str], pilot: Pilot, rows: int
    ) -> None:
        super().__init__(scored(experiment, term))
        self.term, self.pilot, self.free = term, pilot, [n for n in self.inputs if n in free]
        self.rows = self.fitting(rows)
        self._streams = any(isinstance(experiment.inputs[name], Stream) for name in term.inputs)

    def draw(self, count: int) -> Array:
        return self.pilot.generator().standard_normal((self.size, count)).T

    def at(self, z: Array) -> Outcomes:
        return self.pilot.probe(self.term, self.apart(z), direct=True)

    def along(self, z: Array, direction: Array, t: Array) -> tuple[Array, Array | None]:
        """Values and margins (lines, nodes), on the lines through z, at these coordinates."""
        moves = t - (z @ direction)[:, None]
        points = z.T[:, :, None] + direction[:, None, None] * moves
        found = self.at(points.reshape(self.size, -1).T)
        margin = None if found.margin is None else found.margin.reshape(moves.shape)
        return found.values.reshape(moves.shape), margin

    @cached_property
    def sample(self) -> tuple[Array, Outcomes]:
        z = self.draw(min(self.rows // 4, _MOST_SAMPLED))
        return z, self.at(z)

    @cached_property
    def floor(self) -> float | None:
        """The value that it has wherever it is flat, if it is anywhere. Of two, 0 if it can be."""
        if self.sample[1].margin is not None:
            return 0.0 if self.term.event else None
        values, counts = np.unique(self.sample[1].values, return_counts=True)
        counts = counts * np.where(values == 0, 50, 1) * (counts > 2)
        return float(values[counts.argmax()]) if counts.any() else None

    def is_on(self, values: Array, margin: Array | None) -> Array:
        return values != self.floor if margin is None else margin > 0

    def _basis(self, most: int) -> Array:
        """Each free element's own direction, or the smoothest waves if they would be too many."""
        sizes = {name: math.prod(self.inputs[name].shape) for name in self.free}
        waves = max(most // len(sizes), _FEWEST_WAVES) if sum(sizes.values()) > most else self.size
        parts = []
        for name, size in sizes.items():
            own = np.eye(size) if size <= waves else paths.waves(self.inputs[name], waves)
            parts.append(np.zeros((self.size, own.shape[1])))
            parts[-1][self.spans[name]] = own
        return np.hstack(parts)

    @cached_property
    def gradients(self) -> Array:
        """Those of its margin near the boundary, or else of its value where that is not flat."""
        (z, found), none = self.sample, np.zeros((0, self.size))
        if found.margin is None:
            order = np.flatnonzero(found.values != self.floor)
            varies = len(np.unique(found.values[order])) > len(order) / 2
        else:
            order = np.argsort(np.abs(found.margin))[: np.isfinite(found.margin).sum()]
            varies = len(np.unique(found.margin)) > len(z) / 10
        left = self.rows - len(z)
        basis = self._basis(left // _FEWEST_POINTS - 1)
        steps = np.hstack([np.zeros((self.size, 1)), _STEP * basis])
        order = order[: min(left // steps.shape[1], _MOST_POINTS)]
        if self._streams or not varies or not len(order):
            return none
        points = z[order].T[:, :, None] + steps[:, None]
        y = _guide(self.at(points.reshape(self.size, -1).T)).reshape(len(order), -1)
        with np.errstate(invalid="ignore"):
            slopes = np.nan_to_num(y[:, 1:] - y[:, :1], posinf=0, neginf=0)
        slopes = slopes[slopes.any(axis=1)]
        if not len(slopes):
            return none
        slopes /= np.abs(slopes).max()
        # A step across a jump would outweigh all the others.
        sizes = np.linalg.norm(slopes, axis=1)
        return (slopes / np.maximum(sizes, np.quantile(sizes, 0.75))[:, None]) @ basis.T

    @cached_property
    def is_ridged(self) -> bool:
        """Whether a few directions hold much of its gradients, as far as it has any."""
        if not len(self.gradients):
            return True
        shares = np.cumsum(np.linalg.svd(self.gradients, compute_uv=False) ** 2)
        return bool(
            shares[0] > 0.4 * shares[-1] or (self.size > 16 and shares[:4][-1] > shares[-1] / 2)
        )

    @cached_property
    def direction(self) -> Array | None:
        """The unit vector along which it changes most, pointing away from where it is flat."""
        found = self.sample[1]
        if len(self.gradients):
            leading = np.linalg.svd(self.gradients, full_matrices=False)[2][0]
            leading *= np.sign((self.gradients @ leading).sum()) or 1
            if found.margin is None and self.floor is not None:
                leading *= np.sign((found.values - self.floor).sum()) or 1
            return leading
        return self._regressed() if np.ptp(_guide(found).clip(-1e300, 1e300)) else None

    def _regressed(self) -> Array | None:
        """For a term with no slopes: its trend, made exact by where lines meet the boundary."""
        left = self.rows - len(self.sample[0])
        basis, z = self._basis(left // 60), self.draw(left // 4)
        found = self.at(z)
        stepped = self.floor is not None
        y = self.is_on(found.values, found.margin) * 1.0 if stepped else _guide(found)
        y = y.clip(-1e100, 1e100)
        if (trend := _unit(basis @ ((y - y.mean()) @ z @ basis))) is None or not stepped:
            return trend
        z = self.draw(count := left // 24)
        ends = np.full(count, -REACH), np.full(count, REACH)
        roots = np.mean(narrowed(lambda t: self.is_on(*self.along(z, trend, t)), *ends, 6), axis=0)
        inside = np.abs(roots) < 0.99 * REACH
        if inside.sum() < max(1.5 * basis.shape[1] + 4, 0.9 * count):
            return trend
        across = (z - np.outer(z @ trend, trend))[inside] @ basis
        across -= across.mean(axis=0)
        return _unit(trend - basis @ np.linalg.lstsq(across, roots[inside], rcond=1e-6)[0])


def narrowed(
    is_on: Callable[[Array], Array], low: Array, high: Array, rounds: int
) -> tuple[Array, Array]:
    """Quarter each line's bracket of the place where it comes on, so many times."""
    for _ in range(rounds):
        width = (high - low) / 4
        off = ~is_on(low[:, None] + width[:, None] * [1, 2, 3])
        low = low + width * np.cumprod(off, axis=1).sum(axis=1)
        high = low + width
    return low, high


def weighted(found: Outcomes, values: Array) -> Array:
    """Values times their weights, up to a common factor."""
    top = found.log_ratio[values != 0].max(initial=-1e300)
    return values * np.exp(np.minimum(found.log_ratio - top, 0))


def _guide(found: Outcomes) -> Array:
    return weighted(found, found.values) if found.margin is None else found.margin


def _unit(vector: Array) -> Array | None:
    return vector / size if (size := np.linalg.norm(vector)) > 0 else None
