"""A chunk's outputs, with a stand-in's in the place of the model's."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.facets.functions import Ref
from vrtkit.experiments.facets.model import Model
from vrtkit.experiments.facets.tabulation.readings import Reading, Value
from vrtkit.experiments.facets.tiers import Group
from vrtkit.experiments.sampling.frame import Frame
from vrtkit.experiments.sampling.tiers.borrowing import Borrowed, Lender, Roles
from vrtkit.experiments.sampling.variates import Variates
from vrtkit.taxonomy.errors import ModelError


class Standing(Frame):
    """The stand-in of this `name` is one of a `group`. All later stages of g are as they were."""

    def __init__(
        self,
        variates: Variates,
        watch: Callable[[int], None] | None,
        readers: Counter[Ref] | None,
        name: str,
        group: Group,
        roles: Roles,
    ) -> None:
        super().__init__(variates, watch, readers)
        self._who = name, group, roles
        self._pairs = roles(name).outputs
        self._inner: Frame | None = None

    def _like(
        self,
        variates: Variates,
        watch: Callable[[int], None] | None = None,
        readers: Counter[Ref] | None = None,
    ) -> Standing:
        return Standing(variates, watch, readers, *self._who)

    def lender(self) -> Lender:
        return Lender(self.variates, self._received, *self._who[1:])

    def _received(self, name: str) -> Array:
        return self.by_position(self._outputs.variable(name))

    def _compute(self, index: int) -> dict[str, Array]:
        stage = self._outputs.stages[index]
        if not isinstance(stage, Model):
            return super()._compute(index)
        if self._inner is None:
            borrowed = Borrowed(
                self._who[0], self.lender(), lambda: self._like(self.variates.again()).lender()
            )
            # It may write into an input that nothing else is to read, as the model itself may.
            shared = Counter(ref for ref, n in self._readers.items() if ref.stage is None and n > 1)
            shared.update(map(Ref, self._outputs.redirected))
            self._inner = Frame(borrowed, self._watch, borrowed.sampler.readers + shared)
        self._unusable[stage.function] = {}
        # A constant serves for an output that it lacks, since any mean of its own would cancel.
        found = {
            name: self._inner.variable(self._pairs[name])
            if name in self._pairs
            else np.repeat(self._outputs.tried(Ref(name, index))[:1], self.rows, axis=0)
            for name in stage.names
        }
        self.seen.absorb(self._inner.seen)
        return found

    def _behind(self, reading: Reading) -> list[Ref]:
        """The stand-in's outputs that the reading depends on."""
        stages = self._outputs.stages
        reads = (ref for ref in self._outputs.upstream(reading.reads) if ref.stage is not None)
        names = [ref.name for ref in reads if isinstance(stages[ref.stage or 0], Model)]
        return [self._pairs[name] for name in names if name in self._pairs]

    def raised(self, reading: Reading) -> dict[int, str]:
        found = super().raised(reading)
        for ref in self._behind(reading):
            found |= self._inner.raised(Value(ref)) if self._inner else {}
        return found

    def fault(self, reading: Reading, what: str, row: int, advice: str = "") -> ModelError:
        for ref in self._behind(reading):
            numbers = self._inner and self._inner.variable(ref).dtype != object
            if self._inner and numbers and not np.isfinite(self._inner.variable(ref)[row]).all():
                return self._inner.fault(Value(ref), what, row, advice)
        return super().fault(reading, what, row, advice)
