"""What a short trial of the user's model shows: its outputs, and its bad habits."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.basics.notices import Notice
from vrtkit.experiments.declared.series import Series
from vrtkit.experiments.dependent.joints import Joint
from vrtkit.experiments.facets.functions import Function, Ref
from vrtkit.experiments.facets.making.chain import Specimen
from vrtkit.experiments.facets.making.links import Links
from vrtkit.experiments.facets.marginals import Marginal
from vrtkit.experiments.laws.recorded import Recorded
from vrtkit.experiments.sampling.calls import Call
from vrtkit.experiments.sampling.habits import alike, generators, makes_generator, states
from vrtkit.experiments.sampling.seeds import TRIAL, Seeds
from vrtkit.experiments.sampling.streams.cursors import (
    STREAM_VARIATES,
    Cursor,
    Path,
    Supply,
    elementwise,
)
from vrtkit.taxonomy.errors import ModelError

_LONG = 10_000  # the draws and observations past which a replication is too dear to repeat


MOST_TRIED = 12  # replications, in search of some that do not fail


class Trial:
    """A few crude replications, run at most once, to learn the model's outputs and habits."""

    noisy = False  # a model that has a generator of its own may also have seeded it

    def __init__(
        self, function: Function, inputs: Mapping[str, Marginal], joints: tuple[Joint, ...] = ()
    ) -> None:
        self._function, self._inputs, self._links = function, inputs, Links(inputs, joints)
        sizes = {n for given in inputs.values() for n in given.shape}
        # A count that no axis shares, so that reducing along the wrong axis shows.
        count = next(n for n in range(31, 31 + len(sizes) + 1) if n not in sizes)
        if not function.vectorized or sum(x.positions for x in inputs.values()) > 100_000:
            count = 2
        if any(given.stream for given in inputs.values()):
            count = 1
        self._count = min(count, *(given.recorded or count for given in inputs.values()))
        self._length, self._moved, self._rows = 0, False, np.arange(self._count)

    def _draw(self, ref: Ref) -> Array:
        name, given, seeds = ref.name, self._inputs[ref.name], Seeds(0, TRIAL)
        rows, law, width = self._rows, given.law, given.positions

        def uniforms(name: str) -> Array:
            return seeds.uniforms(name, self._inputs[name].positions, 0, rows[-1] + 1)[:, rows]

        def blocks(row: int, path: Path, first: int, count: int) -> Array:
            return seeds.along((name, *path), int(rows[row]), first * width, count * width)

        drawn = Specimen(self._links, rows, uniforms)
        if not given.stream:
            return drawn.argument(name)
        if isinstance(law, Recorded):
            return Supply.recorded(name, given, rows % len(law.values)).fresh()
        u = uniforms(name).T
        if law.parents:
            return Supply.conditional(name, given, drawn.law(name), u, blocks).fresh()
        invert = elementwise(law, STREAM_VARIATES, given.labels)
        return Supply(name, given, invert(u), u, blocks, invert).fresh()

    def _run(self, order: slice, failed: dict[int, str] | None = None) -> dict[str, Array]:
        def draw(ref: Ref) -> Array:
            return self._draw(ref)[order].copy()

        numbers, held = self._rows[order], generators(self._function.function)
        arguments, before = list(map(draw, self._function.reads)), states(held)
        found = Call(
            self._function, 0, lambda: numbers, draw, "trial ", failed=failed, spare={}
        ).evaluate(arguments, len(numbers))
        self._moved |= before != states(held)
        first = [values[0] for values in (*arguments, *found.values())]
        self._length = sum(each.count for each in first if isinstance(each, Cursor))
        self._length += sum(len(each.values) for each in first if isinstance(each, Series))
        return found

    @cached_property
    def _first(self) -> tuple[dict[str, Array], int]:
        try:
            found = self._run(slice(None))
        except ModelError as error:
            if error.replication is None or not self._find_survivors():
                raise
            found = self._run(slice(None))
        if not found:
            raise ModelError(f"The function {self._function.describe()} returned no outputs.")
        return found, self._length

    def _find_survivors(self) -> bool:
        """Take rows in which the model does not raise. The run itself meets those where it does."""
        survivors: list[int] = []
        for start in range(0, max(self._count, MOST_TRIED), self._count):
            self._rows, failed = start + np.arange(self._count), dict[int, str]()
            with suppress(ModelError):
                self._run(slice(None), failed)
                survivors += np.delete(self._rows, list(failed)).tolist()
            if len(survivors) >= min(self._count, 2):
                break
        self._rows = np.array(survivors[: self._count] or range(self._count))
        self._count = len(self._rows)
        return bool(survivors)

    @property
    def outputs(self) -> dict[str, Array]:
        return self._first[0]

    @property
    def length(self) -> int:
        return self._first[1]

    def _repeats(self, order: slice) -> bool:
        again = self._run(order)
        return again.keys() == self.outputs.keys() and all(
            alike(again[name], values[order]) for name, values in self.outputs.items()
        )

    @cached_property
    def notices(self) -> tuple[Notice, ...]:
        name = self._function.describe()
        # Some of the rows, backwards, so that neither their order nor their company may count.
        some = slice(None, self._count // 2 if self._count > 2 else None, -1)
        separate = self.length > _LONG or self._repeats(some)
        if self._moved or not (separate or self._repeats(slice(None))):
            text = (
                f"{name} draws from a random generator of its own, or keeps state between calls. "
                "Techniques and seeds cannot reach those draws; declare them as inputs."
            )
            return (Notice(text),)
        if makes_generator(self._function.function):
            text = (
                f"{name} seeds a random generator of its own, so every replication may get the "
                "same draws. Techniques and seeds cannot reach those; declare them as inputs."
            )
            return (Notice(text, doubt=True),)
        if not separate:
            text = (
                f"The outputs of {name} depend on its other rows: it mixes replications, or "
                "seeds a generator of its own, which techniques and seeds cannot reach. Work along "
                "axis=1, and declare every draw as an input."
            )
            return (Notice(text, doubt=True),)
        return ()
