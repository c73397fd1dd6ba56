"""What a search climbs towards."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from attrs import frozen

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.editing.terms import Term
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.outcomes import Outcomes
from vrtkit.taxonomy.errors import DefinitionError
from vrtkit.transforms.steps.probing.landscape import terms_of
from vrtkit.transforms.steps.probing.lines import Reading


@frozen
class Goal:
    """A height for each row, and the event that it is past a threshold.

    An event's height is its margin, and any other mean's its size; their threshold is 0. That of a
    quantile or a tail mean is unknown, and lies where the tail has its `chance`.
    """

    reading: Reading
    sign: int = 0
    chance: float | None = None

    @classmethod
    def of(cls, term: Term) -> Goal:
        if term.event:
            return cls(Reading(None, term.event))
        if term.output is None:
            raise DefinitionError(
                f"{term!r} has no rare event. Name a probability, a conditional mean, a quantile "
                "or a tail mean."
            )
        return cls(Reading(term.output, None), *(term.tail or ()))

    @property
    def output(self) -> str:
        return self.reading.names[-1]

    def heights(self, y: Array) -> Array:
        """From the outputs that a forest reads, of which this one's is the last."""
        return self._finished(*self.reading(y[:, -1:]))

    def seen(self, found: Outcomes) -> Array:
        return self._finished(found.values, found.margin if self.reading.event else None)

    def _finished(self, values: Array, margin: Array | None) -> Array:
        if margin is None:
            margin = self.sign * values if self.sign else np.abs(values)
        return np.where(np.isnan(margin), -np.inf, margin)

    def describe(self, threshold: float) -> str:
        if event := self.reading.event:
            lower = "" if event.above is None else f"{event.above:.4g} < "
            if event.below is not None:
                return f"{lower}{event.name} < {event.below:.4g}"
            return f"{event.name} > {event.above:.4g}"
        if not self.sign:
            return f"{self.output} is not 0"
        return f"{self.output} {'>' if self.sign > 0 else '<'} about {self.sign * threshold:.3g}"


def goals(experiment: Experiment, statistics: Iterable[str] | None) -> dict[Goal, Term]:
    """Those of these statistics, or of all, each with the simplest term that has it."""
    terms = terms_of(experiment, statistics).values()
    aimed = [term for term in terms if term.event or term.tail] or terms
    found: dict[Goal, Term] = {}
    for term in (each.plain for each in aimed):
        goal = Goal.of(term)
        found[goal] = term if term.output is None else found.get(goal, term)
    return found
