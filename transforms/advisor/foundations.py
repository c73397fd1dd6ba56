"""The steps that change what a replication is: conditioning, common numbers and a proposal.

Each is tried on top of those before it, and kept if it pays. All else is learnt on the outcome.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
from attrs import define, evolve, field

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.basics.named import spaced
from vrtkit.experiments.editing.terms import Term
from vrtkit.experiments.editing.unwrapping import facets_of
from vrtkit.experiments.pilot import Pilot
from vrtkit.taxonomy.errors import CompositionError
from vrtkit.taxonomy.notation import listed
from vrtkit.transforms.advisor import learning
from vrtkit.transforms.advisor.pieces import CRUDE, Piece, piece, written_law
from vrtkit.transforms.advisor.shortfall import Restated, restated
from vrtkit.transforms.advisor.trials import Bench, Trial
from vrtkit.transforms.steps.cross_entropy import climb as climbing
from vrtkit.transforms.steps.cross_entropy import proposals
from vrtkit.transforms.techniques.correlation import common_random_numbers
from vrtkit.transforms.techniques.importance import cross_entropy, importance_sampling

_UNCOMMON, _FEWEST_HITS, _MOST_AIMED = 0.05, 10, 3


@define
class Foundations:
    """`base` is the best so far, and `unweighted` that before a proposal, if it saw enough."""

    bench: Bench
    size: int
    crude: Trial
    base: Trial
    unweighted: Trial | None = None
    parted: bool = False  # whether some namesakes were seen to do better without common numbers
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
        cost = trial.all.variance * trial.cost
        return self.base.all.variance * self.base.cost / cost if cost else math.inf

    def lay(self, conditionals: Iterable[Piece]) -> None:
        """Common numbers, and then the user's conditional expectations.

        One cannot add variance to a single system, so there it is kept unless its time is to count.
        In a difference it can, by taking from one system the noise that cancelled the other's.
        """
        contrasts = self.bench.facets.columns.statistics.contrasts
        if self.bench.statistic in contrasts:
            self._share()
        for each in conditionals:
            trial = self._try(each)
            safe = not (self.bench.timed or contrasts)
            if trial and (safe or self.base.all.flat or self._ratio(trial) > 1):
                self.base = trial

    def _share(self) -> None:
        """Common numbers, for the inputs on which the systems are not seen to move apart."""
        facets = self.bench.facets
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
                self.parted = True
            else:
                common.append(name)
        trial = self._try(piece("CRN", common_random_numbers, common)) if common else None
        if (
            trial
            and (self.base.all.flat or self._ratio(trial) > 1)
            and not self.bench.harmed(trial)
        ):
            self.knowledge.append(f"the systems respond alike to {', '.join(common)}")
            self.base = trial

    def _rare(self) -> dict[str, Restated]:
        """The statistics that few replications hold. Of many, those that fewest do."""
        survey, found = self.base.survey, dict[str, Restated]()
        binary = any(
            fit.design.summary.binary.all() and fit.design.summary.hits.any()
            for fit in (survey.found[n].fit for n in self.bench.served)
        )
        for name in self.bench.served:
            terms = survey.facets.columns.statistics.ways(name)[0].terms
            ways = Restated(CRUDE, terms, survey.values(terms[0])), restated(self.base, name)
            rare = [way for way in ways if way and _hits(way.values) <= _UNCOMMON * len(way.values)]
            # Among several, one that is plainly 0, as a path's start is, has nothing to climb to.
            # Beside indicators, it is more likely one that had no hits.
            climbs = (
                len(self.bench.served) == 1 or binary or survey.facets.columns.terms[terms[0]].gate
            )
            found |= {name: rare[0]} if rare and (climbs or rare[0].values.any()) else {}
        return dict(sorted(found.items(), key=lambda item: _hits(item[1].values)))

    @property
    def is_rare(self) -> bool:
        return bool(self._rare())

    def cautions(self, chosen: Piece) -> list[str]:
        """Of the statistics that a chosen proposal may harm."""
        bench, found = self.bench, []
        if "DR" not in chosen.technique.classes or "widening" in chosen.names:
            return []
        if len(bench.facets.columns.statistics.names) > len(bench.served):
            found.append(
                "The proposal serves only what was named, and may do the other statistics harm. "
                "To serve them too, name them all in a list."
            )
        if len(bench.served) > 1 and (blind := [n for n, x in bench.crude.items() if x.flat]):
            found.append(
                f"The pilots never saw {listed(map(repr, blind))} vary. If that hides a rare "
                "event, the proposal may harm it."
            )
        return found

    def weight(self) -> None:
        """A proposal, if few replications hold a statistic."""
        if not (rare := self._rare()):
            return
        names, first = list(rare), next(iter(rare.values()))
        aimed = spaced(names, _MOST_AIMED)
        unseen = _hits(first.values) < _FEWEST_HITS
        way = evolve(first, terms=tuple(term for name in aimed for term in rare[name].terms))
        proposal = self._proposal(way, aimed, unseen, shared=len(rare) < len(self.bench.served))
        trial = self._try(way.piece >> proposal) if proposal else None
        if trial is None or all(trial.each[name].flat for name in rare):
            self.tried = [each for each in self.tried if each is not trial]
            return
        if unseen:
            trial = self._rescaled(trial, [n for n in rare if _hits(rare[n].values) < _FEWEST_HITS])
        if (
            unseen
            and trial.each[names[0]].effective < _FEWEST_HITS / 2
            and not trial.survey.facets.statistics.conditionals
        ):
            self.notes.append(
                "The proposal is poor: a handful of its pilot's replications held all the weight, "
                "so its ratios mean little. Allow a larger budget."
            )
        if unseen or (self._ratio(trial) > math.exp(trial.noise) and not trial.all.doubt):
            self.knowledge.append(f"{names[0]} comes from rare outcomes")
            alone = unseen and len(rare) == len(self.bench.served)
            self.base, self.unweighted = trial, None if alone else self.base

    def _proposal(
        self, way: Restated, aimed: list[str], unseen: bool, shared: bool
    ) -> Piece | None:
        """One that is `shared` with statistics that are not rare leaves them half of the draws."""
        pilots, statistic = self.bench.pilots, aimed if len(aimed) > 1 else aimed[0]
        care = {"defensive": 0.5, "self_normalised": True} if shared else {}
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
        anew = piece("IS", cross_entropy, statistic, inputs=names, **care)
        options = [piece("IS", importance_sampling, laws, **care)] if written else []
        regions = max(len(getattr(law, "scores", law).marginals(0)) for law in fitted.values())
        for found in (
            *options,
            evolve(anew, trial=piece("", importance_sampling, fitted, **care).trial),
        ):
            with suppress(CompositionError):
                found.technique(experiment)
                found.trial(experiment)
                if regions > 1 and len(way.terms) == 1:
                    self.knowledge.append(f"the outcomes that matter lie in {regions} regions")
                return found
        return None

    def _rescaled(self, trial: Trial, unseen: list[str]) -> Trial:
        """Take the crude variances that the crude pilot could not see from the weighted one."""
        bench, estimands = self.bench, trial.survey.facets.columns.statistics.estimands
        for name, seen in ((n, trial.each[n]) for n in unseen if not trial.each[n].flat):
            variance = trial.survey.crude_variance(name)
            if estimands[name].probability:
                variance = seen.value * abs(1 - seen.value)
            bench.crude[name] = evolve(
                bench.crude[name], variance=variance, df=seen.df, flat=False, doubt="unseen"
            )
            bench.unseen.add(name)
        self.crude = evolve(self.crude, each=dict(bench.crude), all=bench.together(bench.crude))
        again = {
            each: evolve(each, all=bench.together(each.each)) for each in (self.base, *self.tried)
        }
        self.base, self.tried = again[self.base], [again[each] for each in self.tried]
        return again[trial]


def _hits(values: Array) -> float:
    """How many replications in effect hold the sum of these values."""
    sizes = np.abs(values) / (np.abs(values).max() or 1)
    return float(sizes.sum() ** 2 / np.square(sizes).sum()) if values.any() else 0.0
