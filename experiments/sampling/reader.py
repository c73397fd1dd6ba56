"""The numbers that statistics take from one chunk."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np
from attrs import evolve

from vrtkit.experiments.basics.frozen import Array, boxed
from vrtkit.experiments.declared.series import Series, with_values
from vrtkit.experiments.dependent.rescored import Rescored
from vrtkit.experiments.facets.functions import Function, Ref
from vrtkit.experiments.facets.tabulation.readings import (
    CopulaRatio,
    Excess,
    Factor,
    Observed,
    Product,
    Reading,
    Residual,
    Uniform,
    Value,
)
from vrtkit.experiments.sampling.calls import KEEP_SHAPE
from vrtkit.experiments.sampling.frame import Frame
from vrtkit.experiments.sampling.tiers import narrowing
from vrtkit.experiments.sampling.windows import Unusable, Window
from vrtkit.taxonomy.errors import DefinitionError


class Reader:
    def __init__(self, frame: Frame) -> None:
        self._frame, self._variates, self._facets = (
            frame,
            frame.variates,
            frame.variates.sampler.facets,
        )
        self._outputs, self._steady = self._facets.outputs, self._facets.steady
        self._arrays: dict[Ref | Function, Array] = {}

    def read(self, reading: Reading) -> Array:
        """One number for each row, or for each batch of each row."""
        if isinstance(reading, Uniform):
            name, position = reading.place
            joined = name in self._facets.links.joints and self._unscored(name)
            return (self._variates.ranks if joined else self._variates.uniforms)(name)[
                position
            ].copy()
        if isinstance(reading, Factor):
            return np.full(self._frame.rows, reading.log)
        if isinstance(reading, CopulaRatio):
            return self._variates.copula_ratio(reading.joint, dict(reading.targets))
        if isinstance(reading, Residual):
            return self._residual(reading)
        if isinstance(reading, Excess):
            return self._excess(reading)
        if isinstance(reading, Value) and (
            reading.ref.stage is None or reading.ref.name in self._outputs.redirected
        ):
            return self._input(reading)
        if isinstance(reading, Product):
            if not any(map(self._outputs.is_series, reading.reads)):
                return math.prod(self.read(value) - centre for value, centre in reading.factors)  # type: ignore[return-value]
            values = boxed(self._products(reading))
        elif isinstance(reading, Observed):
            values = boxed(self._observed(reading))
        elif isinstance(reading, Function):
            if reading.element:
                return self._element(evolve(reading, element=None), reading, *reading.element)
            values = self._frame.returned(reading)
        elif isinstance(reading, Value):
            if reading.position is not None:
                shape = self._outputs.shapes[reading.ref.name]
                return self._element(reading.ref, reading, shape, reading.position)
            values = self._frame.variable(reading.ref)
        else:
            return np.zeros(self._frame.rows * self._steady.batches)  # filled in later
        if values.dtype == object:
            return self._by_window(reading, lambda window, row: window.averages(values[row]))
        if values.ndim != 1:
            problem = f"shape {values.shape[1:]}, where one number is needed,"
            raise self._frame.fault(reading, problem, 0, 'Name one element, as in "y[0]".')
        return values.astype(float, copy=False)

    def _element(
        self,
        whole: Ref | Function,
        reading: Value | Function,
        shape: tuple[int, ...],
        position: int,
    ) -> Array:
        """An array is turned once, so that each element's rows lie together."""
        if whole not in self._arrays:
            frame = self._frame
            values = (
                frame.variable(reading.ref)
                if isinstance(reading, Value)
                else frame.returned(reading)
            )
            if values.shape[1:] != shape:
                raise frame.fault(
                    reading, f"shape {values.shape[1:]}, and not {shape},", 0, KEEP_SHAPE
                )
            self._arrays[whole] = np.ascontiguousarray(
                values.reshape(len(values), -1).T, dtype=float
            )
        return self._arrays[whole][position]

    def _products(self, reading: Product) -> Iterator[Series]:
        """Observation by observation."""
        columns = [self._frame.variable(value.ref) for value, _ in reading.factors]
        for row, parts in enumerate(zip(*columns, strict=True)):
            if len({part.values.shape if isinstance(part, Series) else () for part in parts}) > 1:
                raise self._frame.fault(
                    reading, "a series unlike the one that it is paired with", row
                )
            gaps = (
                part.values - centre
                for part, (_, centre) in zip(parts, reading.factors, strict=True)
            )
            yield with_values(parts[0], math.prod(gaps))  # type: ignore[arg-type]

    def _input(self, reading: Value) -> Array:
        x, name = self._frame.by_position(reading.ref), reading.ref.name
        if (crude := self._facets.crude.inputs[name]).positions > len(x):
            return narrowing.expected(x, crude, self._facets.inputs[name].shape, reading.position)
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
        law = self._variates.law(name, self._facets.crude.inputs[name].law)
        if not np.isfinite(law.row_means(at or 0)).all():
            raise DefinitionError(
                f"{name!r} has no finite mean given some parents, so it is no control."
            )
        if name in self._outputs.streams:
            means = law.row_means(0) + np.zeros(self._frame.rows)
            rows = zip(self._frame.drawn(name), means, strict=True)
            some = slice(at, None if at is None else at + 1)
            return np.array([(cursor.taken[some] - mean).sum() for cursor, mean in rows])
        x = self._variates.values(name)
        gaps = [x[i] - law.row_means(i) for i in (range(len(x)) if at is None else [at])]
        return np.mean(gaps, axis=0)

    def _excess(self, reading: Excess) -> Array:
        at = (
            slice(None)
            if reading.position is None
            else slice(reading.position, reading.position + 1)
        )
        rows = [d.taken[at] - reading.centre for d in self._frame.drawn(reading.ref.name)]
        if self._steady.batches == 1:
            return np.array([each.sum() for each in rows])
        return self._by_window(reading, lambda window, row: window.sums(rows[row])[0])

    def _observed(self, reading: Observed) -> Iterator[Series]:
        values = None if reading.value is None else self._frame.variable(reading.value)
        for row, gate in enumerate(self._frame.variable(reading.gate)):
            value = 1.0 if values is None else getattr(values[row], "values", values[row])
            if np.ndim(value) and np.shape(value) != gate.values.shape:
                raise self._frame.fault(
                    reading, "a series of another length than the one it is given", row
                )
            inside = (gate.values > reading.above) & (gate.values < reading.below)
            yield with_values(
                gate, np.where(np.isnan(gate.values), np.nan, np.where(inside, value, 0))
            )

    def _by_window(self, reading: Reading, reduce: Callable[[Window, int], Array]) -> Array:
        lead = self._outputs.lead(reading.reads, self._steady.cycles and self._steady.cycles[0])
        found = []
        for row, series in enumerate(self._frame.variable(lead)):
            try:
                found.append(reduce(Window(self._steady, series), row))
            except Unusable as error:
                if self._facets.tolerant:
                    found.append(np.full(self._steady.batches, np.nan))
                    continue
                blamed = Value(lead) if reading.reads[0].stage is None else reading
                raise self._frame.fault(blamed, error.args[0], row, error.args[1]) from None
        return np.concatenate(found)
