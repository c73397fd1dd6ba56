"""What the chunks of one run share: seeds, inverters, and who reads what."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache, cached_property, partial

import numpy as np

from vrtkit.experiments.dependent.rescored import together
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.facets.functions import Function, Ref
from vrtkit.experiments.facets.normal_form import InputCells
from vrtkit.experiments.laws.base import Inverter, Univariate
from vrtkit.experiments.laws.composite.vectors import Vector
from vrtkit.experiments.laws.family import STANDARD_NORMAL
from vrtkit.experiments.laws.numerics import tails
from vrtkit.experiments.sampling.seeds import Seeds
from vrtkit.experiments.sampling.streams.cursors import STREAM_VARIATES, elementwise
from vrtkit.experiments.sampling.whole_sets import WholeSets

# A chunk's variates should stay in cache, yet a model that loops over positions needs enough rows
# to repay each NumPy call. The size fixes the order of summation, so it is never timed and tuned.
# Positions that lay a power of two apart would compete for the same cache sets.
_CHUNK_VALUES, _MOST_ROWS, _FEWEST_ROWS, _MEMORY_VALUES = 500_000, 16_200, 4200, 3_000_000
_FEWEST_SINGLE_ROWS, _MOST_SINGLE_ROWS, _FEWEST_WIDE_ROWS = 16, 2**10, 2100
_MOST_ROOTS, _FEW_ROOTS, _TREE_VALUES = 4096, 1024, 2**24

Standard = tuple[str, int, Univariate]  # a leader's first so many uniforms, under this law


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
    In a tier, the models that run are those of the `running` facets.
    """

    def __init__(
        self,
        facets: Facets,
        refs: Iterable[Ref],
        seeds: Seeds,
        rows: int,
        skipped: int = 0,
        running: Sequence[Facets] = (),
    ) -> None:
        self.facets, self.seeds, self.rows, self.skipped = facets, seeds, rows, skipped
        self.wiring, self.whole_sets = facets.wiring, WholeSets(facets.wiring, seeds)
        self.readers = Counter(facets.outputs.upstream(refs))
        self._links = facets.links
        drawn = [ref.name for ref in self.readers if ref.stage is None]
        # A conditional law reads its parents, so a function that gets one of those must get a copy.
        sources = self._links.closure([name for name in drawn if name in self._links.sources])
        drawn = self.drawn = list(dict.fromkeys((*drawn, *sources)))
        self.parents = list(filter(self._is_parent, sources))
        self.readers.update(map(Ref, self.parents))
        self.followers = Counter(self.wiring.leaders[name] for name in drawn)
        models = facets.outputs.models_behind(self.readers)
        models = [model for each in running for model in each.outputs.models] or models
        self.vectorized = all(model.function.vectorized for model in models)
        self._width = sum(facets.inputs[name].positions for name in drawn)
        widths = (sum(given.positions for given in each.inputs.values()) for each in running)
        self._width = max([self._width, *widths])
        self._width = max(1, self._width + sum(model.trial.length for model in models))
        cells = (each.cells for each in facets.columns.indicators)
        self._classified = {self.wiring.leaders[c.name] for c in cells if isinstance(c, InputCells)}
        places = (place for each in facets.outputs.numbers for place in each.places)
        self._classified |= {self.wiring.leaders[name] for name, _ in places}
        self.checked: set[Function] = set()  # those seen to work row by row
        self._inverters: dict[str, Inverter] = {}
        self._of_streams: dict[str, tuple[Inverter, Inverter]] = {}
        _keep_freed_memory()

    def _is_parent(self, name: str) -> bool:
        conditional = (
            n for n in self.drawn if n in self._links.sources and n not in self._links.joints
        )
        return any(name != n and name in self._links.sources[n] for n in conditional)

    def chunk_groups(self, members: int, replications: int, columns: int = 0) -> int:
        """The size of the chunks of a round of so many replications."""
        width = self._width + columns
        # In larger chunks threads pass the GIL about less often, but a round must have a few.
        rows = max(_CHUNK_VALUES // width, _FEWEST_ROWS, -(-replications // 400) * 100)
        # SciPy takes as long to make a conditional law as we do to draw 100,000 variates from it.
        dear = any(self.facets.inputs[name].law.parents for name in self.drawn)
        rows = min(rows, _MOST_ROWS * (8 if dear else 1), _MEMORY_VALUES // width)
        if self.facets.elements.shapes:
            # Each element takes a few NumPy calls in every chunk, however few its rows are.
            rows = max(rows, min(_FEWEST_WIDE_ROWS, _MEMORY_VALUES // self._width))
        if not self.vectorized:
            # Such a model may be slow, so workers and the progress bar need many chunks.
            rows = min(rows, max(replications // 64, _FEWEST_SINGLE_ROWS), _MOST_SINGLE_ROWS)
        if self.facets.trees:
            # The trees of a chunk share its rows, and a few would too often all die out.
            rows = _MOST_ROOTS if self.vectorized else _FEW_ROOTS
            rows = max(min(rows, _TREE_VALUES // width // self.facets.runs), _FEWEST_SINGLE_ROWS)
            rows = -(-replications // -(-replications // rows)) if replications else rows
        return max(1, rows // members)

    @cached_property
    def twins(self) -> dict[str, tuple[Standard, float, float]]:
        """Inputs on common numbers whose laws differ by location and scale at most.

        Each has a key for the standard variates that they share, and its location and scale.
        """
        found = {}
        for name in filter(self._links.is_plain, self.drawn):
            given, leader = self.facets.inputs[name], self.wiring.leaders[name]
            plain = not given.stream and name not in self.facets.outputs.rotations
            if self.followers[leader] > 1 and plain and isinstance(given.law, Univariate):
                law, loc, scale = given.law.standard
                found[name] = (leader, given.positions, law), loc, scale
        counts = Counter(key for key, *_ in found.values())
        return {name: twin for name, twin in found.items() if counts[twin[0]] > 1}

    def keeps_uniforms(self, name: str) -> bool:
        """Whether anything but its own inversion reads the uniforms behind an input."""
        leader = self.wiring.leaders[name]
        twins = (
            sum(twin[0] == self.twins[name][0] for twin in self.twins.values())
            if name in self.twins
            else 1
        )
        linked = not self._links.is_plain(name) or isinstance(self.facets.inputs[name].law, Vector)
        return self.followers[leader] > twins or leader in self._classified or linked

    def prepare(self) -> None:
        """Build the tables now, so that threads do not each build them."""
        streams, inputs = self.facets.outputs.streams, self.facets.inputs
        for name in self.drawn:
            law = inputs[name].law
            if inputs[name].random and not (law.parents or together(law)):
                (self.stream_inverters if name in streams else self.inverter)(name)

    def inverter(self, name: str) -> Inverter:
        if name not in self._inverters:
            given = self.facets.inputs[name]
            rotation, size = self.facets.outputs.rotations.get(name), given.positions
            law = self.twins[name][0][2] if name in self.twins else given.law
            first = law if rotation is None else STANDARD_NORMAL
            make = first.inverter if self.keeps_uniforms(name) else first.overwriter
            invert = make(self.rows, size)
            if rotation is None:
                self._inverters[name] = invert
            else:
                finish = law.score_inverter(self.rows, size)
                self._inverters[name] = lambda u: finish(rotation(invert(u)))
        return self._inverters[name]

    def turn(self, name: str) -> Inverter:
        """A stream's leading uniforms under its rotation, since a draw may want the uniform."""
        rotation = self.facets.outputs.rotations.get(name)
        if rotation is None:
            return lambda u: u
        normal, size = STANDARD_NORMAL.inverter(self.rows, 1), len(rotation.matrix)
        return lambda u: np.vstack([tails.from_scores(rotation(normal(u[:size]))), u[size:]])

    def stream_inverters(self, name: str) -> tuple[Inverter, Inverter]:
        """One that leaves the uniforms as they are, and one that need not."""
        if name not in self._of_streams:
            given = self.facets.inputs[name]
            make = partial(elementwise, given.law, STREAM_VARIATES, given.labels)
            self._of_streams[name] = make(), make(overwrite=True)
        return self._of_streams[name]
