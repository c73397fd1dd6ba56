"""From an experiment to its result: the steps fit themselves, and the engine runs the facets."""

from __future__ import annotations

import time
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any, TypeVar

from attrs import evolve

from vrtkit.experiments import resuming
from vrtkit.experiments.basics import require, text
from vrtkit.experiments.basics.progress import Progress
from vrtkit.experiments.declared.precision import Precision
from vrtkit.experiments.editing.correlations import stated
from vrtkit.experiments.editing.unwrapping import changed, facets_of, value_of
from vrtkit.experiments.editing.view import View
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.facets.rules import conflicts, reruns
from vrtkit.experiments.facets.rules.doubts import doubts
from vrtkit.experiments.pilot import Pilot
from vrtkit.experiments.running import limits, rounds, sizing
from vrtkit.experiments.running.checkpoint import Checkpoint
from vrtkit.experiments.running.driver import Driver
from vrtkit.experiments.running.findings import Findings
from vrtkit.experiments.running.pilots import Pilots
from vrtkit.experiments.running.results import Result
from vrtkit.experiments.running.rounds import Interlude
from vrtkit.experiments.running.workers import backends
from vrtkit.experiments.sampling.sample import Sample, draw
from vrtkit.experiments.sampling.seeds import Seed, Seeds, resolve
from vrtkit.taxonomy.composition import recorded
from vrtkit.taxonomy.errors import DefinitionError, VRTWarning
from vrtkit.taxonomy.kinds import TransformationClass

V = TypeVar("V", bound=View)


def check(facets: Facets) -> None:
    conflicts.check(evolve(facets, tolerant=False) if facets.tolerant else facets)
    limits.check(facets)


def tuned(experiment: V, pilots: Pilots, checkpoint: Checkpoint | None = None, first: int = 0) -> V:
    """Let each step refine its facet, class by class, as strata should suit the final law."""
    order = [str(kind) for kind in TransformationClass]
    steps = enumerate(step for step in stated(experiment.steps[first:]) if recorded(step))
    for number, step in sorted(steps, key=lambda each: order.index(recorded(each[1]))):
        try:
            if checkpoint:
                returned = resuming.tune(checkpoint, number, step, experiment, pilots)
            else:
                returned = step.transformation.tune(
                    experiment, Pilot(pilots, runs=facets_of(experiment).runs)
                )
            if returned is not None:
                value = value_of(experiment, step.kind.facet, returned)
                experiment = changed(experiment, **{step.kind.facet: value})
                check(facets_of(experiment))
        except DefinitionError as error:
            raise DefinitionError(f"{step.name} ({step.kind}) cannot be tuned. {error}") from error
    return experiment


def settled(experiment: View, seed: Seed, driver: Driver | None = None) -> tuple[Facets, Pilots]:
    """The facets as the run will have them, and the pilots that made them so."""
    facets, driver = facets_of(experiment), driver or Driver()
    if checkpoint := driver.checkpoint:
        seed = checkpoint.seed if seed is None else seed
        if not checkpoint.cautious:
            plan = evolve(facets.plan, compounds=checkpoint.compounds)
            form = evolve(facets.statistics, compounds=checkpoint.compounds, cautious=False)
            facets = facets_of(experiment := changed(experiment, plan=plan, statistics=form))
        classes = "".join(recorded(step) for step in stated(experiment.steps))
        checkpoint.begin(facets, classes, seed := resolve(seed))
    reruns.check_failures(facets)
    pilots = Pilots.of(facets, resolve(seed), driver.backend)
    return facets_of(tuned(experiment, pilots, checkpoint)), pilots


def run(
    experiment: View,
    seed: Seed,
    driver: Driver | None = None,
    between: Interlude | None = None,
    known: Findings | None = None,
) -> Result:
    """The result, with none of its warnings issued. What earlier pilots found is `known`."""
    started, driver = time.perf_counter(), driver or Driver()
    facets, pilots = settled(experiment, seed, driver)
    pilots.findings.absorb(known or Findings())
    return rounds.run(facets, pilots, driver, list(doubts(facets)), started, between)


@contextmanager
def driving(
    workers: int, executor: Any, progress: bool | None, checkpoint: Any
) -> Iterator[Driver]:
    """The driver for these arguments of `Experiment.run`."""
    backend = backends.choose(workers, executor)
    with closing(Progress(progress)) as bar:
        yield Driver(backend, bar, None if checkpoint is None else Checkpoint(checkpoint))


def tolerating(experiment: V, on_failure: str) -> V:
    counts = require.choice(on_failure, "on_failure", ("stop", "count")) == "count"
    return changed(experiment, tolerant=True) if counts else experiment


def announced(result: Result) -> Result:
    """Issue its warnings, at the line that called the function that is to return it."""
    for message in result.warnings:
        warnings.warn(text.literal(message), VRTWarning, stacklevel=3)
    return result


def sample(experiment: View, seed: Seed) -> Sample:
    if isinstance(experiment.plan.size, Precision):
        raise DefinitionError(
            "sample() keeps every replication, so it needs a plan that is a count."
        )
    facets, pilots = settled(experiment, seed)
    budget = (facets.plan.budget - pilots.spent) // facets.runs
    return draw(
        facets, Seeds(pilots.seed), sizing.first_layout(facets, budget), budget, pilots.spent
    )
