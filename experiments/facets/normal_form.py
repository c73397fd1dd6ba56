"""Statistics, Z = h(Y), in normal form. EI replaces this facet.

The form has five parts: terms, weights, strata, controls, and a smooth function of the means. Each
edit touches one part, and the parts are always put together in that order, so edits commute.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from attrs import evolve, field, frozen

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import FrozenMap
from vrtkit.experiments.editing.asked import Statistic
from vrtkit.experiments.facets.strata import Cuts, Place
from vrtkit.experiments.facets.terms import Average, Estimand
from vrtkit.taxonomy.errors import DefinitionError, unknown_name

FORMS = ("linear", "ratio", "logit")
FITS = ("regression", "split", "jackknife")
MOST_POSTSTRATA = 1000


@frozen
class Variable:
    """One number in each replication: an output, an input's element, or an array input's mean.

    For a stream it is the total by which the draws taken exceed `centre`.
    """

    name: str
    position: int | None = None
    is_input: bool = False
    centre: float | None = None

    def describe(self) -> str:
        name = self.name if self.position is None else f"{self.name}[{self.position}]"
        return name if self.centre is None else f"Σ({name} − {self.centre:.4g})"


@frozen
class Control:
    """A variable, or the first of two less the second, whose mean is known."""

    variables: tuple[Variable, ...]
    mean: float
    coefficient: float | None = None
    form: str = "linear"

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
    """A function that gives a term's conditional expectation."""

    function: Callable[..., Any] = field(hash=False)


@frozen
class Known:
    """The probability of the strata that are not sampled, and what they add to each statistic."""

    mass: float
    totals: FrozenMap[str, float]


@frozen
class Statistics:
    """h. Each method returns an edited copy.

    `_estimands` are what was asked for. A difference has two `_contrasts` among the `_sides`, which
    are the systems' own statistics. `_indirect` has the ways in which one of either is estimated,
    where that is not as it was asked for.
    """

    _estimands: FrozenMap[str, Estimand] = FrozenMap()
    _conditionals: FrozenMap[Average, Conditional] = FrozenMap()
    _weights: FrozenMap[tuple[str | None, str], str] = FrozenMap()  # by scenario and input
    _normalised: bool = False
    _stratified: bool = False
    _known: Known | None = None
    _poststrata: tuple[InputCells | OutputCells, ...] = ()
    _controls: tuple[Control, ...] = ()
    _fit: str = FITS[0]
    _sides: FrozenMap[str, Estimand] = FrozenMap()
    _contrasts: FrozenMap[str, tuple[str, str]] = FrozenMap()
    _indirect: FrozenMap[str, tuple[Estimand, ...]] = FrozenMap()

    @property
    def names(self) -> tuple[str, ...]:
        """The name of every statistic."""
        return tuple(self._estimands)

    def define(self, name: str, statistic: Statistic) -> Statistics:
        """Add a statistic, or redefine one."""
        if not isinstance(statistic, Statistic):
            raise DefinitionError(
                f"Statistic {name!r} must be one such as vr.Mean(name) or "
                f"vr.Probability(name, above=...), not {statistic!r}."
            )
        added = {require.name(name): statistic._estimand()}
        contrasts, indirect = self._contrasts.without(name), self._indirect.without(name)
        return evolve(
            self, estimands=self._estimands | added, contrasts=contrasts, indirect=indirect
        )

    def condition(self, output: str, given: Callable[..., Any]) -> Statistics:
        """Average `given`, the output's conditional expectation, wherever its mean is wanted."""
        return self._condition(Average(require.name(output)), given)

    def weight(self, input: str, log_ratio: str) -> Statistics:
        """Weight all that depends on the input by exp of the output named `log_ratio`."""
        added = {(None, require.name(input)): require.name(log_ratio)}
        return evolve(self, weights=self._weights | added)

    def control(self, name: str, mean: float, *, coefficient: float | None = None) -> Statistics:
        """Subtract coefficient × (sample mean − known mean). By default it is fitted."""
        mean = require.number(mean, f"The mean of {name!r}")
        if coefficient is not None:
            coefficient = require.number(coefficient, f"The coefficient of {name!r}")
        return self._control(Control((Variable(require.name(name)),), mean, coefficient))

    def _ways(self, name: str) -> tuple[Estimand, ...]:
        """The estimators of a statistic or a side. If there are several, they are combined."""
        if name not in self._contrasts:
            return self._indirect.get(name) or (self._estimands.get(name) or self._sides[name],)
        (a, *more), (b, *others) = map(self._ways, self._contrasts[name])
        return a.minus(b), *(each.minus(b) for each in more), *(a.minus(each) for each in others)

    def _chosen(self, name: str | None) -> str:
        """The statistic that a step is to serve, which needs no name if it is the only one."""
        if name is None and len(self.names) > 1:
            raise DefinitionError(f"Say which statistic to serve: one of {list(self.names)}.")
        if name is not None and name not in self.names:
            raise unknown_name("statistic", name, self.names)
        return self.names[0] if name is None else name

    def _condition(self, term: Average, given: Callable[..., Any]) -> Statistics:
        if not any(term in estimand.terms for name in self.names for estimand in self._ways(name)):
            raise DefinitionError(
                f"No statistic uses {term.describe()}. A conditional expectation has the same mean "
                "as its output but another distribution, so it cannot serve a quantile or a "
                "probability of that output. For a probability, pass the vr.Probability itself, "
                "with a function that gives the conditional probability."
            )
        return evolve(self, conditionals=self._conditionals | {term: Conditional(given)})

    def _control(self, control: Control) -> Statistics:
        return evolve(self, controls=(*self._controls, control))

    def _poststratify(self, cells: InputCells | OutputCells) -> Statistics:
        poststrata = tuple(dict.fromkeys((*self._poststrata, cells)))
        if sum(len(each.probabilities) for each in poststrata) > MOST_POSTSTRATA:
            raise DefinitionError(
                f"That is past the limit of {MOST_POSTSTRATA:,} poststrata. "
                "vr.stratified takes many more."
            )
        return evolve(self, poststrata=poststrata)
