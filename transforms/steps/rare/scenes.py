"""One goal of an experiment, as a terrain that pilot runs explore."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import islice

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.editing.inputs import Stream
from vrtkit.experiments.editing.terms import Term
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.pilot import Pilot
from vrtkit.transforms.steps.probing.landscape import Space, scored
from vrtkit.transforms.steps.rare import atoms
from vrtkit.transforms.steps.rare.climbing import Ascent
from vrtkit.transforms.steps.rare.clouds import FEW_DIMENSIONS, MANY_DIMENSIONS, Cloud
from vrtkit.transforms.steps.rare.goals import Goal
from vrtkit.transforms.steps.rare.sites import Site
from vrtkit.transforms.steps.rare.survey import Survey
from vrtkit.transforms.steps.rare.terrain import Terrain

SHARE, FEWEST_ROWS, MOST_ROWS = 0.36, 600, 20_000  # of the plan, for a search
_MOST_VALUES, _REPORTED = 2**25, 1e-3
_BELOW, _ABOVE = 4, 7  # the standard errors, in logs, within which a climb is believed
_WAVES, _MOST_WAVY, _MOST_ATOMS = 4, 4, 8
_LOST = (
    "The pilots never reached {}, so the fit may be poor. Allow more replications. If the output "
    "is only 0 or 1, ask for a vr.Probability of the quantity behind it, which can be climbed."
)
_HIDDEN = (
    "Much of the event may happen where {}. That value is rare, and lies amid commoner ones, where "
    "no search favours it. List the input's values from the mildest to the most severe."
)
_UNSEARCHED = (
    "The pilots for {} were too few to look for all the regions of a rare event, so part of it may "
    "be missed. Allow more replications."
)


def allowance(pilot: Pilot, shares: int = 1, share: float = SHARE) -> int:
    """The rows for each of several searches."""
    wanted = min(max(int(share * pilot.planned) // shares, FEWEST_ROWS), MOST_ROWS)
    return min(wanted, pilot.remaining // shares)


def expect(pilot: Pilot, goal: Goal, term: Term, ascent: Ascent, partial: bool = False) -> None:
    """Give a climb's opinion. It is apt to fall short, and by any amount if it is `partial`."""
    if not ascent.is_telling:
        return
    low, high = -_BELOW * ascent.noise, math.inf if partial else _ABOVE * ascent.noise
    if goal.chance:
        near, middle, far = (ascent.quantile(math.log(goal.chance) - x) for x in (low, 0, high))
        far = math.inf if term.kind == "tail mean" else far
        ends = sorted((goal.sign * min(near, ascent.threshold), goal.sign * far))
        pilot.expect(term, "splitting", goal.sign * min(middle, ascent.threshold), *ends)
    elif term.output is None:
        pilot.expect(term, "splitting", *np.exp(ascent.log_chance + np.array([0, low, high])))


class Scene(Space):
    """The scores are those of the term's inputs, or those `named`. `direct` is as in a probe."""

    def __init__(
        self,
        experiment: Experiment,
        goal: Goal,
        term: Term,
        pilot: Pilot,
        named: Iterable[str] | None = None,
        direct: bool = True,
    ) -> None:
        super().__init__(
            {n: experiment.inputs[n] for n in named} if named else scored(experiment, term)
        )
        self._streams = [n for n, given in experiment.inputs.items() if isinstance(given, Stream)]
        self.goal, self.term, self.pilot, self._direct = goal, term, pilot, direct

    def heights(self, z: Array, far: bool = False) -> Array:
        found = self.pilot.probe(self.term, self.apart(z), direct=self._direct, lenient=far)
        return self.goal.seen(found)

    def terrain(self, rows: int) -> Terrain:
        rows = min(rows, max(_MOST_VALUES // self.size, 64))
        return Terrain(self.heights, self.size, rows, self.pilot.generator(), self._waves)

    @cached_property
    def _waves(self) -> Array:
        """A long input's elements, such as a path's steps, mostly act as their neighbours do."""
        found, many = [np.zeros((0, self.size))], self.size >= MANY_DIMENSIONS
        for span in self.spans.values():
            length = span.stop - span.start
            if length > FEW_DIMENSIONS and len(found) <= _MOST_WAVY:
                count = _WAVES if many and length > 2 * _WAVES else 1
                own = np.cos(np.outer(np.arange(count), np.arange(0.5, length)) * np.pi / length)
                found.append(np.zeros((count, self.size)))
                found[-1][:, span] = own / np.linalg.norm(own, axis=1, keepdims=True)
        return np.vstack(found)

    def surveyed(self, rows: int) -> Survey:
        """With its findings and its faults told to the pilot."""
        found = Survey(self.terrain(rows), self.goal.chance).run()
        self.tell(found)
        return found

    def tell(self, survey: Survey, threshold: float | None = None) -> None:
        if not survey.arrived:
            self.pilot.warn(_LOST.format(self.term))
        elif not survey.thorough:
            self.pilot.warn(_UNSEARCHED.format(self.term), doubt=True)
        if threshold is None and survey.arrived:
            self.check_atoms(survey)
        if threshold is None and set(self.term.inputs).isdisjoint(self._streams):
            expect(self.pilot, self.goal, self.term, survey.ascent, partial=survey.scouted > 0)
        self._locate(
            survey.sites if survey.arrived else (),
            survey.threshold if threshold is None else threshold,
        )

    def check_atoms(self, survey: Survey) -> None:
        for words, place, score, mass in islice(atoms.hidden(self.inputs), _MOST_ATOMS):
            if self.pilot.remaining < atoms.ROWS or atoms.matters(
                survey, self.heights, place, score, mass
            ):
                self.pilot.warn(_HIDDEN.format(words), doubt=True)
                return

    def expect_weighted(self, survey: Survey) -> None:
        """Give the opinion of its proposal's last round, as a check on some other method."""
        if survey.arrived and self.term.output is None and math.isfinite(survey.noise):
            high = 8 * survey.noise + 0.02 if survey.noise < 0.2 else math.inf
            logs = survey.log_chance + np.array([0, -5 * survey.noise - 0.02, high])
            self.pilot.expect(self.term, "importance sampling", *np.exp(logs))

    def locate_hits(self, points: Array, threshold: float) -> None:
        """From a climb's last points."""
        clouds = Cloud.of_chains(points, self._waves).clusters() if len(points) else []
        self._locate([Site(cloud.centre, cloud.mass) for cloud in clouds], threshold)

    def _locate(self, sites: Sequence[Site], threshold: float) -> None:
        whole = sum(site.share for site in sites)
        if sites := [site for site in sites if site.share > _REPORTED * whole]:
            points = self.apart(np.array([site.mean for site in sites]))
            shares = [site.share / whole for site in sites]
            self.pilot.locate(self.term, self.goal.describe(threshold), shares, points)
