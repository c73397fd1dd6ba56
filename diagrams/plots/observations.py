"""The numbers that an experiment's statistics read, from as much of a run as a plot can show."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from attrs import frozen

from vrtkit.experiments import execution
from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.basics.named import split_element
from vrtkit.experiments.declared.precision import Precision
from vrtkit.experiments.editing.unwrapping import facets_of
from vrtkit.experiments.estimation import table
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.facets.tabulation.columns import Column
from vrtkit.experiments.facets.tabulation.readings import Reading
from vrtkit.experiments.facets.terms import Term
from vrtkit.experiments.running import limits
from vrtkit.experiments.sampling.frame import Frame
from vrtkit.experiments.sampling.layout import RANDOMISATIONS, Layout
from vrtkit.experiments.sampling.reader import Reader
from vrtkit.experiments.sampling.sampler import Sampler
from vrtkit.experiments.sampling.seeds import Seed, Seeds
from vrtkit.experiments.sampling.variates import Variates
from vrtkit.taxonomy.errors import DefinitionError, unknown_name

_MOST_ROWS, _MOST_SLOW_ROWS = 20_000, 2_000


def checked(experiment: object) -> Experiment:
    if not isinstance(experiment, Experiment):
        raise DefinitionError(
            f"This plot takes an Experiment, not {type(experiment).__name__}. "
            "To apply a technique, write technique(experiment)."
        )
    return experiment


def chosen(statistic: str | None, names: Sequence[str]) -> str:
    """The statistic named, or else the first. An array stands for its last element."""
    wanted = statistic or split_element(names[0])[0]
    if wanted not in names and (own := [n for n in names if split_element(n)[0] == wanted]):
        return own[-1]
    if statistic is not None and statistic not in names:
        raise unknown_name("statistic", statistic, names)
    return names[0] if statistic is None else statistic


def terms(experiment: Experiment, statistic: str | None) -> tuple[Term, ...]:
    form = facets_of(experiment).columns.statistics
    return form.ways(chosen(statistic, form.names))[0].terms


def most_rows(facets: Facets) -> int:
    """The replications that are worth running for a picture."""
    dependence = facets.dependence
    sets = (dependence.randomisations or RANDOMISATIONS) if dependence.point_sets else 2
    fewest = sets * dependence.members * len(facets.cells)
    return max(_MOST_ROWS if facets.vectorized else _MOST_SLOW_ROWS, fewest)


@frozen(eq=False)
class Observations:
    """Arrays with a row for each member of a group, and a column for each group or its batches.

    `facets` are as pilot runs left them, and `planned` is the layout of the whole run.
    """

    facets: Facets
    planned: Layout
    readings: dict[Reading, Array]
    cells: Array

    def plain(self, column: Column) -> Array:
        """The column before weighting; for a quantile, the output that is ordered."""
        if column.value is None and column.gate and column.above == -column.below == -np.inf:
            return self.readings[column.gate]
        return table.unweighted(column, self.readings).astype(float)

    def weighted(self, column: Column) -> Array:
        with np.errstate(all="ignore"):
            weight = np.exp(table.log_weight(column, self.readings))
            return np.where(weight == 0, 0, self.plain(column) * weight)


def observe(experiment: Experiment, seed: Seed, more: Sequence[Reading] = ()) -> Observations:
    facets, pilots = execution.settled(experiment, seed)
    facets = facets.untiered
    budget = (limits.budget(facets) - pilots.spent) // facets.runs
    layout = Layout.first(facets, min(budget, most_rows(facets)))
    columns = facets.columns
    refs = [*columns.refs, *(ref for reading in more for ref in reading.reads)]
    sampler = Sampler(facets, refs, Seeds(pilots.seed), budget, pilots.spent)
    parts, cells = [], []
    for chunk in layout.chunks(None, sampler.chunk_groups(layout.members, layout.replications)):
        frame = Frame(Variates(sampler, layout, chunk))
        parts.append(
            {**table.read(frame, columns), **{each: Reader(frame).read(each) for each in more}}
        )
        cells.append(np.repeat(frame.variates.cells, layout.batches))

    def joined(pieces: Sequence[Array]) -> Array:
        return np.hstack([piece.reshape(layout.members, -1) for piece in pieces])

    open_ended = isinstance(facets.plan.size, Precision)
    planned = layout if open_ended else Layout.first(facets, budget)
    readings = {reading: joined([part[reading] for part in parts]) for reading in parts[0]}
    return Observations(facets, planned, readings, joined(cells))
