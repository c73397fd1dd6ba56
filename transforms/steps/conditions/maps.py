"""A condition and a way of meeting it, as one function from inputs to moved inputs and a weight."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from attrs import field, frozen

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.editing.inputs import Input
from vrtkit.experiments.laws.base import Law
from vrtkit.taxonomy.errors import DefinitionError, Refusal
from vrtkit.transforms.steps.conditions.orbits import Orbits
from vrtkit.transforms.steps.inputs import law_of

Shapes = Mapping[str, tuple[int, ...]]
_ENOUGH = 256  # rows, of which some should meet the condition


def _log_density(laws: Sequence[tuple[Law, int]], x: Array) -> Array:
    parts = np.split(np.ascontiguousarray(x.T), np.cumsum([size for _, size in laws])[:-1])
    return np.sum([law.log_density(x) for (law, _), x in zip(laws, parts, strict=True)], axis=0)


def orbits(inputs: Mapping[str, Input], moved: Sequence[str], scaling: bool) -> Orbits:
    laws, ends = [law_of(inputs[name]) for name in moved], []
    parents = {parent for given in inputs.values() for parent in law_of(given)[0].parents}
    for name, (law, size) in zip(moved, laws, strict=True):
        if name in parents or law.parents or inputs[name].dependent:
            raise DefinitionError(
                f"{name!r} is tied to other inputs, or has a joint law but the normal, so it has "
                "no density of its own to weight by. Move other inputs, or give your own map."
            )
        margins = [law.marginals(position) for position in range(size)]
        if law.singular or any(each.discrete for own in margins for each in own):
            raise DefinitionError(
                f"{name!r} has no density, so it cannot be scaled or shifted. A condition on "
                "counts has a positive probability: ask for vr.Mean(..., given=...)."
            )
        ends += [
            (min(m.support[0] for m in own), max(m.support[1] for m in own)) for own in margins
        ]
    quartiles = laws[0][0].marginals(0)[0].quantile(np.array([0.25, 0.75]))
    unit = 1.0 if scaling else float(np.ptp(quartiles))
    low, high = np.array(ends).T
    return Orbits(scaling, partial(_log_density, laws), low, high, unit)


@frozen
class Onto:
    """It gets the inputs that it `reads`, and gives rows of those `moved` and a log weight."""

    condition: Callable[..., Any]
    value: float
    way: Orbits | Callable[..., Any]
    reads: tuple[str, ...]
    moved: Shapes = field(hash=False)
    __name__ = "onto"

    def __call__(self, *values: Array) -> Array:
        given, wanted = (
            dict(zip(self.reads, values, strict=True)),
            require.named_by(self.condition, "It"),
        )
        count = len(values[0])

        def gap(points: Array, rows: Array) -> Array:
            own = self._split(points)
            arguments = {n: own[n].copy() if n in own else given[n][rows] for n in wanted}
            found = np.asarray(self.condition(**arguments), dtype=float)
            if found.shape != (len(points),):
                raise Refusal(
                    f"The condition gave shape {found.shape} for {len(points)} replications. It "
                    "gets many at once, and must give one number for each: reduce along axis=1."
                )
            return found - self.value

        x = self._joined(given, count)
        if isinstance(self.way, Orbits):
            found, logs = self.way.onto(x, gap)
        else:
            found, logs = self._by_hand(self.way, given, count)
            rows = np.flatnonzero(logs > -np.inf)
            size = max(abs(self.value), float(np.abs(gap(x, np.arange(count))).mean()))
            if len(rows) and not np.abs(gap(found[rows], rows)).max() <= 1e-6 * size:
                raise Refusal("The map gave a point that does not meet the condition.")
        if count >= _ENOUGH and logs.max() == -np.inf:
            raise Refusal(
                f"None of {count:,} draws can be moved onto the condition within the inputs' "
                "support. Check its value, or try the other of scaling and shifting."
            )
        return np.column_stack([found, logs])

    def _by_hand(
        self, function: Callable[..., Any], given: Mapping[str, Array], count: int
    ) -> tuple[Array, Array]:
        found = function(**{name: given[name].copy() for name in require.named_by(function, "by")})
        if not isinstance(found, tuple) or len(found) != 2:
            raise Refusal("A map must return two things: the moved inputs, and a weight.")
        moved, weight = found[0], np.broadcast_to(np.asarray(found[1], dtype=float), count)
        moved = moved if isinstance(moved, Mapping) else dict.fromkeys(list(self.moved)[:1], moved)
        shapes = {name: np.asarray(x).shape for name, x in moved.items()}
        if shapes != (wanted := {name: (count, *shape) for name, shape in self.moved.items()}):
            raise Refusal(
                f"The map returned {shapes}, and not {wanted}. Name those that it moves in inputs=."
            )
        if not (np.isfinite(weight) & (weight >= 0)).all():
            raise Refusal("The map's weights must be finite, and not negative.")
        with np.errstate(divide="ignore"):
            return self._joined(moved, count), np.log(weight)

    def _joined(self, values: Mapping[str, Any], count: int) -> Array:
        return np.hstack(
            [np.reshape(values[name], (count, -1)) for name in self.moved], dtype=float
        )

    def _split(self, points: Array) -> dict[str, Array]:
        ends = np.cumsum([math.prod(shape) for shape in self.moved.values()])
        parts = zip(self.moved.items(), np.split(points, ends, axis=1), strict=False)
        return {name: part.reshape(len(points), *shape) for (name, shape), part in parts}

    def part(self, name: str | None, packed: Array) -> Array:
        """One moved input from what it returned, or else the log weight."""
        return packed[:, -1] if name is None else self._split(packed)[name]
