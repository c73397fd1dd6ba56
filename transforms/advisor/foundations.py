"""The steps that change what a replication is: conditioning, common numbers and a proposal.

Each is tried on top of those before it, and kept if it pays. All else is learnt on the outcome.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from attrs import define, evolve, field

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.editing.terms import Term
from vrtkit.experiments.editing.unwrapping import facets_of
from vrtkit.experiments.pilot import Pilot
from vrtkit.taxonomy.errors import CompositionError
from vrtkit.transforms.advisor import learning
from vrtkit.transforms.advisor.pieces import CRUDE, Piece, Written, piece, written_law
from vrtkit.transforms.advisor.shortfall import Restated, restated
from vrtkit.transforms.advisor.trials import Bench, Trial
from vrtkit.transforms.steps.cross_entropy import climb as climbing
from vrtkit.transforms.steps.cross_entropy import proposals
from vrtkit.transforms.techniques.auxiliary import conditional_expectation
from vrtkit.transforms.techniques.correlation import common_random_numbers
from vrtkit.transforms.techniques.importance import cross_entropy, importance_sampling

_UNCOMMON, _FEWEST_HITS = 0.05, 10


@define
class Foundations:
    """`base` is the best so far, and `unweighted` that before a proposal, if it saw enough."""

    bench: Bench
    size: int
    crude: Trial
    base: Trial
    unweighted: Trial | None = None
    tried: list[Trial] = field(factory=list)
    knowledge: list[str] = field(factory=list)
    notes: list[str] = field(factory=list)

    def _try(self, more: Piece) -> Trial | None:
        if self.bench.pilots.remaining < 16:
            return None
        size = max(min(self.size, self.bench.pilots.remaining // 3), 16)
        self.tried.append(self.bench.run(self.base.piece >> more, size))
        return self.tried[-1]

    def _ratio(self, trial: Trial) -> float:
        cost = trial.variance * trial.cost
        return self.base.variance * self.base.cost / cost if cost else math.inf

    def condition(self, given: Mapping[Any, Callable[..., Any]]) -> None:
        """It cannot add variance, so it is kept unless the time that it takes is to count."""
        for output, function in given.items():
            name = getattr(function, "__name__", "")
            key = Written(output, repr(output) if isinstance(output, str) else f"vr.{output!r}")
            written = Written(function, name if name.isidentifier() else f"conditional[{key!r}]")
            trial = self._try(piece("CE", conditional_expectation, key, written))
            if trial and (not self.bench.timed or self.base.flat or self._ratio(trial) > 1):
                self.base = trial

    def share(self) -> None:
        """Common numbers, for the inputs on which the systems are not seen to move apart."""
        facets = self.bench.facets
        if self.bench.statistic not in facets.statistics.contrasts:
            return
        rows = self.bench.rows(self.base)
        found = learning.slopes(rows, rows.y)
        groups: dict[str, list[np.ndarray[Any, Any]]] = {}
        for name, own in found.by_input.items():
            groups.setdefault(facets.outputs.local(name), []).append(own)
        common = []
        for name, (a, *others) in groups.items():
            if not others:
                continue
            a, b = a[: len(others[0])], others[0][: len(a)]
            # In a difference, systems that move alike have slopes of opposite signs.
            if a @ b > learning.CLEAR * math.sqrt(found.noise * (a @ a + b @ b)):
                self.knowledge.append(f"the systems move in opposite directions with {name}")
            else:
                common.append(name)
        trial = self._try(piece("CRN", common_random_numbers, common)) if common else None
        if trial and (self.base.flat or self._ratio(trial) > 1):
            self.knowledge.append(f"the systems respond alike to {', '.join(common)}")
            self.base = trial

    def weight(self) -> None:
        """A proposal, if few replications hold the statistic."""
        survey, statistic = self.base.survey, self.bench.statistic
        terms = survey.facets.statistics.ways(statistic)[0].terms
        ways = Restated(CRUDE, terms, survey.values(terms[0])), restated(self.base, statistic)
        rare = [way for way in ways if way and _hits(way.values) <= _UNCOMMON * len(way.values)]
        if not rare:
            return
        unseen = _hits(rare[0].values) < _FEWEST_HITS
        proposal = self._proposal(rare[0], unseen)
        trial = self._try(rare[0].piece >> proposal) if proposal else None
        if trial is None or trial.flat:
            self.tried = [each for each in self.tried if each is not trial]
            return
        if unseen:
            self.crude = self._crude_from(trial)
        if (
            unseen
            and trial.effective < _FEWEST_HITS / 2
            and not trial.survey.facets.statistics.conditionals
        ):
            self.notes.append(
                "The proposal is poor: a handful of its pilot's replications held all the weight, "
                "so its ratios mean little. Allow a larger budget."
            )
        if unseen or (self._ratio(trial) > math.exp(trial.noise) and not trial.doubt):
            self.knowledge.append(f"{self.bench.statistic} comes from rare outcomes")
            self.base, self.unweighted = trial, None if unseen else self.base

    def _proposal(self, way: Restated, unseen: bool) -> Piece | None:
        pilots, statistic = self.bench.pilots, self.bench.statistic
        experiment = (self.base.piece >> way.piece).trial(self.bench.experiment)
        facets = facets_of(experiment)
        names = [name for name in facets.needed if proposals.can_fit(experiment.inputs[name])]
        names = [name for name in names if name not in facets.outputs.spare]
        if not names:
            return None
        rows = int(np.clip(pilots.remaining // (12 if unseen else 8), 100, 2000))
        with pilots.reserving(pilots.remaining // (8 if unseen else 2)):
            terms = [Term(facets, term) for term in way.terms]
            crude = {name: experiment.crude.inputs[name] for name in names}
            fitted = climbing.fit(terms, crude, Pilot(pilots), rows)
        self.notes += [notice.text for notice in pilots.notices]
        laws = {name: written_law(law, facets.inputs[name]) for name, law in fitted.items()}
        # A doubtful fit is left to the run itself, which has more pilots and warns if they fail.
        written = all(laws.values()) and not pilots.notices
        anew = piece("IS", cross_entropy, statistic, inputs=names)
        options = [piece("IS", importance_sampling, laws)] if written else []
        regions = max(len(getattr(law, "scores", law).marginals(0)) for law in fitted.values())
        for found in (*options, evolve(anew, trial=importance_sampling(fitted))):
            with suppress(CompositionError):
                found.technique(experiment)
                found.trial(experiment)
                if regions > 1 and len(way.terms) == 1:
                    self.knowledge.append(f"the outcomes that matter lie in {regions} regions")
                return found
        return None

    def _crude_from(self, trial: Trial) -> Trial:
        """The crude variance, which the crude pilot could not see, from the weighted one."""
        variance = trial.survey.crude_variance(self.bench.statistic)
        if trial.survey.facets.statistics.estimands[self.bench.statistic].probability:
            variance = trial.value * abs(1 - trial.value)
        return evolve(self.crude, variance=variance, df=trial.df, flat=False, doubt="unseen")


def _hits(values: Array) -> float:
    """How many replications in effect hold the sum of these values."""
    return float(np.abs(values).sum() ** 2 / np.square(values).sum()) if values.any() else 0.0
