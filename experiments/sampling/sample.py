"""Every replication of a run, kept whole."""

from collections.abc import Mapping

import numpy as np
from attrs import frozen

from vrtkit.experiments.basics.frozen import Array, boxed
from vrtkit.experiments.facets.allocation import Allocation
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.facets.functions import Function, Ref
from vrtkit.experiments.facets.ties import Ties
from vrtkit.experiments.sampling.frame import Frame
from vrtkit.experiments.sampling.layout import Layout
from vrtkit.experiments.sampling.sampler import Sampler
from vrtkit.experiments.sampling.seeds import TRIAL, Seeds
from vrtkit.experiments.sampling.variates import Variates


@frozen(eq=False)
class Sample:
    """Every replication's `inputs` and `outputs` by name, and its `stratum`.

    Rows are in the order of the run, so the members of an antithetic group are adjacent. A stream's
    rows are arrays of the draws taken, and a series' rows are the series.
    """

    inputs: Mapping[str, Array]
    outputs: Mapping[str, Array]
    stratum: Array
    seed: int


def whole(frame: Frame, ref: Ref) -> Array:
    if ref.stage is None and ref.name in frame.variates.sampler.facets.outputs.streams:
        return boxed(cursor.taken for cursor in frame.drawn(ref.name))
    return np.asarray(frame.variable(ref))


def draw(facets: Facets, seeds: Seeds, layout: Layout, rows: int, skipped: int) -> Sample:
    """Every input and output of every replication. Among tiers, those of the first."""
    facets, layout = facets.untiered, layout.leading
    inputs = {name: Ref(name) for name in facets.inputs}
    outputs = {name: facets.outputs.output(name) for name in facets.outputs.names}
    refs = [*inputs.values(), *outputs.values()]
    sampler = Sampler(facets, refs, seeds, rows, skipped)
    parts: dict[Ref | None, list[Array]] = {key: [] for key in (*refs, None)}
    for chunk in layout.chunks(None, sampler.chunk_groups(layout.members, layout.replications)):
        frame = Frame(Variates(sampler, layout, chunk))
        order = np.argsort(frame.variates.replications())
        for ref, found in parts.items():
            found.append((frame.variates.cells if ref is None else whole(frame, ref))[order])
    joined = {ref: np.concatenate(found) for ref, found in parts.items()}
    return Sample(
        {name: joined[ref] for name, ref in inputs.items()},
        {name: joined[ref] for name, ref in outputs.items()},
        joined[None],
        seeds.seed,
    )


class Tried:
    """A few values of a function that is to follow these facets, found when first asked for."""

    def __init__(self, facets: Facets, function: Function) -> None:
        self._facets, self._function = facets, function
        self._values: Array | None = None

    def __call__(self) -> Array:
        if self._values is None:
            ties, rows = Ties(joints=self._facets.dependence.joints), 2
            facets = self._facets.untiered
            facets = facets.replace(dependence=ties, plan=Allocation(rows), tolerant=True)
            layout = Layout.first(facets, rows)
            sampler = Sampler(facets, self._function.reads, Seeds(0, TRIAL), rows)
            frame = Frame(Variates(sampler, layout, next(layout.chunks(None, rows))))
            self._values = frame.returned(self._function)
        return self._values
