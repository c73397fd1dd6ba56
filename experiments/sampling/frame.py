"""The outputs of one chunk."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Protocol, runtime_checkable

import numpy as np
from attrs import Factory, define, evolve

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.basics.notices import Notice
from vrtkit.experiments.facets.functions import Function, Numbers, Ref
from vrtkit.experiments.facets.model import Model, qualified
from vrtkit.experiments.facets.reach import DRAWN, LAW, LEADING
from vrtkit.experiments.facets.stages import Formula, LogRatio, Rerun
from vrtkit.experiments.facets.tabulation.readings import Product, Reading, Value
from vrtkit.experiments.sampling.calls import Call
from vrtkit.experiments.sampling.failures import Tolerated
from vrtkit.experiments.sampling.mixing import mixing, varies
from vrtkit.experiments.sampling.reruns import rerun
from vrtkit.experiments.sampling.streams import cursors
from vrtkit.experiments.sampling.variates import Variates
from vrtkit.taxonomy.errors import ModelError

_DENSITY = (
    "A density is infinite, or underflows, at a value that was drawn; choose another proposal."
)


@define
class Seen:
    """What running the functions showed: their faults, and how the model `used` its streams.

    `spared` counts the rows that the plan had allowed to trees, and that they did not take.
    """

    notices: list[Notice] = Factory(list)
    used: set[tuple[str, str]] = Factory(set)
    tolerated: Tolerated = Factory(Tolerated)
    spared: int = 0

    def absorb(self, other: Seen) -> None:
        self.notices += [notice for notice in other.notices if notice not in self.notices]
        self.used |= other.used
        self.spared += other.spared
        self.tolerated.absorb(other.tolerated)


@runtime_checkable
class Explaining(Protocol):
    """A model that knows why an output is unusable in some replication, as a table does."""

    def explain(self, name: str, row: int) -> str: ...


class Frame:
    """One chunk's variables, each computed when first read. `watch` is as in Call.

    `readers` counts the reads of each variable, if they are not those of the run.
    """

    def __init__(
        self,
        variates: Variates,
        watch: Callable[[int], None] | None = None,
        readers: Counter[Ref] | None = None,
    ) -> None:
        self._watch, self._readers = watch, readers or variates.sampler.readers
        self._returned: dict[Function, Array] = {}
        self._failed: dict[Function, dict[int, str]] = {}
        self._unusable: dict[Function, dict[str, ModelError]] = {}
        self.variates, self.rows = variates, variates.rows
        self._facets = variates.sampler.facets
        self._outputs = self._facets.outputs
        self._stages: dict[int, dict[str, Array]] = {}
        self.seen = Seen()

    def _like(
        self,
        variates: Variates,
        watch: Callable[[int], None] | None = None,
        readers: Counter[Ref] | None = None,
    ) -> Frame:
        """The same outputs of other inputs."""
        return Frame(variates, watch, readers)

    def variable(self, ref: Ref) -> Array:
        """An input or output as a function receives it, (rows, ...)."""
        if isinstance(ref, Numbers):
            return self.variates.numbers(ref.places)
        if ref.stage is None:
            return self.variates.argument(ref.name)
        values, stage = self._stage(ref.stage)[ref.name], self._outputs.stages[ref.stage]
        if isinstance(stage, Model):
            for name, error in self._unusable[stage.function].items():
                if qualified(stage.system, name) == ref.name:
                    raise error
        return values

    def by_position(self, ref: Ref) -> Array:
        """An input, or the output that it is redirected to, as (positions, rows)."""
        if ref.stage is None:
            return self.variates.values(ref.name)
        return self.variable(ref).reshape(self.rows, -1).T

    def drawn(self, name: str) -> Array:
        """Each row's Cursor from a stream, once its model has run."""
        self._stage(self._outputs.streams[name])
        return self.variates.values(name)

    def _stage(self, index: int) -> dict[str, Array]:
        if index not in self._stages:
            self._stages[index] = self._compute(index)
        return self._stages[index]

    def _compute(self, index: int) -> dict[str, Array]:
        stage = self._outputs.stages[index]
        if isinstance(stage, LogRatio):
            if not stage.zero_outside:
                self.variates.check_cover(stage.input, stage.target)
            return {stage.name: self.log_ratio(stage)}
        if isinstance(stage, Rerun):
            return {stage.name: rerun(stage, self.variates, self.variable, self._again(stage))}
        if not isinstance(stage, Model):
            return {stage.name: self.returned(stage.function)}
        found = self._call(stage.function, tried := stage.trial.outputs)
        if found.keys() != tried.keys():
            problem = f"returned the outputs {list(found)} instead of {list(tried)}"
            raise self._caller(stage.function).fault(problem, 0)
        for name in (n for n in found if (found[n].dtype == object) != (tried[n].dtype == object)):
            raise self._caller(stage.function).fault(
                f"returned {name!r} as a series only at times,", 0
            )
        if stage.function not in self._failed:
            self._check_model(stage, found)
        for name in {ref.name for ref in stage.reads}.intersection(stage.streams):
            read = self.variates.values(name)
            for use, field in ((DRAWN, "others"), (LAW, "count"), (LEADING, "blocks")):
                if any(getattr(cursor, field) for cursor in read):
                    self.seen.used |= {(use, name), (DRAWN, name)}
        return {qualified(stage.system, name): values for name, values in found.items()}

    def _again(self, stage: Rerun) -> Callable[[Variates], Callable[[Ref], Array]]:
        readers = Counter(self._outputs.upstream(ref for ref, _ in stage.outputs))
        readers.update(map(Ref, self.variates.sampler.parents))
        return lambda variates: self._like(variates, self._watch, readers).variable

    def log_ratio(self, stage: LogRatio) -> Array:
        """For a stream, that of just the draws taken: Wald's identity holds at a stopping time."""
        name, variates = stage.input, self.variates
        with np.errstate(invalid="ignore"):
            if name not in self._outputs.streams:
                return variates.log_ratio(name, stage.target)
            x, row = cursors.taken(self.drawn(name))
            if not x.size:
                return np.zeros(self.rows)
            target, own = (variates.law(name, law).take(row) for law in (stage.target, None))
            return np.bincount(row, target.log_ratio(own, x[None]), self.rows)

    def _call(
        self, function: Function, spare: Mapping[str, Array] | None = None
    ) -> dict[str, Array]:
        # A function may write into its arguments, so it gets a copy of any that has another reader.
        given = [(self.variable(ref), self._readers[ref] > 1) for ref in function.reads]
        arguments = [values.copy(order="K") if copy else values for values, copy in given]
        call = self._caller(function)
        if self._facets.tolerant or not function.vectorized:
            failed: dict[int, str] | None = {} if self._facets.tolerant else None
            call = evolve(call, failed=failed, spare=spare or call.spare)
        found = call.evaluate(arguments, self.rows)
        self._unusable[function] = call.unusable
        if call.failed:
            self._failed[function] = call.failed
        return found

    def raised(self, reading: Reading) -> dict[int, str]:
        """The problem in each row where a function behind the reading raised, and was let go on."""
        if not self._failed:
            return {}
        stages = (
            self._outputs.stages[ref.stage]
            for ref in self._outputs.upstream(reading.reads)
            if ref.stage is not None
        )
        functions = [stage.function for stage in stages if isinstance(stage, Model | Formula)]
        functions[:0] = [evolve(reading, element=None)] if isinstance(reading, Function) else []
        return {row: why for each in functions for row, why in self._failed.get(each, {}).items()}

    def returned(self, function: Function) -> Array:
        """The one output of a function that a step has added."""
        if function.element is None:
            return self._single(function)
        if (whole := evolve(function, element=None)) not in self._returned:
            self._returned[whole] = self._single(whole)
        return self._returned[whole]

    def _single(self, function: Function) -> Array:
        sampler, call = self.variates.sampler, self._caller(function)
        unchecked = not (
            function.elementwise or sampler.seeds.purpose or function in sampler.checked
        )
        arguments = [self.variable(ref).copy() for ref in function.reads] if unchecked else []
        found = self._call(function)
        if len(found) != 1:
            raise call.fault(f"returned {len(found)} outputs, not one,", 0)
        for error in self._unusable[function].values():
            raise error
        (values,) = found.values()
        if unchecked and values.dtype != object and function not in self._failed:
            self._check(call, arguments, values)
        return values

    def _check_model(self, model: Model, found: Mapping[str, Array]) -> None:
        """The trial has judged a model, unless one of its outputs did not vary there."""
        sampler, function = self.variates.sampler, model.function
        if not function.vectorized or sampler.seeds.purpose or function in sampler.checked:
            return
        unseen = (name for name, tried in model.trial.outputs.items() if not varies(tried))
        if (
            name := next((n for n in unseen if varies(found[n])), None)
        ) and not model.trial.notices:
            call = self._caller(function)
            self._check(call, list(map(call.redraw, function.reads)), found[name], name)

    def _check(
        self, call: Call, arguments: Sequence[Array], values: Array, name: str | None = None
    ) -> None:
        if notice := mixing(call, arguments, values, name):
            self.seen.notices.append(notice)
        elif varies(values):
            self.variates.sampler.checked.add(call.function)

    def _caller(self, function: Function) -> Call:
        variates, seeds = self.variates, self.variates.sampler.seeds
        return Call(
            function,
            seeds.seed,
            variates.replications,
            lambda ref: self._like(variates.again()).variable(ref),
            "pilot " * (seeds.purpose > 0),
            self._watch,
        )

    def fault(self, reading: Reading, what: str, row: int, advice: str = "") -> ModelError:
        """The error for a row in which the reading is unusable."""
        if isinstance(reading, Product):
            at = (
                value
                for value, _ in reading.factors
                if value.ref.stage is not None
                and self.variable(value.ref).dtype != object
                and not np.isfinite(self.variable(value.ref)[row]).all()
            )
            reading = next(at, reading.factors[0][0])
        if isinstance(reading, Function):
            return self._caller(reading).fault(f"returned {what}", row, advice)
        ref = reading.reads[0]
        stage = None if ref.stage is None else self._outputs.stages[ref.stage]
        if isinstance(stage, Rerun):
            for read, _ in stage.outputs:
                if not np.isfinite(self.variable(read)[row]).all():
                    return self.fault(Value(read), what, row, advice)
        elif isinstance(stage, Model | Formula):
            problem = f"gave the output {ref.name!r} as {what}"
            error = self._caller(stage.function).fault(problem, row, advice)
            if isinstance(source := stage.function.function, Explaining):
                error.args = (source.explain(ref.name, error.replication or 0),)
            return error
        replication, seed = int(self.variates.replications()[row]), self.variates.sampler.seeds.seed
        return ModelError(
            f"{ref.name!r} is {what} in replication {replication} of seed {seed}. "
            f"{'It came from reruns of the model.' if isinstance(stage, Rerun) else _DENSITY}",
            seed,
            replication,
        )
