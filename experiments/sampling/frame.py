"""The outputs of one chunk, and the numbers that statistics take from it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
from attrs import Factory, define

from vrtkit.experiments.basics.frozen import Array, boxed
from vrtkit.experiments.basics.notices import Notice
from vrtkit.experiments.declared.series import Series, with_values
from vrtkit.experiments.dependent.rescored import Rescored
from vrtkit.experiments.facets.functions import Function, Ref
from vrtkit.experiments.facets.model import Model, qualified
from vrtkit.experiments.facets.reach import DRAWN, LAW, LEADING
from vrtkit.experiments.facets.readings import (
    CopulaRatio,
    Excess,
    Observed,
    Reading,
    Residual,
    Uniform,
    Value,
)
from vrtkit.experiments.facets.stages import LogRatio
from vrtkit.experiments.sampling import cursors
from vrtkit.experiments.sampling.calls import Call
from vrtkit.experiments.sampling.mixing import mixing, varies
from vrtkit.experiments.sampling.variates import Variates
from vrtkit.experiments.sampling.windows import Unusable, Window
from vrtkit.taxonomy.errors import ModelError


@define
class Seen:
    """What running the functions showed: their faults, and how the model `used` its streams."""

    notices: list[Notice] = Factory(list)
    used: set[tuple[str, str]] = Factory(set)

    def absorb(self, other: Seen) -> None:
        self.notices += [notice for notice in other.notices if notice not in self.notices]
        self.used |= other.used


class Frame:
    """One chunk's variables, each computed when first read."""

    def __init__(self, variates: Variates) -> None:
        self.variates, self.rows = variates, variates.rows
        self._facets = variates.sampler.facets
        self._outputs, self._steady = self._facets.outputs, self._facets.plan.steady
        self._stages: dict[int, dict[str, Array]] = {}
        self.seen = Seen()

    def variable(self, ref: Ref) -> Array:
        """An input or output as a function receives it, (rows, ...)."""
        if ref.stage is None:
            return self.variates.argument(ref.name)
        return self._stage(ref.stage)[ref.name]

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
            return {stage.name: self.log_ratio(stage)}
        if not isinstance(stage, Model):
            return {stage.name: self._single(stage.function)}
        found, tried = self._call(stage.function), stage.trial.outputs
        if found.keys() != tried.keys():
            problem = f"returned the outputs {list(found)} instead of {list(tried)}"
            raise self._caller(stage.function).fault(problem, 0)
        for name in (n for n in found if (found[n].dtype == object) != (tried[n].dtype == object)):
            raise self._caller(stage.function).fault(
                f"returned {name!r} as a series only at times,", 0
            )
        self._check_model(stage, found)
        for name in {ref.name for ref in stage.reads}.intersection(stage.streams):
            read = self.variates.values(name)
            for use, field in ((DRAWN, "others"), (LAW, "count"), (LEADING, "blocks")):
                if any(getattr(cursor, field) for cursor in read):
                    self.seen.used |= {(use, name), (DRAWN, name)}
        return {qualified(stage.system, name): values for name, values in found.items()}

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

    def _call(self, function: Function) -> dict[str, Array]:
        # A function may write into its arguments, so it gets a copy of any that has another reader.
        shared = self.variates.sampler.readers
        given = [(self.variable(ref), shared[ref] > 1) for ref in function.reads]
        arguments = [values.copy(order="K") if copy else values for values, copy in given]
        return self._caller(function).evaluate(arguments, self.rows)

    def _single(self, function: Function) -> Array:
        """The one output of a function that a step has added."""
        sampler, call = self.variates.sampler, self._caller(function)
        unchecked = not (
            function.elementwise or sampler.seeds.purpose or function in sampler.checked
        )
        arguments = [self.variable(ref).copy() for ref in function.reads] if unchecked else []
        found = self._call(function)
        if len(found) != 1:
            raise call.fault(f"returned {len(found)} outputs, not one,", 0)
        (values,) = found.values()
        if unchecked and values.dtype != object:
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
            lambda ref: Frame(variates.again()).variable(ref),
            "pilot " * (seeds.purpose > 0),
        )

    def read(self, reading: Reading) -> Array:
        """One number for each row, or for each batch of each row."""
        if isinstance(reading, Uniform):
            name, position = reading.place
            joined = name in self._facets.links.joints and self._unscored(name)
            return (self.variates.ranks if joined else self.variates.uniforms)(name)[
                position
            ].copy()
        if isinstance(reading, CopulaRatio):
            return self.variates.copula_ratio(reading.joint, dict(reading.targets))
        if isinstance(reading, Residual):
            return self._residual(reading)
        if isinstance(reading, Excess):
            return self._excess(reading)
        if isinstance(reading, Value) and reading.ref.stage is None:
            return self._input(reading)
        if isinstance(reading, Observed):
            values = boxed(self._observed(reading))
        else:
            values = (
                self.variable(reading.ref) if isinstance(reading, Value) else self._single(reading)
            )
        if values.dtype == object:
            return self._by_window(reading, lambda window, row: window.averages(values[row]))
        if values.ndim != 1:
            problem = f"shape {values.shape[1:]}, where a statistic needs one number,"
            advice = "Reduce it along axis=1, or return a vr.Tally. Several outputs go in a dict."
            raise self._fault(reading, problem, 0, advice)
        return values.astype(float, copy=False)

    def _input(self, reading: Value) -> Array:
        x = self.variates.values(reading.ref.name)
        if reading.position is not None:
            return x[reading.position].astype(float)
        if self._steady.batches == 1:
            return x.mean(axis=0)
        return self._by_window(reading, lambda window, row: window.means(x[:, row]))

    def _unscored(self, name: str) -> bool:
        """Whether a joined input's ranks are uniform, as they are unless scores have a proposal."""
        members = self._facets.links.joints[name].names
        return not any(isinstance(self._facets.inputs[n].law, Rescored) for n in members)

    def _residual(self, reading: Residual) -> Array:
        name, at = reading.ref.name, reading.position
        law = self.variates.law(name, self._facets.crude.inputs[name].law)
        if name in self._outputs.streams:
            means = law.row_means(0) + np.zeros(self.rows)
            rows = zip(self.drawn(name), means, strict=True)
            some = slice(at, None if at is None else at + 1)
            return np.array([(cursor.taken[some] - mean).sum() for cursor, mean in rows])
        x = self.variates.values(name)
        gaps = [x[i] - law.row_means(i) for i in (range(len(x)) if at is None else [at])]
        return np.mean(gaps, axis=0)

    def _excess(self, reading: Excess) -> Array:
        at = (
            slice(None)
            if reading.position is None
            else slice(reading.position, reading.position + 1)
        )
        rows = [d.taken[at] - reading.centre for d in self.drawn(reading.ref.name)]
        if self._steady.batches == 1:
            return np.array([each.sum() for each in rows])
        return self._by_window(reading, lambda window, row: window.sums(rows[row])[0])

    def _observed(self, reading: Observed) -> Iterator[Series]:
        values = None if reading.value is None else self.variable(reading.value)
        for row, gate in enumerate(self.variable(reading.gate)):
            value = 1.0 if values is None else getattr(values[row], "values", values[row])
            if np.ndim(value) and np.shape(value) != gate.values.shape:
                raise self._fault(
                    reading, "a series of another length than the one it is given", row
                )
            inside = (gate.values > reading.above) & (gate.values < reading.below)
            yield with_values(
                gate, np.where(np.isnan(gate.values), np.nan, np.where(inside, value, 0))
            )

    def _by_window(self, reading: Reading, reduce: Callable[[Window, int], Array]) -> Array:
        lead = self._outputs.lead(reading.reads, self._steady.cycles and self._steady.cycles[0])
        found = []
        for row, series in enumerate(self.variable(lead)):
            try:
                found.append(reduce(Window(self._steady, series), row))
            except Unusable as error:
                blamed = Value(lead) if reading.reads[0].stage is None else reading
                raise self._fault(blamed, error.args[0], row, error.args[1]) from None
        return np.concatenate(found)

    def fault(self, reading: Reading, what: str, index: int) -> ModelError:
        """The error for one unusable number among those that `read` gave."""
        return self._fault(reading, what, index // self._steady.batches)

    def _fault(self, reading: Reading, what: str, row: int, advice: str = "") -> ModelError:
        if isinstance(reading, Function):
            return self._caller(reading).fault(f"returned {what}", row, advice)
        ref = reading.reads[0]
        stage = None if ref.stage is None else self._outputs.stages[ref.stage]
        if stage is not None and not isinstance(stage, LogRatio):
            problem = f"gave the output {ref.name!r} as {what}"
            return self._caller(stage.function).fault(problem, row, advice)
        replication, seed = int(self.variates.replications()[row]), self.variates.sampler.seeds.seed
        return ModelError(
            f"{ref.name!r} is {what} in replication {replication} of seed {seed}. A density is "
            "infinite, or underflows, at a value that was drawn; choose another proposal.",
            seed,
            replication,
        )
