"""From an experiment to its result: the steps fit themselves, and the engine runs the facets."""

from __future__ import annotations

import time
from typing import TypeVar

from vrtkit.experiments.declared.precision import Precision
from vrtkit.experiments.editing.unwrapping import changed, facets_of, value_of
from vrtkit.experiments.editing.view import View
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.facets.rules import conflicts
from vrtkit.experiments.facets.rules.doubts import doubts
from vrtkit.experiments.pilot import Pilot
from vrtkit.experiments.running import backends, limits, rounds
from vrtkit.experiments.running.driver import Driver
from vrtkit.experiments.running.pilots import Pilots
from vrtkit.experiments.running.results import Result
from vrtkit.experiments.sampling.layout import Layout
from vrtkit.experiments.sampling.sample import Sample, draw
from vrtkit.experiments.sampling.seeds import Seed, Seeds, resolve
from vrtkit.taxonomy.errors import DefinitionError
from vrtkit.taxonomy.kinds import TransformationClass

V = TypeVar("V", bound=View)


def check(facets: Facets) -> None:
    conflicts.check(facets)
    limits.check(facets)


def tuned(experiment: V, pilots: Pilots, first: int = 0) -> V:
    """Let each step refine its facet, class by class, as strata should suit the final law."""
    order = list(TransformationClass)
    for step in sorted(experiment.steps[first:], key=lambda step: order.index(step.kind)):
        returned, facet = step.transformation.tune(experiment, Pilot(pilots)), step.kind.facet
        if returned is not None:
            experiment = changed(experiment, **{facet: value_of(experiment, facet, returned)})
            check(facets_of(experiment))
    return experiment


def settled(
    experiment: View, seed: Seed, backend: backends.Backend = backends.serial
) -> tuple[Facets, Pilots]:
    """The facets as the run will have them, and the pilots that made them so."""
    pilots = Pilots.of(facets_of(experiment), resolve(seed), backend)
    return facets_of(tuned(experiment, pilots)), pilots


def run(experiment: View, seed: Seed, driver: Driver | None = None) -> Result:
    """The result, with none of its warnings issued."""
    started, driver = time.perf_counter(), driver or Driver()
    seed = resolve(driver.checkpoint.seed if driver.checkpoint and seed is None else seed)
    if driver.checkpoint:
        driver.checkpoint.confirm(seed)
    facets, pilots = settled(experiment, seed, driver.backend)
    return rounds.run(facets, pilots, driver, [*doubts(facets), *pilots.notices], started)


def sample(experiment: View, seed: Seed) -> Sample:
    if isinstance(experiment.plan.size, Precision):
        raise DefinitionError(
            "sample() keeps every replication, so it needs a plan that is a count."
        )
    facets, pilots = settled(experiment, seed)
    budget = facets.plan.budget - pilots.spent
    return draw(facets, Seeds(pilots.seed), Layout.first(facets, budget), budget, pilots.spent)
