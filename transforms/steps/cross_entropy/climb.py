"""The cross-entropy method: pilot runs that climb towards the proposal of zero variance.

That proposal has density |Y|·f / E|Y|. Each round aims at an easier one that its sample can reach:
a lower level of the event, or a lower power of |Y|.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from attrs import evolve

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.editing.inputs import Input, Stream
from vrtkit.experiments.editing.terms import Term
from vrtkit.experiments.laws.base import Law
from vrtkit.experiments.outcomes import Outcomes
from vrtkit.experiments.pilot import Pilot
from vrtkit.taxonomy.errors import ModelError
from vrtkit.transforms.steps.cross_entropy import proposals, regions, spaces
from vrtkit.transforms.steps.cross_entropy.easing import eased
from vrtkit.transforms.steps.cross_entropy.scouting import Scout
from vrtkit.transforms.steps.cross_entropy.targets import Target

_FEWEST_ROWS, _MOST_ROWS, _MOST_VALUES, _MOST_ROUNDS = 200, 5000, 2**24, 40
_FEWEST_HITS, _MOST_LOOKS = 3, 3
_RARE = 0.1  # below this chance, a climb is followed by a look all round
_PROGRESS = 3.0  # a climb has stalled if two rounds take less than this off the log of the chance

_SHORT = (
    "The pilots for {} ended before they reached the outcomes that matter, so the proposal may be "
    "poor. Allow more replications. If the output is only 0 or 1, ask for a vr.Probability of the "
    "quantity behind it, which can be climbed."
)
_UNSEARCHED = (
    "The pilots for {} were too few to look for all the regions of a rare event, so part of it may "
    "be missed. Allow more replications."
)
_STOPPED = (
    "The search for further regions of the event stopped, since the model failed at extreme "
    "inputs, so one may be missed. {}."
)


def fit(
    terms: Sequence[Term], crude: Mapping[str, Input], pilot: Pilot, rows: int = 0
) -> dict[str, Law]:
    """Proposals for these inputs. Each term of a statistic has a climb, and a share of pilots.

    An array that several terms depend on gets a mixture of their proposals, and a stream the first.
    """
    waiting = [term for term in dict.fromkeys(terms) if set(term.inputs) & set(crude)]
    rows = rows or int(np.clip(pilot.planned // 20, _FEWEST_ROWS, _MOST_ROWS))
    rows = max(rows // max(len(waiting), 1), min(rows, _FEWEST_ROWS // 2))
    found: dict[str, list[Law]] = {name: [] for name in crude}
    for done, term in enumerate(waiting, start=1):
        later = len(waiting) - done
        with pilot.reserving(max(pilot.remaining, 0) * later // (later + 1)):
            climb = _Climb(term, {n: crude[n] for n in term.inputs if n in crude}, pilot, rows)
            if not climb.run():
                pilot.warn(_SHORT.format(term))
        for name, law in climb.found.items():
            if not (found[name] and isinstance(crude[name], Stream)):
                found[name].append(law)
    return {
        n: spaces.proposal(crude[n], regions.even(laws or [spaces.crude_law(crude[n])]))
        for n, laws in found.items()
    }


class _Climb:
    """The pilots for one term. `found` has the proposals so far."""

    def __init__(self, term: Term, inputs: Mapping[str, Input], pilot: Pilot, rows: int) -> None:
        self._term, self._pilot, self._target = term, pilot, Target(term)
        self._streams = [name for name, given in inputs.items() if isinstance(given, Stream)]
        self._arrays = {name: x.shape for name, x in inputs.items() if name not in self._streams}
        self._inputs = inputs
        self._crude = {name: spaces.crude_law(given) for name, given in inputs.items()}
        self._rows = min(rows, max(_MOST_VALUES // term.size, 2), pilot.remaining)
        self.found = dict(self._crude)
        self._log_chance = 0.0
        self._regions: list[regions.Region] = []
        self._keeps_regions = False  # a climb finds them afresh each round, until a scout adds any

    def run(self) -> bool:
        """Whether the last fit was to the real target.

        A climb follows the steepest way up, which is not the only one if, say, the output is the
        least of several margins in different units. So a scout looks for regions left out.
        """
        if not self._arrays or self._target.ordered:
            return self._climb()
        with self._pilot.reserving(min(3 * self._rows, self._pilot.remaining // 3)):
            arrived = self._climb(scouted=True)
        if arrived and self._log_chance > np.log(_RARE):
            return True
        scout, stopped = (
            Scout(self._term, {n: self._inputs[n] for n in self._arrays}, self._pilot),
            False,
        )
        for _ in range(_MOST_LOOKS):
            self._rows = min(self._rows, self._pilot.remaining // 3)
            try:
                more = scout.regions(self._rows, self.found if arrived else None, self._log_chance)
            except ModelError as error:
                self._pilot.warn(_STOPPED.format(str(error).partition(". ")[0]))
                stopped = True
                break
            if not more:
                break
            known = [*(self._regions if arrived else ()), *more]
            self._regions, self._keeps_regions = [evolve(r, share=1.0) for r in known], True
            self.found |= regions.mixture(self._regions)
            arrived = self._climb()
        if not (scout.thorough or stopped):
            self._pilot.warn(_UNSEARCHED.format(self._term), doubt=True)
        return arrived or self._climb()

    def _climb(self, scouted: bool = False) -> bool:
        """Fit round after round. If a scout is to follow, give up once that leads nowhere."""
        chances = [np.inf, 0.0]
        for _ in range(_MOST_ROUNDS):
            if not 2 <= self._rows <= self._pilot.remaining:
                break
            laws = {n: spaces.proposal(self._inputs[n], law) for n, law in self.found.items()}
            seen = self._pilot.evaluate(self._term, self._rows, distributions=laws)
            log_ratio, (log_weights, arrived) = seen.log_ratio, self._target.aim(seen)
            aimed = np.isfinite(log_weights)
            if aimed.sum() < (_FEWEST_HITS if self._term.kind in ("mean", "tail mean") else 1):
                if scouted:
                    break
                continue
            self._log_chance = float(np.logaddexp.reduce(log_ratio[aimed]) - np.log(self._rows))
            self._fit(seen, log_weights, arrived)
            if arrived:
                return True
            chances.append(self._log_chance)
            if scouted and not aimed.all() and chances[-3] - chances[-1] < _PROGRESS:
                break
        return False

    def _fit(self, seen: Outcomes, log_weights: Array, last: bool) -> None:
        counts = log_weights > log_weights.max() - 30
        weights = np.exp(log_weights[counts] - log_weights.max())
        drawn = {name: spaces.points(given, name, seen) for name, given in self._inputs.items()}
        values = {n: drawn[n].reshape(len(counts), -1).T[:, counts] for n in self._arrays}
        values = {name: x.astype(float, copy=False) for name, x in values.items()}
        points = proposals.Points(values, weights / weights.sum())
        if self._arrays:
            crude = {name: self._crude[name] for name in self._arrays}
            known = self._regions if self._keeps_regions else ()
            self._regions = regions.fitted(crude, points, known)
            laws = regions.mixture(self._regions)
            self.found |= eased(crude, laws, points) if last else laws
        for name in self._streams:
            self.found[name] = proposals.for_stream(self._crude[name], drawn[name][counts], points)
