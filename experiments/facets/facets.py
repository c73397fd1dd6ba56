"""The six facets together: all that the engine knows of an experiment."""

from __future__ import annotations

from collections import Counter
from functools import cached_property
from typing import Any

from attrs import Factory, evolve, frozen

from vrtkit.experiments.basics.frozen import Array, FrozenMap
from vrtkit.experiments.facets.allocation import Allocation
from vrtkit.experiments.facets.arguments import Arguments, Steady, window_of
from vrtkit.experiments.facets.cells import Cells, cells
from vrtkit.experiments.facets.making.links import Links
from vrtkit.experiments.facets.making.wiring import Wiring
from vrtkit.experiments.facets.marginals import Marginal
from vrtkit.experiments.facets.normal_form import NormalForm
from vrtkit.experiments.facets.reach import Reach
from vrtkit.experiments.facets.stages import LogRatio, Rerun, Stages
from vrtkit.experiments.facets.tabulation.columns import Columns
from vrtkit.experiments.facets.tabulation.elements import Elements, split
from vrtkit.experiments.facets.tabulation.views import View, pairs, views
from vrtkit.experiments.facets.terms import Average, Estimand
from vrtkit.experiments.facets.tiers import Tier
from vrtkit.experiments.facets.ties import Ties
from vrtkit.experiments.facets.trees import SHARE, Branching


@frozen(slots=False, eq=False)
class Facets:
    """F is `inputs` and `dependence`, g and R are `outputs` and `plan`, and h is `statistics` with
    its `arguments`. The `crude` facets define θ. A table of replications has no `reruns`.
    `reaches` says which inputs each step acted on, so that a run can tell if one had no effect. A
    `tolerant` run counts the replications that fail, and goes on.

    The default statistics need the outputs' names, so they are found when first read.
    """

    inputs: FrozenMap[str, Marginal]
    outputs: Stages
    plan: Allocation
    _statistics: NormalForm | None = None
    dependence: Ties = Factory(Ties)
    _arguments: Arguments | None = None
    _crude: Facets | None = None
    reruns: bool = True
    reaches: tuple[Reach, ...] = ()
    tolerant: bool = False

    def replace(self, **changes: Any) -> Facets:
        return evolve(self, crude=self.crude, **changes)

    @property
    def crude(self) -> Facets:
        return self._crude or self

    @cached_property
    def statistics(self) -> NormalForm:
        if self._statistics or self._crude:
            return self._statistics or self.crude.statistics
        return NormalForm(FrozenMap((n, Estimand((Average(n),))) for n in self.outputs.names))

    @cached_property
    def arguments(self) -> Arguments:
        if self._arguments is not None:
            return self._arguments
        estimands = self.crude.statistics.estimands.values()
        reads = (name for each in estimands for term in each.terms for name in term.reads)
        return Arguments(split(self.crude.outputs, name)[0] for name in reads)

    @cached_property
    def steady(self) -> Steady:
        """The part of each series that the arguments hold, in the batches that h makes of it."""
        window, batches = window_of(self._arguments), (self._statistics or NormalForm()).batches
        cycles = window.cycles and (self.outputs.local(window.cycles[0]), window.cycles[1])
        return self.plan.steady.under(evolve(window, cycles=cycles, batches=batches))

    @cached_property
    def leaders(self) -> dict[str, str]:
        return self.dependence.leaders({name: x.positions for name, x in self.inputs.items()})

    @cached_property
    def links(self) -> Links:
        outputs, leaders = self.outputs, self.leaders
        others = [(name, given.law) for name, given in self.crude.inputs.items()]
        others += [(s.input, s.target) for s in outputs.stages if isinstance(s, LogRatio)]
        cut = [place for axis in self.plan.in_force for place in axis.places]
        leading = [(n, at) for name, at in cut for n in leaders if leaders[n] == leaders.get(name)]
        scored = {name for s in outputs.stages if isinstance(s, Rerun) for name in s.inputs}
        joints = self.dependence.joints
        return Links(self.inputs, joints, outputs.system_of, others, leading, scored)

    @cached_property
    def runs(self) -> int:
        """The times that one replication runs its model, which is what the plan counts."""
        more: Counter[str] = Counter()
        for stage in self.outputs.reruns_behind(self.columns.refs):
            more[self.outputs.system_of(stage.inputs[0])] += stage.runs
        return (1 + max(more.values(), default=0)) * (self.trees.runs if self.trees else 1)

    @property
    def trees(self) -> Branching | None:
        """How replications branch. They do only if the statistics read more than the roots."""
        return self.plan.branching if self.statistics.branched else None

    @property
    def tiers(self) -> tuple[Tier, ...]:
        """Those of the plan, if the statistics read more than the experiment's own model."""
        return () if self.statistics.combined is None else self.plan.tiers

    @cached_property
    def untiered(self) -> Facets:
        """The same with the experiment's own model alone."""
        if self.statistics.combined is None:
            return self
        return self.replace(statistics=evolve(self.statistics, combined=None))

    @property
    def reads(self) -> list[str]:
        """The names of all that the statistics read."""
        others = [] if self.statistics.combined is None else list(self.outputs.stand_ins)
        return [
            *(ref.name for ref in self.columns.refs),
            *[SHARE] * self.statistics.branched,
            *others,
        ]

    @cached_property
    def columns(self) -> Columns:
        found = Columns(self.outputs, self.elements.flat, self.leaders, self.links)
        return found.tolerant() if self.tolerant else found

    @cached_property
    def elements(self) -> Elements:
        return Elements(self.statistics, self.outputs)

    @cached_property
    def views(self) -> list[View]:
        if not self.elements.shapes:
            return [View(self.columns)]
        return views(self.columns, self.elements.parts())

    @cached_property
    def pairs(self) -> Array | None:
        return pairs(self.views, len(self.columns))

    @cached_property
    def needed(self) -> tuple[str, ...]:
        """The inputs that the statistics depend on."""
        return self.links.closure(self.outputs.behind(self.columns.refs))

    @cached_property
    def cells(self) -> Cells:
        return cells(self.plan, self.leaders)

    @cached_property
    def wiring(self) -> Wiring:
        return Wiring(self.inputs, self.dependence, self.needed)

    @property
    def vectorized(self) -> bool:
        return all(model.function.vectorized for model in self.outputs.models)

    @property
    def has_series(self) -> bool:
        return any(model.series for model in self.outputs.models)
