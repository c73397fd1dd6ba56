"""Pilot runs: streams of their own, paid for out of the plan, and never part of the estimate."""

from __future__ import annotations

from typing import TYPE_CHECKING

from vrtkit.experiments import validation
from vrtkit.experiments.job import Job, draw
from vrtkit.experiments.notices import Notice
from vrtkit.experiments.plan import Plan, Precision
from vrtkit.experiments.results import Sample
from vrtkit.experiments.running.driver import Driver
from vrtkit.experiments.sampling.frame import Frame
from vrtkit.experiments.sampling.layout import Layout
from vrtkit.experiments.sampling.sampler import Sampler
from vrtkit.experiments.sampling.seeds import Seeds
from vrtkit.experiments.sampling.variates import Variates
from vrtkit.taxonomy.errors import DefinitionError

if TYPE_CHECKING:
    from vrtkit.experiments.experiment import Experiment

# What a pilot takes a Precision plan's size to be, since that is not yet known.
_TYPICAL_PLAN = 25_000


class Pilot:
    """What a transformation's `tune` method is given. Pilots may use half of the plan in all."""

    def __init__(self, seed: int, plan: Plan, budget: int, fewest: int, driver: Driver) -> None:
        self._driver = Driver(driver.backend)
        self._seed, self._runs, self._spent = seed, 0, 0
        self._most = min(budget // 2, budget - fewest)
        self._planned = min(budget, _TYPICAL_PLAN) if isinstance(plan.size, Precision) else budget
        self._notices: list[Notice] = []

    @property
    def remaining(self) -> int:
        """The replications that pilots may still use."""
        return self._most - self._spent

    def sample(self, experiment: Experiment, replications: int) -> Sample:
        """The inputs and outputs of a pilot run of the experiment."""
        seeds, layout, skipped = self._start(experiment, replications)
        return draw(experiment, seeds, layout, layout.replications, skipped)

    def _job(self, experiment: Experiment, replications: int) -> Job:
        seeds, layout, skipped = self._start(experiment, replications)
        return Job(experiment, seeds, layout, layout.replications, skipped, self._driver)

    def _frame(self, experiment: Experiment, replications: int, inputs: list[str]) -> Frame:
        """A pilot run as one chunk, in which these inputs can be read beside the statistics."""
        seeds, layout, skipped = self._start(experiment, replications)
        refs = experiment._columns.refs + [experiment.outputs._variable(name) for name in inputs]
        sampler = Sampler(experiment, refs, seeds, replications, skipped)
        return Frame(Variates(sampler, layout, next(layout.chunks(None, replications))))

    def _start(self, experiment: Experiment, replications: int) -> tuple[Seeds, Layout, int]:
        if validation.whole(replications, "A pilot's replications") > self.remaining:
            raise DefinitionError(
                f"A pilot of {replications:,} replications is more than the {self.remaining:,} "
                "left for pilots, which may use half of the plan."
            )
        layout = Layout.first(experiment, int(replications))
        skipped, self._runs = self._spent, self._runs + 1
        self._spent += layout.replications
        return Seeds(self._seed, purpose=self._runs), layout, skipped
