"""What a step sees of an experiment."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Self

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import FrozenMap
from vrtkit.experiments.dependent.rescored import Proposal, Together
from vrtkit.experiments.editing import names
from vrtkit.experiments.editing.dependence import Dependence
from vrtkit.experiments.editing.inputs import Input, as_input
from vrtkit.experiments.editing.outputs import Outputs
from vrtkit.experiments.editing.plan import Plan
from vrtkit.experiments.editing.statistics import Statistics
from vrtkit.experiments.facets.arguments import Arguments as Arguments
from vrtkit.experiments.facets.facets import Facets
from vrtkit.taxonomy.composition import Step
from vrtkit.taxonomy.errors import DefinitionError


class View(ABC):
    """The six facets, each behind the operations that its class of step may use."""

    steps: tuple[Step, ...]
    _facets: Facets

    @abstractmethod
    def _with(self, facets: Facets) -> Self:
        """The same steps, with other facets."""

    @cached_property
    def inputs(self) -> Mapping[str, Input]:
        """The marginal distributions, which DR replaces."""
        return FrozenMap((name, as_input(each)) for name, each in self._facets.inputs.items())

    @property
    def dependence(self) -> Dependence:
        """The dependence among the inputs, which DI replaces."""
        return Dependence(self._facets)

    @property
    def outputs(self) -> Outputs:
        """The functions g, which EA replaces."""
        return Outputs(self._facets)

    @property
    def plan(self) -> Plan:
        """The sampling plan R, which SA replaces."""
        return Plan(self._facets)

    @property
    def statistics(self) -> Statistics:
        """The functions h, which EI replaces."""
        return Statistics(self._facets)

    @property
    def arguments(self) -> Arguments:
        """The inputs and outputs that the statistics may read, which AI replaces."""
        return self._facets.arguments

    @property
    def systems(self) -> Mapping[str, Mapping[str, str]]:
        """For each system, its inputs' full names by their own. A lone system's name is empty."""
        outputs, found = self._facets.outputs, dict[str, dict[str, str]]()
        for name in self._facets.inputs:
            found.setdefault(outputs.system_of(name), {})[outputs.local(name)] = name
        return found

    def rescored(self, inputs: Iterable[str], proposal: Proposal) -> Mapping[str, Input]:
        """These crude inputs, made from normal scores that follow one joint proposal.

        The scores lie side by side, as (rows, elements). `proposal.from_scores(z)` makes its points
        from standard normal ones, and `proposal.logpdf(x)` is their density, which must nowhere be
        0. Strata and point sets act on z.
        """
        if not all(callable(getattr(proposal, name, None)) for name in ("from_scores", "logpdf")):
            raise DefinitionError("A joint proposal needs the methods from_scores and logpdf.")
        shared, crude = Together(self.find(inputs), proposal), self._facets.crude.inputs
        return {name: as_input(crude[name]).rescored(shared) for name in shared.names}

    def find(
        self, inputs: str | Iterable[str] | None = None, *, outputs: bool = False
    ) -> tuple[str, ...]:
        """The full names of these inputs: "x" stands for "a.x" and "b.x" in a difference.

        By default they are all that are random. With `outputs`, those are looked for too.
        """
        return names.inputs(self._facets, require.optional_names(inputs), outputs)
