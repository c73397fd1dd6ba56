"""Statistics, Z = h(Y), in normal form. EI replaces this facet.

The form has five parts: terms, weights, strata, controls, and a smooth function of the means. Each
edit touches one part, and the parts are always put together in that order, so edits commute.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from attrs import evolve, field, frozen

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import Array, FrozenMap
from vrtkit.experiments.basics.text import function_name
from vrtkit.experiments.declared.statistics import FITS, Statistic
from vrtkit.experiments.facets.strata import Cuts, Place
from vrtkit.experiments.facets.terms import Average, Estimand, estimand_of
from vrtkit.experiments.facets.tiers import Coefficients
from vrtkit.taxonomy.errors import DefinitionError

MOST_POSTSTRATA = 1000


@frozen
class Variable:
    """One number in each replication: an output, an input's element, or an array input's mean.

    For a stream it is the total by which the draws taken exceed `centre`. A `residual` is a
    conditional input less its mean given its parents.
    """

    name: str
    position: int | None = None
    is_input: bool = False
    centre: float | None = None
    residual: bool = False

    def describe(self) -> str:
        name = self.name if self.position is None else f"{self.name}[{self.position}]"
        if self.residual:
            return f"{name} − E[{name} | its parents]"
        return name if self.centre is None else f"Σ({name} − {self.centre:.4g})"


@frozen
class Control:
    """A variable, or the first of two less the second, whose mean is known.

    One element of an array of this `shape` serves just its like in a statistic of that shape.
    """

    variables: tuple[Variable, ...]
    mean: float
    coefficient: float | None = None
    form: str = "linear"
    shape: tuple[int, ...] = ()

    @property
    def name(self) -> str:
        return " − ".join(variable.describe() for variable in self.variables)

    @property
    def estimated(self) -> bool:
        return self.coefficient is None and self.form != "ratio"


@frozen
class InputCells:
    """Poststrata of the uniform behind an input. Their probabilities hold under any law."""

    place: Place
    cuts: Cuts

    @property
    def name(self) -> str:
        return self.place[0]

    @property
    def probabilities(self) -> tuple[float, ...]:
        return tuple(self.cuts.probabilities)


@frozen
class OutputCells:
    """Poststrata of an output's values, with their probabilities under the crude law."""

    name: str
    boundaries: tuple[float, ...]
    probabilities: tuple[float, ...]


@frozen
class Conditional:
    """What is averaged in a term's place: a function, or the name of an output."""

    function: Callable[..., Any] | str = field(hash=False)
    element: tuple[tuple[int, ...], int] | None = None  # as in Function

    def of(self, shape: tuple[int, ...], index: tuple[int, ...]) -> Conditional:
        """For an output of this shape, in the element of a statistic that has this index."""
        if not shape:
            return self
        position = np.ravel_multi_index(index[-len(shape) :], shape, mode="wrap")
        return evolve(self, element=(shape, int(position)))


@frozen
class OverUnits:
    """A function from the estimates that the units give apart to the one that is reported."""

    function: Callable[[Array], float] = field(hash=False)

    @property
    def name(self) -> str:
        return function_name(self.function) or "φ"


@frozen
class Known:
    """The probability of the strata that are not sampled, and what they add to each statistic."""

    mass: float
    totals: FrozenMap[str, float]


@frozen
class NormalForm:
    """h.

    `estimands` are what was asked for. A difference has two `contrasts` among the `sides`, which
    are the systems' own statistics. `indirect` has the ways in which one of either is estimated,
    where that is not as it was asked for.
    """

    estimands: FrozenMap[str, Estimand] = FrozenMap()
    conditionals: FrozenMap[Average, Conditional] = FrozenMap()
    weights: FrozenMap[tuple[str | None, str], str] = FrozenMap()  # by scenario and input
    normalised: bool = False
    stratified: bool = False
    known: Known | None = None
    poststrata: tuple[InputCells | OutputCells, ...] = ()
    stated: tuple[Control, ...] = ()
    fit: str = FITS[0]
    sides: FrozenMap[str, Estimand] = FrozenMap()
    contrasts: FrozenMap[str, tuple[str, str]] = FrozenMap()
    indirect: FrozenMap[str, tuple[Estimand, ...]] = FrozenMap()
    over_units: FrozenMap[str, OverUnits] = FrozenMap()
    compounds: bool = False  # as in Allocation
    # A checkpoint that has no `cautious` mark ends with the narrower intervals that it began with.
    cautious: bool = True
    branched: bool = False  # whether a replication's value is the weighted sum over its tree
    batches: int = 1  # the stretches of each run from which the error is computed
    factors: FrozenMap[str, float] = FrozenMap()  # the inputs whose likelihood ratio is a constant
    given: str | None = None  # the output that is the log of a weight for every term
    # If the tiers count: each statistic's coefficients, or none for the sum that telescopes.
    combined: FrozenMap[str, Coefficients] | None = None

    @property
    def controls(self) -> tuple[Control, ...]:
        """A control with a given coefficient takes the place of any before it on its variables."""
        given = {c.variables: i for i, c in enumerate(self.stated) if c.coefficient is not None}
        return tuple(
            control
            for index, control in enumerate(self.stated)
            if self.compounds or index >= given.get(control.variables, 0)
        )

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.estimands)

    def ways(self, name: str) -> tuple[Estimand, ...]:
        """The estimators of a statistic or a side. If there are several, they are combined."""
        if name not in self.contrasts:
            return self.indirect.get(name) or (self.estimands.get(name) or self.sides[name],)
        (a, *more), (b, *others) = map(self.ways, self.contrasts[name])
        return a.minus(b), *(each.minus(b) for each in more), *(a.minus(each) for each in others)

    def defining(self, name: str, asked: Any) -> NormalForm:
        if not isinstance(asked, Statistic):
            raise DefinitionError(
                f"Statistic {name!r} must be one such as vr.Mean(name) or "
                f"vr.Probability(name, above=...), not {asked!r}."
            )
        estimands = self.estimands | {require.name(name): estimand_of(asked)}
        contrasts, indirect = self.contrasts.without(name), self.indirect.without(name)
        return evolve(self, estimands=estimands, contrasts=contrasts, indirect=indirect)

    def poststratified(self, cells: Iterable[InputCells | OutputCells]) -> NormalForm:
        poststrata = tuple(dict.fromkeys((*self.poststrata, *cells)))
        if sum(len(each.probabilities) for each in poststrata) > MOST_POSTSTRATA:
            raise DefinitionError(
                f"That is past the limit of {MOST_POSTSTRATA:,} poststrata. "
                "vr.stratified takes many more."
            )
        return evolve(self, poststrata=poststrata)
