"""One part of a statistic, as a step that fits itself to the statistic sees it."""

from __future__ import annotations

import math
from functools import cached_property

from attrs import evolve, field, frozen

from vrtkit.experiments.basics.frozen import FrozenMap
from vrtkit.experiments.declared.statistics import Probability
from vrtkit.experiments.facets import terms
from vrtkit.experiments.facets.allocation import Allocation
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.facets.normal_form import NormalForm
from vrtkit.experiments.facets.ties import Ties


@frozen(slots=False, repr=False)
class Term:
    """A mean, a probability, a quantile or a tail mean. A `Pilot` runs it."""

    _facets: Facets = field(eq=False)
    _term: terms.Term

    @cached_property
    def _alone(self) -> Facets:
        """The facets with independent replications, and this term as their only statistic."""
        facets, estimands = self._facets, FrozenMap({"": terms.Estimand((self._term,))})
        statistics = NormalForm(estimands, conditionals=facets.columns.statistics.conditionals)
        plan = Allocation(facets.plan.size, steady=facets.steady)
        ties = Ties(joints=facets.dependence.joints)
        return facets.replace(statistics=statistics, dependence=ties, plan=plan)

    @cached_property
    def _weighted(self) -> Facets:
        weights, alone = self._facets.statistics.weights, self._alone
        return (
            alone.replace(statistics=evolve(alone.statistics, weights=weights))
            if weights
            else alone
        )

    @cached_property
    def _direct(self) -> Facets:
        facets = self._weighted
        if not facets.outputs.reruns_behind(facets.columns.refs):
            return facets
        return facets.replace(statistics=evolve(facets.statistics, conditionals=FrozenMap()))

    @cached_property
    def _lenient(self) -> Facets:
        return self._direct.replace(tolerant=True)

    @property
    def output(self) -> str | None:
        """What is averaged or ordered. A probability has none, and neither has a product."""
        return self._term.output

    @property
    def event(self) -> Probability | None:
        """That outside which it is 0, if there is one."""
        event = average.event if (average := average_of(self)) else None
        if event is None:
            return None
        above, below = (x if math.isfinite(x) else None for x in (event.above, event.below))
        return Probability(event.output, above=above, below=below)

    @cached_property
    def plain(self) -> Term:
        """The same term as it was asked for, with nothing averaged in its place."""
        form = self._facets.statistics
        if not form.conditionals:
            return self
        facets = self._facets.replace(statistics=evolve(form, conditionals=FrozenMap()))
        return Term(facets, self._term)

    @property
    def tail(self) -> tuple[int, float] | None:
        """For a quantile or a tail mean: 1 for the upper tail or −1, and that tail's chance."""
        if not isinstance(self._term, terms.Order):
            return None
        sign = self._term.tail or (1 if self._term.p >= 0.5 else -1)
        return sign, 1 - self._term.p if sign > 0 else self._term.p

    @property
    def scenario(self) -> str | None:
        """The name of the other law under which it is taken, if there is one."""
        return self._term.scenario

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


def average_of(term: Term) -> terms.Average | None:
    return term._term if isinstance(term._term, terms.Average) else None
