"""How far a run has come, and that as named arrays."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from attrs import Factory, define, evolve, field

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.estimation.summary import COLUMNS, MOMENTS, Summary
from vrtkit.experiments.estimation.weights import WeightTail
from vrtkit.experiments.running.work import Kept, Part
from vrtkit.experiments.sampling.frame import Seen
from vrtkit.experiments.sampling.layout import Chunk, Layout

_FIELDS = ("count", "mean", "scatter")


@define(eq=False)
class State:
    """The round from `earlier` to `layout` has `done` chunks, and the run `groups` in `chunks`.

    It is `torn` while a chunk is being added, and must not be saved then. Under a point set,
    `leans` has a row for each earlier size, with the skew of each statistic's error.
    """

    layout: Layout
    summary: Summary
    earlier: Layout | None = None
    done: int = 0
    groups: int = 0
    chunks: int = 0
    kept: list[Kept] = field(factory=list)
    seen: Seen = Factory(Seen)
    torn: bool = False
    leans: list[Array] = field(factory=list)

    def absorb(self, part: Part, chunk: Chunk) -> None:
        self.torn = True
        with np.errstate(over="ignore", invalid="ignore"):
            self.summary.absorb(part.summary)
        self.kept += [part.kept] if part.kept else []
        self.seen.absorb(part.seen)
        self.chunks += 1
        self.done, self.groups, self.torn = self.done + 1, self.groups + chunk.groups, False

    def arrays(self) -> dict[str, Array]:
        summary = self.summary
        found = {
            "layout": _sizes(self.layout),
            "done": np.array([self.done, self.groups, self.chunks]),
        }
        found |= {"earlier": _sizes(self.earlier)} if self.earlier else {}
        found |= {"leans": np.array(self.leans)} if self.leans else {}
        found |= {name: getattr(summary, name) for name in COLUMNS}
        for name in (name for name in MOMENTS if getattr(summary, name)):
            found |= {f"{name}.{f}": getattr(getattr(summary, name), f) for f in _FIELDS}
        for index, tail in summary.tails.items():
            found[f"tail.{index}"] = np.r_[tail.count, tail.log_sum, tail.log_square, tail.largest]
        for index, kept in enumerate(self.kept):
            found[f"chunk.{index}"], found[f"cells.{index}"] = pack(kept.chunk), kept.cells
            found[f"readings.{index}"] = np.array(kept.readings)
        return found

    def restored(self, arrays: Mapping[str, Array]) -> State:
        """The state of the same run that `arrays` came from."""

        def numbered(prefix: str) -> list[int]:
            return [int(key.removeprefix(prefix)) for key in arrays if key.startswith(prefix)]

        def layout(sizes: Array) -> Layout:
            return evolve(self.layout, randomisations=int(sizes[0]), counts=sizes[1:])

        def tail(values: Array) -> WeightTail:
            return WeightTail(int(values[0]), values[1], values[2], values[3:])

        summary = evolve(
            self.summary, tails={i: tail(arrays[f"tail.{i}"]) for i in numbered("tail.")}
        )
        for name in COLUMNS:
            setattr(summary, name, arrays[name])
        for name in (name for name in MOMENTS if getattr(summary, name)):
            stored = {field: arrays[f"{name}.{field}"] for field in _FIELDS}
            setattr(summary, name, evolve(getattr(summary, name), **stored))
        kept = [
            Kept(unpack(arrays[f"chunk.{i}"]), list(arrays[f"readings.{i}"]), arrays[f"cells.{i}"])
            for i in numbered("chunk.")
        ]
        earlier = layout(arrays["earlier"]) if "earlier" in arrays else None
        done, groups, chunks = arrays["done"].tolist()
        found = State(layout(arrays["layout"]), summary, earlier, done, groups, chunks, kept)
        return evolve(found, leans=list(arrays.get("leans", ())))


def _sizes(layout: Layout) -> Array:
    return np.append(layout.randomisations, layout.counts)


def pack(chunk: Chunk) -> Array:
    return np.r_[chunk.start, chunk.groups, chunk.lane, chunk.edges, chunk.had].astype(np.int64)


def unpack(numbers: Array) -> Chunk:
    start, groups, lane = numbers[:3].tolist()
    return Chunk(start, groups, lane, *np.array_split(numbers[3:], 2))
