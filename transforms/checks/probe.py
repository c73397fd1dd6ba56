"""Short runs of the crude systems, and one number for each system in each replication."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from attrs import evolve

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.editing.names import single
from vrtkit.experiments.editing.unwrapping import facets_of
from vrtkit.experiments.estimation import table
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.facets.allocation import Allocation
from vrtkit.experiments.facets.terms import Estimand, Order, Term
from vrtkit.experiments.facets.ties import Ties
from vrtkit.experiments.sampling.frame import Frame
from vrtkit.experiments.sampling.layout import Chunk, Layout
from vrtkit.experiments.sampling.sampler import Sampler
from vrtkit.experiments.sampling.seeds import Seed, Seeds, resolve
from vrtkit.experiments.sampling.variates import Variates
from vrtkit.taxonomy.errors import DefinitionError

Source = Callable[[Sampler, Layout, Chunk], Variates]


class Probe:
    """`sides` has the statistic's estimand, or for a difference those of its two systems."""

    def __init__(
        self, experiment: Any, statistic: str | None, replications: int, seed: Seed, pair: bool
    ) -> None:
        if not isinstance(experiment, Experiment):
            raise DefinitionError(f"This check takes an Experiment, not {experiment!r}.")
        self.crude, self.seed, self.spent = facets_of(experiment).crude, resolve(seed), 0
        self._rows = require.whole(replications, "replications", least=10)
        self._steady = evolve(facets_of(experiment).steady, batches=1)
        statistics = self.crude.columns.statistics
        self.statistic = single(self.crude, statistic)
        if pair and self.statistic not in statistics.contrasts:
            raise DefinitionError("This check compares two systems. Join them with vr.difference.")
        names = statistics.contrasts[self.statistic] if pair else [self.statistic]
        self.sides = [statistics.ways(name)[0] for name in names]
        self._slopes: dict[Estimand, Array] = {}

    def inputs(self, side: int) -> list[str]:
        """The random inputs behind one side."""
        columns = self.crude.columns
        found = [n for term in self.sides[side].terms for n in columns.behind(columns.terms[term])]
        return [
            name
            for name in dict.fromkeys(found)
            if self.crude.inputs[name].random and name not in self.crude.outputs.spare
        ]

    def namesakes(self) -> Iterator[tuple[str, str]]:
        local = self.crude.outputs.local
        return ((a, b) for a in self.inputs(0) for b in self.inputs(1) if local(a) == local(b))

    def run(self, dependence: Ties, source: Source = Variates) -> Array:
        """An array (sides, members, groups). Runs with equal dependence have equal uniforms."""
        rows = self._rows * dependence.members
        plan = Allocation(rows, steady=self._steady)
        dependence = evolve(dependence, joints=self.crude.dependence.joints)
        facets = self.crude.replace(dependence=dependence, plan=plan)
        columns, layout = facets.columns, Layout.first(facets, rows)
        sampler = Sampler(facets, columns.refs, Seeds(self.seed), rows)
        parts: dict[Term, list[Array]] = {term: [] for side in self.sides for term in side.terms}
        for chunk in layout.chunks(None, sampler.chunk_groups(layout.members, rows)):
            readings = table.read(Frame(source(sampler, layout, chunk)), columns)
            for term, found in parts.items():
                column = columns.terms[term]
                ordered = isinstance(term, Order)
                y = readings[column.readings[0]] if ordered else table.unweighted(column, readings)
                found.append(y.reshape(layout.members, -1))
        self.spent += rows
        whole = {term: np.concatenate(found, axis=1) for term, found in parts.items()}
        return np.array([self._linear(side, whole) for side in self.sides])

    def _linear(self, side: Estimand, values: Mapping[Term, Array]) -> Array:
        """The statistic's first-order part, at the slopes that the first run showed."""
        terms = np.array([values[term] for term in side.terms])
        if side not in self._slopes:
            errors = terms.std(axis=(1, 2)) / np.sqrt(self._rows)
            with np.errstate(all="ignore"):
                self._slopes[side] = np.nan_to_num(side.form(terms.mean(axis=(1, 2)), errors)[1])
        return np.tensordot(self._slopes[side], terms, 1)


def correlation(a: Array, b: Array) -> tuple[float, float]:
    """The correlation, and its standard error if it is truly 0, whatever the tails."""
    if not a.std() or not b.std():
        return 0.0, 0.0
    products = (a - a.mean()) * (b - b.mean()) / (a.std() * b.std())
    return float(products.mean()), float(max(products.std(), 1) / np.sqrt(len(products)))
