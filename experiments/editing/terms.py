"""One part of a statistic, as a step that fits itself to the statistic sees it."""

from __future__ import annotations

from functools import cached_property

from attrs import field, frozen

from vrtkit.experiments.basics.frozen import FrozenMap
from vrtkit.experiments.facets import terms
from vrtkit.experiments.facets.allocation import Allocation
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.facets.normal_form import NormalForm
from vrtkit.experiments.facets.ties import Ties


@frozen(slots=False, repr=False)
class Term:
    """A mean, a probability, a quantile or a tail mean. `Pilot.evaluate` runs it."""

    _facets: Facets = field(eq=False)
    _term: terms.Term

    @cached_property
    def _alone(self) -> Facets:
        """The facets with independent replications, and this term as their only statistic."""
        facets, estimands = self._facets, FrozenMap({"": terms.Estimand((self._term,))})
        statistics = NormalForm(estimands, conditionals=facets.columns.statistics.conditionals)
        plan = Allocation(facets.plan.size, steady=facets.plan.steady)
        ties = Ties(joints=facets.dependence.joints)
        return facets.replace(statistics=statistics, dependence=ties, plan=plan)

    @property
    def kind(self) -> str:
        """One of "mean"; "event" if it is 0 outside one; "quantile"; or "tail mean"."""
        if isinstance(self._term, terms.Order):
            return "tail mean" if self._term.tail else "quantile"
        return "mean" if self._alone.columns.terms[self._term].gate is None else "event"

    @property
    def inputs(self) -> tuple[str, ...]:
        """The inputs that it depends on."""
        return self._alone.needed

    @property
    def size(self) -> int:
        """About how many numbers a replication draws and observes, to bound a pilot's memory."""
        drawn = sum(self._facets.inputs[name].positions for name in self.inputs)
        return drawn + sum(model.trial.length for model in self._facets.outputs.models)

    def __repr__(self) -> str:
        return self._term.describe()
