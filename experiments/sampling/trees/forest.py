"""The trees of one chunk, as the function that grows them sees them."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import Array, boxed
from vrtkit.experiments.facets.tabulation.readings import LOG_SHARE, ROOT, Reading, Value
from vrtkit.experiments.facets.trees import Moves, Replays, Wanted
from vrtkit.experiments.laws.numerics import tails
from vrtkit.experiments.sampling.frame import Frame, Seen
from vrtkit.experiments.sampling.reader import Reader
from vrtkit.experiments.sampling.trees.offshoots import Offshoots, Start
from vrtkit.experiments.sampling.trees.paths import Trail
from vrtkit.experiments.sampling.variates import Variates
from vrtkit.taxonomy.errors import ModelError, VRTError

Read = Callable[[Frame], Mapping[Reading, Array]]
Watch = Callable[[int], None] | None
_WHAT = "The function that grows the trees"


class Forest:
    """Rows of the model, by number. The first are the roots, and `clone` adds others."""

    def __init__(
        self, roots: Variates, wanted: Wanted, room: int, read: Read, watch: Watch = None
    ) -> None:
        self._chunk, self._read, self._watch = roots, read, watch
        self._facets, self._wanted = roots.sampler.facets, wanted
        self._rule = self._facets.dependence.clones or Moves()
        self._count, self._asked, self._seen = 0, 0, Seen()
        self._roots, self._peaks = np.zeros(room, np.intp), np.full(room, -np.inf)
        self._outputs = np.empty((room, len(self._wanted)))
        self._readings: list[Mapping[Reading, Array]] = []
        self._trails: list[Trail] = []
        leaders, inputs = self._facets.leaders, self._facets.inputs
        named = {leaders[name]: 0 for name in roots.sampler.drawn if inputs[name].random}
        uniforms = {name: roots.uniforms(name) for name in named}
        # Paths are many and their streams wide, and a clone that replays needs none of those.
        self._scores = {
            name: np.empty((len(u), room))
            for name, u in uniforms.items()
            if not (isinstance(self._rule, Replays) and inputs[name].stream)
        }
        self._widths = {name: len(u) for name, u in uniforms.items()}
        for name, z in self._scores.items():
            z[:, : roots.rows] = tails.scores(*tails.split(uniforms[name]))
        self._add(np.arange(roots.rows), uniforms, [([], [])] * roots.rows)

    def __len__(self) -> int:
        return self._count

    @property
    def spare(self) -> int:
        """The rows that may still be added."""
        return len(self._roots) - self._count

    @property
    def outputs(self) -> Array:
        """Those that were asked for, as (rows, outputs). They are NaN in a row that failed."""
        return self._outputs[: self._count]

    @property
    def peaks(self) -> Array:
        """Where clones replay, the highest that the importance was on each row's path."""
        return self._peaks[: self._count]

    def draws(self, stream: str, rows: Any) -> Array:
        """Where clones replay, what each of these rows drew from the stream's own law."""
        return boxed(np.array(self._trails[row].taken.get(stream, [])) for row in rows)

    def uniforms(self, count: int) -> Array:
        """Fresh random numbers, which the seed fixes."""
        self._asked += 1
        address = "forest", self._chunk.chunk.start, self._asked
        return self._chunk.sampler.seeds.along(address, 0, 0, require.whole(count, "count", 0))

    def clone(self, parents: Any, level: float, *, correlation: float | None = None) -> Array:
        """Run a clone of each of these rows, as the dependence makes one at this level.

        It returns their numbers. A `correlation` takes the place of that of the level's move.
        """
        from scipy.special import ndtri

        parents = np.arange(self._count)[parents]
        if (count := len(parents)) > self.spare:
            raise ModelError(f"{_WHAT} asked for {count:,} clones, with {self.spare:,} to spare.")
        if isinstance(self._rule, Replays):
            kept, starts = 1.0, [self._trails[each].until(level) for each in parents.tolist()]
        else:
            kept, starts = self._rule.at(level) if correlation is None else correlation, []
        new, uniforms = np.arange(self._count, self._count + count), {}
        for name, width in self._widths.items() if count else ():
            uniforms[name] = self.uniforms(width * count).reshape(width, count)
            if (z := self._scores.get(name)) is not None:
                z[:, new] = kept * z[:, parents] + math.sqrt(1 - kept**2) * ndtri(uniforms[name])
                uniforms[name] = tails.from_scores(z[:, new])
        if count:
            self._add(self._roots[parents], uniforms, starts)
        return new

    def _add(self, roots: Array, uniforms: Mapping[str, Array], starts: list[Start]) -> None:
        rows = slice(self._count, self._count + len(roots))
        variates = Offshoots(self._chunk, roots, uniforms, self._count, starts)
        frame = Frame(variates, self._watch)
        readings, reader = self._read(frame), Reader(frame)
        for index, wanted in enumerate(self._wanted):
            self._outputs[rows, index] = reader.read(Value(*wanted))
        for failed in self._facets.columns.failed.values():
            self._outputs[rows][readings[failed] > 0] = np.nan
        if variates.trails:
            self._peaks[rows] = [trail.peak for trail in variates.trails]
        self._roots[rows], self._count = roots, rows.stop
        self._readings.append(readings)
        self._trails += variates.trails
        self._seen.absorb(frame.seen)


def grown(roots: Variates, read: Read, watch: Watch) -> tuple[Mapping[Reading, Array], Seen]:
    """The readings of the rows that have any weight, and what running them all showed."""
    facets = roots.sampler.facets
    branching: Any = facets.trees
    forest = Forest(roots, branching.outputs, roots.rows * branching.runs, read, watch)
    try:
        weights = np.array(branching.grow(forest), dtype=float)
    except VRTError:
        raise
    except Exception as error:
        raise ModelError(f"{_WHAT} raised {error!r}.") from error
    if weights.shape != (len(forest),) or not (np.isfinite(weights) & (weights >= 0)).all():
        raise ModelError(f"{_WHAT} must return a weight of 0 or more for each of its rows.")
    weights *= [trail.weight for trail in forest._trails] or 1
    kept = np.flatnonzero(weights) if weights.any() else np.zeros(1, np.intp)
    found = {
        r: np.concatenate([own[r] for own in forest._readings])[kept] for r in forest._readings[0]
    }
    with np.errstate(divide="ignore"):
        found |= {ROOT: forest._roots[kept].astype(float), LOG_SHARE: np.log(weights[kept])}
    forest._seen.spared = forest.spare * facets.runs // branching.runs
    return found, forest._seen
