"""One goal of an experiment, as a terrain that pilot runs explore."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.editing.terms import Term
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.pilot import Pilot
from vrtkit.transforms.steps.probing.landscape import Space, scored
from vrtkit.transforms.steps.rare.clouds import Cloud
from vrtkit.transforms.steps.rare.goals import Goal
from vrtkit.transforms.steps.rare.survey import Site, Survey
from vrtkit.transforms.steps.rare.terrain import Terrain

_SHARE, _FEWEST_ROWS, _MOST_ROWS, _MOST_VALUES, _REPORTED = 0.36, 600, 20_000, 2**25, 1e-3
_LOST = (
    "The pilots never reached {}, so the fit may be poor. Allow more replications. If the output "
    "is only 0 or 1, ask for a vr.Probability of the quantity behind it, which can be climbed."
)
_UNSEARCHED = (
    "The pilots for {} were too few to look for all the regions of a rare event, so part of it may "
    "be missed. Allow more replications."
)


def allowance(pilot: Pilot, shares: int = 1, share: float = _SHARE) -> int:
    """The rows for each of several searches."""
    wanted = min(max(int(share * pilot.planned) // shares, _FEWEST_ROWS), _MOST_ROWS)
    return min(wanted, pilot.remaining // shares)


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
        self._blocks = tuple(span.stop - span.start for span in self.spans.values())
        self.goal, self.term, self.pilot, self._direct = goal, term, pilot, direct

    def heights(self, z: Array, far: bool = False) -> Array:
        found = self.pilot.probe(self.term, self.apart(z), direct=self._direct, lenient=far)
        return self.goal.seen(found)

    def terrain(self, rows: int) -> Terrain:
        rows = min(rows, max(_MOST_VALUES // self.size, 64))
        return Terrain(self.heights, self._blocks, rows, self.pilot.generator())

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
        self._locate(
            survey.sites if survey.arrived else (),
            survey.threshold if threshold is None else threshold,
        )

    def locate_hits(self, points: Array, threshold: float) -> None:
        """From a climb's last points."""
        clouds = Cloud.of_chains(points, self._blocks).clusters() if len(points) else []
        self._locate([Site(cloud.centre, cloud.mass) for cloud in clouds], threshold)

    def _locate(self, sites: Sequence[Site], threshold: float) -> None:
        whole = sum(site.share for site in sites)
        if sites := [site for site in sites if site.share > _REPORTED * whole]:
            points = self.apart(np.array([site.mean for site in sites]))
            shares = [site.share / whole for site in sites]
            self.pilot.locate(self.term, self.goal.describe(threshold), shares, points)
