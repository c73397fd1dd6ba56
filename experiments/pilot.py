"""Pilot runs: streams of their own, paid for out of the plan, and never part of the estimate."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import Array, FrozenMap
from vrtkit.experiments.basics.notices import Notice
from vrtkit.experiments.facets.rules import conflicts
from vrtkit.experiments.running.driver import Driver
from vrtkit.experiments.running.results import Sample
from vrtkit.experiments.running.run import Job, draw
from vrtkit.experiments.sampling.frame import Frame
from vrtkit.experiments.sampling.given import Given
from vrtkit.experiments.sampling.layout import Layout
from vrtkit.experiments.sampling.sampler import Sampler
from vrtkit.experiments.sampling.seeds import Seeds
from vrtkit.taxonomy.errors import DefinitionError
from vrtkit.taxonomy.kinds import TransformationClass

if TYPE_CHECKING:
    from vrtkit.experiments.experiment import Experiment

J = TypeVar("J", bound=Job)


class Pilot:
    """What a transformation's `tune` method is given. Pilots may use half of the plan in all."""

    def __init__(self, seed: int, planned: int, most: int, driver: Driver) -> None:
        self._driver = Driver(driver.backend)
        self._seed, self._runs, self._spent = seed, 0, 0
        self._planned, self._most = planned, most
        self._notices: list[Notice] = []

    @property
    def remaining(self) -> int:
        """The replications that pilots may still use."""
        return self._most - self._spent

    def sample(self, experiment: Experiment, replications: int) -> Sample:
        """The inputs and outputs of a pilot run of the experiment."""
        seeds, layout, skipped = self._start(experiment, replications)
        return draw(experiment, seeds, layout, layout.replications, skipped)

    def _tuned(self, experiment: Experiment, first: int = 0) -> Experiment:
        """Let each step refine its facet, class by class, as strata should suit the final law."""
        order = list(TransformationClass)
        for step in sorted(experiment.steps[first:], key=lambda step: order.index(step.kind)):
            value = step.transformation.tune(experiment, self)
            if value is not None:
                experiment = experiment._replace(step.kind.facet, value)
                conflicts.check(experiment)
        return experiment

    @contextmanager
    def _reserving(self, replications: int) -> Iterator[None]:
        self._most -= replications
        try:
            yield
        finally:
            self._most += replications

    def _generator(self) -> np.random.Generator:
        """Random numbers for a pilot that chooses its own uniforms."""
        return np.random.default_rng([self._seed, self._runs])

    def _job(self, experiment: Experiment, replications: int, kind: type[J]) -> J:
        seeds, layout, skipped = self._start(experiment, replications)
        return kind(experiment, seeds, layout, layout.replications, skipped, self._driver)

    def _frame(
        self,
        experiment: Experiment,
        replications: int,
        inputs: list[str],
        uniforms: Mapping[str, Array] = FrozenMap(),
    ) -> Frame:
        """A pilot run as one chunk, in which these inputs can be read beside the statistics."""
        seeds, layout, skipped = self._start(experiment, replications)
        refs = experiment._columns.refs + [experiment.outputs._variable(name) for name in inputs]
        sampler = Sampler(experiment, refs, seeds, replications, skipped)
        return Frame(Given(uniforms, sampler, layout, next(layout.chunks(None, replications))))

    def _start(self, experiment: Experiment, replications: int) -> tuple[Seeds, Layout, int]:
        if require.whole(replications, "A pilot's replications") > self.remaining:
            raise DefinitionError(
                f"A pilot of {replications:,} replications is more than the {self.remaining:,} "
                "left for pilots, which may use half of the plan."
            )
        layout = Layout.first(experiment, int(replications))
        skipped, self._runs = self._spent, self._runs + 1
        self._spent += layout.replications
        return Seeds(self._seed, purpose=self._runs), layout, skipped
