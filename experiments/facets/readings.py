"""The numbers that statistics take from each replication."""

from __future__ import annotations

from attrs import frozen

from vrtkit.experiments.facets.functions import Function, Ref
from vrtkit.experiments.facets.strata import Place


@frozen
class Value:
    """An output, one position of an input, or the mean over all its positions."""

    ref: Ref
    position: int | None = None

    @property
    def reads(self) -> tuple[Ref, ...]:
        return (self.ref,)


@frozen
class Uniform:
    """The uniform behind one position of an input."""

    place: Place

    @property
    def reads(self) -> tuple[Ref, ...]:
        return (Ref(self.place[0]),)


@frozen
class Excess:
    """Σ (x − centre) over the draws taken from a stream, or over the one at `position`, if taken.

    Its mean is 0 however the model decides when to stop (Wald), which their average's is not.
    """

    ref: Ref
    centre: float
    position: int | None = None

    @property
    def reads(self) -> tuple[Ref, ...]:
        return (self.ref,)


@frozen
class Observed:
    """value · 1{above < gate < below}, observation by observation, for a gate that is a series."""

    value: Ref | None
    gate: Ref
    above: float
    below: float

    @property
    def reads(self) -> tuple[Ref, ...]:
        return (self.gate,) if self.value is None else (self.gate, self.value)


# A Function here is one that belongs to h: a conditional expectation.
Reading = Value | Uniform | Excess | Observed | Function
