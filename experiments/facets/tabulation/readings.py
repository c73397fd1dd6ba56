"""The numbers that statistics take from each replication."""

from __future__ import annotations

from attrs import frozen

from vrtkit.experiments.dependent.joints import Joint
from vrtkit.experiments.facets.functions import Function, Ref
from vrtkit.experiments.facets.strata import Place
from vrtkit.experiments.laws.base import Law


@frozen
class Value:
    """An output, one position of an output or an input, or the mean over all of an input's."""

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


@frozen
class Residual:
    """A conditional input less its crude mean given its parents: at one position, or on average."""

    ref: Ref
    position: int | None = None

    @property
    def reads(self) -> tuple[Ref, ...]:
        return (self.ref,)


@frozen
class CopulaRatio:
    """What a copula adds to the log ratios of its inputs, some of which have these `targets`."""

    joint: Joint
    targets: tuple[tuple[str, Law], ...]

    @property
    def reads(self) -> tuple[Ref, ...]:
        return tuple(Ref(name) for name, _ in self.targets)


@frozen
class Product:
    """The product of these values, each less a centre that keeps the digits of a distant mean."""

    factors: tuple[tuple[Value, float], ...]

    @property
    def reads(self) -> tuple[Ref, ...]:
        return tuple(value.ref for value, _ in self.factors)


@frozen
class Failed:
    """1 where a system's statistics, which have these `reads`, have no value."""

    reads: tuple[Ref, ...]


@frozen
class Factor:
    """The `log` of a likelihood ratio that is the same in every replication."""

    log: float
    reads: tuple[Ref, ...] = ()


@frozen
class Branch:
    """In a tree, the place of a row's "root" in the chunk, or the log of its "share" of that.

    In a tier, the "seat" of the model that gave the row.
    """

    part: str
    reads: tuple[Ref, ...] = ()


ROOT, LOG_SHARE, SEAT = Branch("root"), Branch("share"), Branch("seat")

# A Function here is one that belongs to h: a conditional expectation.
Reading = (
    Value
    | Uniform
    | Excess
    | Observed
    | Residual
    | CopulaRatio
    | Product
    | Failed
    | Factor
    | Branch
    | Function
)
