"""One run's source of variates, and the variables of one chunk."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING

import numpy as np

from vrtkit.experiments.frozen import Array
from vrtkit.experiments.functions import Function, Ref, Rows
from vrtkit.experiments.laws.base import Inverter
from vrtkit.experiments.laws.family import STANDARD_NORMAL
from vrtkit.experiments.laws.recorded import Trace
from vrtkit.experiments.model import Model, qualified
from vrtkit.experiments.outputs import LogRatio
from vrtkit.experiments.point_sets import Block
from vrtkit.experiments.sampling.layout import Chunk, Layout
from vrtkit.experiments.sampling.readings import Reading, Uniform, Value
from vrtkit.experiments.sampling.seeds import Seeds, arrange
from vrtkit.experiments.sampling.wiring import Source
from vrtkit.taxonomy.errors import ModelError

if TYPE_CHECKING:
    from vrtkit.experiments.experiment import Experiment

# A chunk's variates should stay in cache, yet a model that loops over positions needs enough rows
# to repay each NumPy call. The size fixes the order of summation, so it is never timed and tuned.
_CHUNK_VALUES, _MOST_ROWS, _FEWEST_ROWS, _MEMORY_VALUES = 2**19, 2**14, 2**12, 3 * 2**20


@cache
def _keep_freed_memory() -> None:
    """Free one large block, untouched, so that glibc keeps a chunk's arrays for the next chunk.

    It hands freed memory back to the system beyond twice the largest block that it has seen freed
    (mallopt(3), M_MMAP_THRESHOLD). Faulting those pages in again costs more than the variates do.
    """
    np.empty(31 * 2**20, dtype=np.uint8)


class Sampler:
    """Makes the frames of one run, drawing only what `refs` need.

    `rows` is the run's size, and `skipped` the replications of any trace that pilots have used.
    """

    def __init__(
        self, experiment: Experiment, refs: Iterable[Ref], seeds: Seeds, rows: int, skipped: int = 0
    ) -> None:
        self.experiment, self.seeds, self.rows, self.skipped = experiment, seeds, rows, skipped
        self.wiring = experiment._wiring
        self.readers = Counter(experiment.outputs._upstream(refs))
        drawn = [ref.name for ref in self.readers if ref.stage is None]
        self.followers = Counter(self.wiring.leaders[name] for name in drawn)
        self._width = max(1, sum(experiment.inputs[name]._positions for name in drawn))
        self._inverters: dict[str, Inverter] = {}
        _keep_freed_memory()

    def chunk_groups(self, members: int, columns: int = 0) -> int:
        width = self._width + columns
        rows = min(max(_CHUNK_VALUES // width, _FEWEST_ROWS), _MOST_ROWS, _MEMORY_VALUES // width)
        return max(1, rows // members)

    def inverter(self, name: str) -> Inverter:
        if name not in self._inverters:
            given = self.experiment.inputs[name]
            rotation = self.experiment.outputs._rotations.get(name)
            if rotation is None:
                self._inverters[name] = given._law.inverter(self.rows, given._positions)
            else:
                normal = STANDARD_NORMAL.inverter(self.rows, given._positions)
                finish = given._law.score_inverter(self.rows, given._positions)
                self._inverters[name] = lambda u: finish(rotation.matrix @ normal(u))
        return self._inverters[name]


class Frame:
    """One chunk's variables, each computed when first read. Rows go member by member."""

    def __init__(self, sampler: Sampler, layout: Layout, chunk: Chunk) -> None:
        self._sampler, self._layout, self._chunk = sampler, layout, chunk
        self._experiment = sampler.experiment
        self.rows = chunk.groups * layout.members
        self._uniforms: dict[str, Array] = {}
        self._inputs: dict[str, Array] = {}
        self._stages: dict[int, dict[str, Array]] = {}

    def replications(self) -> Array:
        """The number of each row's replication."""
        members = self._layout.members
        first = (self._chunk.start + np.arange(self._chunk.groups)) * members
        return (first + np.arange(members)[:, None]).ravel()

    @cached_property
    def cells(self) -> Array:
        """The cell of each row."""
        return np.tile(self._chunk.lanes // self._layout.lanes_per_cell, self._layout.members)

    def _independent(self, source: Source) -> Array:
        (name, member), chunk, seeds = source, self._chunk, self._sampler.seeds
        positions = self._experiment.inputs[name]._positions
        noise = partial(seeds.uniforms, name, positions, chunk.start, chunk.groups, 2 * member)
        if source not in self._sampler.wiring.point_sets:
            return noise()
        point_set, dimensions = self._sampler.wiring.point_sets[source]
        keys = seeds.uniforms(name, positions, 6 * chunk.lane, 6 * len(chunk.had), 2 * member + 1)
        first = chunk.had + (chunk.inside - chunk.edges)[:-1]
        has = chunk.had + np.diff(chunk.edges)
        keys = keys.reshape(positions, -1, 6)
        return point_set.points(Block(dimensions, chunk.inside, first, chunk.had, has, keys, noise))

    def uniforms(self, name: str) -> Array:
        """An input's uniforms, (positions, rows), after dependence and strata."""
        leader = self._sampler.wiring.leaders[name]
        u = self._uniforms.get(leader)
        if u is None:
            u = self._coupled(leader)
            cells = self._layout.cells
            for axis, strata in zip(cells.axes, cells.strata, strict=True):
                for at in [at for place, at in axis.places if place == leader]:
                    u[at] = axis.cuts.squeeze(u[at], strata[self.cells])
            if self._sampler.followers[leader] > 1 or self._sampler.readers[Ref(name)] > 1:
                self._uniforms[leader] = u
        return u[: self._experiment.inputs[name]._positions]

    def _coupled(self, leader: str) -> Array:
        routes, shape = self._sampler.wiring.routes[leader], self._experiment.inputs[leader].shape
        sources = {source: self._independent(source) for source in {r.source for r in routes}}
        if len(routes) == 1:
            return sources[routes[0].source]
        u = np.empty((math.prod(shape), len(routes), self._chunk.groups))
        for member, route in enumerate(routes):
            part = u[:, member]
            part[...] = sources[route.source]
            for move in route.maps:
                part.T[...] = np.reshape(move(part.T.reshape(-1, *shape)), part.T.shape)
        return u.reshape(-1, self.rows)

    def variates(self, name: str) -> Array:
        """An input's values, (positions, rows)."""
        if name not in self._inputs:
            given = self._experiment.inputs[name]
            if isinstance(given._law, Trace):
                rows = self._sampler.skipped + self.replications()
                self._inputs[name] = given._law.read(rows, given._positions)
            else:
                self._inputs[name] = self._sampler.inverter(name)(self.uniforms(name))
        return self._inputs[name]

    def variable(self, ref: Ref) -> Array:
        """An input or output as a function receives it, (rows, ...)."""
        if ref.stage is None:
            return arrange(self.variates(ref.name), self._experiment.inputs[ref.name])
        if ref.stage not in self._stages:
            self._stages[ref.stage] = self._stage(ref.stage)
        return self._stages[ref.stage][ref.name]

    def _stage(self, index: int) -> dict[str, Array]:
        stage = self._experiment.outputs._stages[index]
        if isinstance(stage, LogRatio):
            x, law = self.variates(stage.input), self._experiment.inputs[stage.input]._law
            with np.errstate(invalid="ignore"):
                return {stage.name: stage.target.log_density(x) - law.log_density(x)}
        if not isinstance(stage, Model):
            return {stage.name: self._single(stage.function)}
        found = self._call(stage.function)
        if found.keys() != stage.trial.outputs.keys():
            problem = f"returned the outputs {list(found)} instead of {list(stage.trial.outputs)}"
            raise stage.function.fault(problem, 0, self._where)
        return {qualified(stage.system, name): values for name, values in found.items()}

    def _call(self, function: Function) -> dict[str, Array]:
        # A function may write into its arguments, so it gets a copy of any that has another reader.
        shared = self._sampler.readers
        given = [(self.variable(ref), shared[ref] > 1) for ref in function.reads]
        arguments = [values.copy(order="K") if copy else values for values, copy in given]
        return function.evaluate(arguments, self.rows, self._where)

    def _single(self, function: Function) -> Array:
        found = self._call(function)
        if len(found) != 1:
            raise function.fault(f"returned {len(found)} outputs, not one,", 0, self._where)
        return next(iter(found.values()))

    @property
    def _where(self) -> Rows:
        again, seeds = partial(Frame, self._sampler, self._layout, self._chunk), self._sampler.seeds
        return Rows(seeds.seed, self.replications, lambda r: again().variable(r), seeds.purpose > 0)

    def read(self, reading: Reading) -> Array:
        """One number for each row."""
        if isinstance(reading, Uniform):
            return self.uniforms(reading.place[0])[reading.place[1]].copy()
        if isinstance(reading, Value) and reading.ref.stage is None:
            x = self.variates(reading.ref.name)
            return x.mean(axis=0) if reading.position is None else x[reading.position].astype(float)
        values = self.variable(reading.ref) if isinstance(reading, Value) else self._single(reading)
        if values.ndim != 1:
            problem = f"shape {values.shape[1:]}, where a statistic needs one number,"
            raise self.fault(reading, problem, 0, "Reduce it along axis=1.")
        return values.astype(float, copy=False)

    def fault(self, reading: Reading, what: str, row: int, advice: str = "") -> ModelError:
        """The error for a reading that is unusable in one row."""
        if isinstance(reading, Function):
            return reading.fault(f"returned {what}", row, self._where, advice)
        ref = reading.reads[0]
        stage = None if ref.stage is None else self._experiment.outputs._stages[ref.stage]
        if stage is not None and not isinstance(stage, LogRatio):
            problem = f"gave the output {ref.name!r} as {what}"
            return stage.function.fault(problem, row, self._where, advice)
        replication, seed = int(self.replications()[row]), self._sampler.seeds.seed
        return ModelError(
            f"{ref.name!r} is {what} in replication {replication} of seed {seed}. A density is "
            "infinite, or underflows, at a value that was drawn; choose another proposal.",
            seed,
            replication,
        )
