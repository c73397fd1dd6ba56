"""The normal form of h, worked out against an experiment: the columns whose means it needs."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np
from attrs import evolve, frozen

from vrtkit.experiments.basics.frozen import Array, FrozenMap
from vrtkit.experiments.dependent.rescored import Together, base_of, together
from vrtkit.experiments.facets.functions import Ref
from vrtkit.experiments.facets.making.chain import Specimen
from vrtkit.experiments.facets.making.links import Links
from vrtkit.experiments.facets.normal_form import InputCells, NormalForm, OutputCells, Variable
from vrtkit.experiments.facets.stages import LogRatio, Stages
from vrtkit.experiments.facets.tabulation import elements
from vrtkit.experiments.facets.tabulation.readings import (
    LOG_SHARE,
    ROOT,
    SEAT,
    CopulaRatio,
    Excess,
    Factor,
    Failed,
    Observed,
    Product,
    Reading,
    Residual,
    Uniform,
    Value,
)
from vrtkit.experiments.facets.terms import Average, Order, Term
from vrtkit.experiments.facets.tiers import Tier, seats
from vrtkit.taxonomy.errors import DefinitionError


@frozen
class Column:
    """(value − shift) · 1{above < gate < below} · exp(Σ weights); an absent part counts as 1.

    Where failures are counted, a term's column is that `unless` the replication failed, and then 0.
    """

    value: Reading | None = None
    gate: Reading | None = None
    above: float = -math.inf
    below: float = math.inf
    shift: float = 0.0
    weights: tuple[Reading, ...] = ()
    unless: Failed | None = None

    @property
    def readings(self) -> tuple[Reading, ...]:
        """What it reads, apart from its weights."""
        return tuple(part for part in (self.value, self.gate) if part is not None)


@frozen
class Indicators:
    """One column for each poststratum, from `start` on. `column` holds what is classified."""

    cells: InputCells | OutputCells
    column: Column
    start: int

    @property
    def stop(self) -> int:
        return self.start + len(self.cells.probabilities)


class Columns:
    """The table's layout: first the poststrata's indicators, then `plain` columns by index.

    Where failures are counted, `failed` has each system's, and it is otherwise empty.
    """

    def __init__(
        self,
        outputs: Stages,
        statistics: NormalForm,
        leaders: Mapping[str, str],
        links: Links,
        failed: Mapping[str, Failed] = FrozenMap(),
    ) -> None:
        self._outputs, self.statistics, self._leaders = outputs, statistics, leaders
        self._links, self.failed = links, failed
        self._behind: dict[tuple[Ref, ...], tuple[str, ...]] = {}
        self.given = self.value(statistics.given) if statistics.given else None
        self.indicators: list[Indicators] = []
        self.first = 0
        self.chances: list[Reading] = []  # conditional probabilities
        for cells in self.statistics.poststrata:
            self.indicators.append(Indicators(cells, self._classified(cells), self.first))
            self.first = self.indicators[-1].stop
        estimands = [e for name in self.statistics.names for e in self.statistics.ways(name)]
        self.terms = {term: self.column(term) for each in estimands for term in each.terms}
        self.controls = [self._control(control.variables) for control in statistics.controls]
        self.orders = [term for term in self.terms if isinstance(term, Order)]
        self.plain: dict[Column, int] = {}
        self.add(self.terms.values())
        self.add(filter(None, map(self.normaliser, self.terms.values())))
        self.add(column for control in self.controls for column in control)
        self.add(self.success(own[0]) for own in self.controls if self.given in own[0].weights)
        self.add(filter(None, map(self.failure, self.terms.values())))
        self.add(self.success(c) for c in self.terms.values() if c.unless and c.weights)

    def of_form(self, statistics: NormalForm) -> Columns:
        return Columns(self._outputs, statistics, self._leaders, self._links, self.failed)

    def tolerant(self) -> Columns:
        """The same statistics, each given that its own system has not failed."""
        reads: dict[str, list[Ref]] = {}
        for term, column in self.terms.items():
            own = reads.setdefault(self._outputs.system_of(term.reads[0]), [])
            own += (ref for reading in column.readings for ref in reading.reads)
        failed = {system: Failed(tuple(dict.fromkeys(refs))) for system, refs in reads.items()}
        return Columns(self._outputs, self.statistics, self._leaders, self._links, failed)

    def success(self, column: Column) -> Column:
        """The one whose mean is this one's mean weight, counting failures as 0."""
        return Column(weights=column.weights, unless=column.unless)

    def failure(self, column: Column) -> Column | None:
        """The one whose mean is the chance that this one's replication fails."""
        return Column(column.unless, weights=column.weights) if column.unless else None

    def add(self, columns: Iterable[Column]) -> None:
        for column in columns:
            self.plain.setdefault(column, self.first + len(self.plain))

    def __len__(self) -> int:
        return self.first + len(self.plain)

    def extended(self, columns: Iterable[Column]) -> Columns:
        """A layout with further columns, made of readings that this one has."""
        larger = copy.copy(self)
        larger.plain = dict(self.plain)
        larger.add(columns)
        return larger

    def normaliser(self, column: Column) -> Column | None:
        """The mean weight that the column's mean is divided by, if it is."""
        wanted = self.statistics.normalised and column.weights
        return self.success(column) if wanted else None

    @property
    def all(self) -> Iterator[Column]:
        yield from self.plain
        yield from (block.column for block in self.indicators)

    @cached_property
    def readings(self) -> Sequence[Reading]:
        found = {r: 0 for column in self.all for r in column.readings + column.weights}
        form = self.statistics
        return [*found, *[ROOT] * form.branched, *[SEAT] * (form.combined is not None)]

    def coefficients(self, column: Column, tiers: Sequence[Tier]) -> Array:
        """What the column is multiplied by in each seat: as for the first statistic that has it."""
        given = self.statistics.combined or FrozenMap()
        owners = self._owners.get(column) or self._owners.get(column.gate) or self.statistics.names
        own = next((given[name] for name in owners if name in given), None)
        return seats(tiers, own or tuple(tier.telescoping for tier in tiers))

    @cached_property
    def _owners(self) -> dict[Column | Reading | None, list[str]]:
        """The statistics that have each term's column. A quantile's go by what it orders."""
        found: dict[Column | Reading | None, list[str]] = {}
        for name in self.statistics.names:
            for term in (term for way in self.statistics.ways(name) for term in way.terms):
                column = self.terms[term]
                key = column.readings[0] if isinstance(term, Order) else column
                found.setdefault(key, []).append(name)
        return found

    @cached_property
    def refs(self) -> list[Ref]:
        """What the statistics read. A copula's ratio goes with those of its inputs."""
        read = (reading for reading in self.readings if not isinstance(reading, CopulaRatio))
        return [ref for reading in read for ref in reading.reads]

    def behind(self, column: Column) -> tuple[str, ...]:
        """The inputs whose values the column depends on, apart from its weights."""
        valued = [reading for reading in column.readings if not isinstance(reading, Uniform)]
        given = self.given if self.given in column.weights else None
        refs = tuple(ref for x in (*valued, column.unless, given) if x for ref in x.reads)
        if refs not in self._behind:
            self._behind[refs] = self._links.closure(self._outputs.behind(refs))
        return self._behind[refs]

    def value(self, name: str) -> Value:
        base, index = elements.split(self._outputs, name)
        ref = self._outputs.plain(self._outputs.output(base))
        if index is None:
            return Value(ref)
        shape = (
            self._links.inputs[base].shape
            if ref.stage is None or base in self._outputs.redirected
            else self._outputs.shapes.get(base, ())
        )
        return Value(ref, elements.position(base, shape, index))

    def _centre(self, value: Value) -> float:
        """A number among its values, or 0 if it is declared to be that where it is not sampled."""
        if any(isinstance(s, LogRatio) and s.zero_outside for s in self._outputs.stages):
            return 0.0
        if value.ref.stage is None:
            x = Specimen(self._links, np.arange(3)).values(value.ref.name)
            x = x.mean(axis=0) if value.position is None else x[value.position]
        else:
            x = self._outputs.tried(value.ref)
            x = x[0].values if x.dtype == object else x.reshape(len(x), -1)[:, value.position or 0]
        return float(np.sort(x := x[np.isfinite(x)])[len(x) // 2]) if np.isfinite(x).any() else 0.0

    def is_moved(self, column: Column) -> bool:
        """Whether it reads an input that has been redirected."""
        refs = self._outputs.upstream(ref for each in column.readings for ref in each.reads)
        return any(ref.stage is not None and ref.name in self._outputs.redirected for ref in refs)

    def _control(self, variables: Sequence[Variable]) -> list[Column]:
        found = [Column(self._variable(variable)) for variable in variables]
        given = (self.given,) if self.given and any(map(self.is_moved, found)) else ()
        return [self._weighted(evolve(column, weights=given)) for column in found]

    def _variable(self, variable: Variable) -> Reading:
        if variable.residual:
            return Residual(Ref(variable.name), variable.position)
        if variable.centre is not None:
            return Excess(Ref(variable.name), variable.centre, variable.position)
        ref = Ref(variable.name) if variable.is_input else self._outputs.output(variable.name)
        return Value(self._outputs.plain(ref), variable.position)

    def _classified(self, cells: InputCells | OutputCells) -> Column:
        if isinstance(cells, InputCells):
            return Column(Uniform(cells.place), weights=self._shares)
        return self._weighted(Column(gate=self.value(cells.name)))

    def column(self, term: Term) -> Column:
        unless = self.failed.get(self._outputs.system_of(term.reads[0])) if self.failed else None
        given = (self.given,) if self.given else ()
        column = evolve(self._unweighted(term), unless=unless, weights=given)
        return self._weighted(column, term.scenario)

    def _unweighted(self, term: Term) -> Column:
        if isinstance(term, Average) and term.factors:
            values = map(self.value, term.factors)
            return Column(Product(tuple((value, self._centre(value)) for value in values)))
        # A term under another scenario is never found here, and rightly: the conditional
        # expectation was taken under the crude law.
        conditional = self.statistics.conditionals.get(term)  # type: ignore[arg-type]
        if conditional is not None:
            if isinstance(conditional.function, str):
                return Column(self.value(conditional.function))
            system = self._outputs.system_of(term.reads[0])
            function = self._outputs.bind(conditional.function, system)
            function = evolve(function, element=conditional.element)
            self.chances += [function] * (term.output is None and not function.elementwise)
            return Column(function)
        value = None if term.output is None else self.value(term.output)
        column = Column(value)
        if isinstance(term, Order) and value and self._outputs.is_series(value.ref):
            raise DefinitionError(
                f"{term.output!r} is a series, whose observations are not kept, so it has no "
                "quantiles. Ask for a vr.Probability, or have the model return each run's quantile."
            )
        if isinstance(term, Order) and not term.tail:
            # Only the order counts, so a value may be infinite.
            column = Column(gate=column.value)
        if isinstance(term, Average) and term.event:
            gate, above, below = self.value(term.event.output), term.event.above, term.event.below
            column = evolve(column, gate=gate, above=above, below=below)
            if self._outputs.is_series(gate.ref):
                column = Column(Observed(value.ref if value else None, gate.ref, above, below))
        return column

    def joint_proposals(self, column: Column) -> list[Together | None]:
        """That of each input by which it is weighted, if the input has one."""
        return [together(self._links.inputs[name].law) for name in self.ratios(column)]

    def is_bounded(self, column: Column) -> bool:
        """Whether it is an indicator, under proposals that say that their weights have a bound."""
        shared = self.joint_proposals(column)
        bounded = all(each and getattr(each.proposal, "bounded", False) for each in shared)
        return column.value is None and bool(shared) and bounded

    def ratios(self, column: Column, scenario: str | None = None) -> dict[str, str]:
        """The log-ratio output for each input that the column depends on and that has one."""
        weights = self.statistics.weights
        found = {
            name: weights.get((scenario, name), weights.get((None, name)))
            for name in self.behind(column)
        }
        return {name: output for name, output in found.items() if output is not None}

    def _weighted(self, column: Column, scenario: str | None = None) -> Column:
        """Weight by the ratio of the joint law of just the inputs that the column depends on.

        Inputs with common numbers are one random variable, whose ratio counts once.
        """
        ratios = self.ratios(column, scenario)
        once = {self._leaders[name]: out for name, out in ratios.items()}
        weights: list[Reading] = [self.value(each) for each in dict.fromkeys(once.values())]
        factors = self.statistics.factors
        behind = self.behind(column) if factors else ()
        if own := [factors[n] for n in behind if n in factors and n not in ratios]:
            weights.append(Factor(math.log(math.prod(own))))
        return evolve(
            column, weights=(*column.weights, *weights, *self._copulas(ratios), *self._shares)
        )

    @property
    def _shares(self) -> tuple[Reading, ...]:
        return (LOG_SHARE,) * self.statistics.branched

    def _copulas(self, ratios: Mapping[str, str]) -> Iterator[CopulaRatio]:
        """A copula's density changes with the marginals, so their ratios do not simply multiply."""
        joints, stages = self._links.joints, self._outputs.stages
        for joint in dict.fromkeys(joints[name] for name in ratios if name in joints):
            targets = []
            for name in (name for name in joint.names if name in ratios):
                index = self._outputs.output(ratios[name]).stage
                if index is None or not isinstance(stage := stages[index], LogRatio):
                    raise DefinitionError(
                        f"{name!r} is joined by a copula, whose density changes with its marginal, "
                        f"and the output {ratios[name]!r} does not say which marginal it is for. "
                        "Weight by the ratio from outputs.ratio()."
                    )
                if stage.target != base_of(self._links.inputs[name].law):
                    targets.append((name, stage.target))
            if targets:
                yield CopulaRatio(joint, tuple(targets))
