"""The numbers that statistics take from each replication."""

from __future__ import annotations

from attrs import frozen

from vrtkit.experiments.functions import Function, Ref
from vrtkit.experiments.strata import Place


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


# A Function here is one that belongs to h: a conditional expectation.
Reading = Value | Uniform | Function
