"""The statistics that a user can ask for."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

from attrs import field, frozen

from vrtkit.experiments.basics import require
from vrtkit.experiments.facets.functions import signature
from vrtkit.experiments.facets.terms import Average, Estimand, Event, Order, ratio
from vrtkit.taxonomy.errors import DefinitionError


class Statistic(ABC):
    @abstractmethod
    def _estimand(self) -> Estimand:
        """The statistic in normal form."""


def _threshold(value: Any) -> float | None:
    return None if value is None else require.number(value, "A threshold")


def _tail(value: Any) -> str:
    return require.choice(value, "tail", ("upper", "lower"))


def _level(value: Any) -> float:
    return require.fraction(value, "p")


@frozen
class Probability(Statistic):
    """P(above < Y < below). Give either bound or both; each is strict.

    >>> import vrtkit as vr
    >>> from scipy import stats
    >>> asked = {"p": vr.Probability("y", above=1)}
    >>> result = vr.Experiment({"x": stats.expon()}, lambda x: x, 1e6, asked).run(seed=1)
    >>> round(result["p"].value, 2)
    0.37
    """

    name: str = field(converter=require.name)
    above: float | None = field(default=None, kw_only=True, converter=_threshold)
    below: float | None = field(default=None, kw_only=True, converter=_threshold)

    def __attrs_post_init__(self) -> None:
        event = self._event
        if not event.above < event.below or (self.above is None and self.below is None):
            raise DefinitionError(
                f"Probability({self.name!r}) needs above=, below=, or both with above < below."
            )

    @property
    def _event(self) -> Event:
        above = -math.inf if self.above is None else self.above
        return Event(self.name, above, math.inf if self.below is None else self.below)

    def _estimand(self) -> Estimand:
        return Estimand((Average(event=self._event),), probability=True)


@frozen
class Mean(Statistic):
    """E[Y], or E[Y | A] = E[Y·1(A)] / P(A) when `given` the Probability of an event A.

    >>> import vrtkit as vr
    >>> from scipy import stats
    >>> asked = {"z": vr.Mean("y", given=vr.Probability("y", above=2))}
    >>> crude = vr.Experiment({"x": stats.expon()}, lambda x: x, 1e6, asked)
    >>> round(crude.run(seed=1)["z"].value, 1)
    3.0
    """

    name: str = field(converter=require.name)
    given: Probability | None = field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.given, Probability | None):
            raise DefinitionError("given= takes the event as a vr.Probability(name, above=...).")

    def _estimand(self) -> Estimand:
        if self.given is None:
            return Estimand((Average(self.name),))
        event = self.given._event
        return Estimand((Average(self.name, event), Average(event=event)), ratio, "{} / {}")


@frozen
class Ratio(Statistic):
    """E[numerator] / E[denominator]. The interval assumes a denominator clearly away from 0.

    >>> import vrtkit as vr
    >>> from scipy import stats
    >>> asked = {"z": vr.Ratio("y", "x")}
    >>> crude = vr.Experiment({"x": stats.expon()}, lambda x: x**2, 1e6, asked)
    >>> round(crude.run(seed=1)["z"].value, 1)
    2.0
    """

    numerator: str = field(converter=require.name)
    denominator: str = field(converter=require.name)

    def _estimand(self) -> Estimand:
        return Estimand((Average(self.numerator), Average(self.denominator)), ratio, "{} / {}")


@frozen
class Smooth(Statistic):
    """φ(E[Y₁], E[Y₂], …), by the delta method. The function's parameters name the outputs.

    The interval assumes that φ is nearly linear over a few standard errors.

    >>> import vrtkit as vr
    >>> from scipy import stats
    >>> asked = {"z": vr.Smooth(lambda x, y: y - x**2)}
    >>> crude = vr.Experiment({"x": stats.expon()}, lambda x: x**2, 1e6, asked)
    >>> round(crude.run(seed=1)["z"].value, 1)
    1.0
    """

    function: Callable[..., float]

    def _estimand(self) -> Estimand:
        means = [Mean(name)._estimand() for name in named_by(self.function, "Smooth")]
        return Estimand.of(self.function, means)


def named_by(function: Callable[..., float], what: str) -> list[str]:
    """The names of the arguments that a function of means must be given, in order."""
    parameters = signature(function, f"The argument of {what}")
    ordered = [p for p in parameters if p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD)]
    found = [p.name for p in ordered if p.default is p.empty]
    if not found:
        raise DefinitionError(f"{what} needs a function whose parameters name outputs.")
    return found


@frozen
class Quantile(Statistic):
    """The least y with P(Y ≤ y) ≥ p: the value at risk, if Y is a loss.

    The run keeps every replication's value. The interval inverts the one for the probability.

    >>> import vrtkit as vr
    >>> from scipy import stats
    >>> asked = {"z": vr.Quantile("y", 0.9)}
    >>> crude = vr.Experiment({"x": stats.expon()}, lambda x: x, 1e6, asked)
    >>> round(crude.run(seed=1)["z"].value, 1)
    2.3
    """

    name: str = field(converter=require.name)
    p: float = field(converter=_level)

    def _estimand(self) -> Estimand:
        return Estimand((Order(self.name, self.p),))


@frozen
class TailMean(Statistic):
    """The mean beyond the p-quantile q: the conditional value at risk, if Y is a loss.

    It is q + E[(Y − q)⁺] / (1 − p), or q − E[(q − Y)⁺] / p with `tail="lower"`. The run keeps every
    replication's value.

    >>> import vrtkit as vr
    >>> from scipy import stats
    >>> asked = {"z": vr.TailMean("y", 0.9)}
    >>> crude = vr.Experiment({"x": stats.expon()}, lambda x: x, 1e6, asked)
    >>> round(crude.run(seed=1)["z"].value, 1)
    3.3
    """

    name: str = field(converter=require.name)
    p: float = field(converter=_level)
    tail: str = field(default="upper", kw_only=True, converter=_tail)

    def _estimand(self) -> Estimand:
        return Estimand((Order(self.name, self.p, 1 if self.tail == "upper" else -1),))
