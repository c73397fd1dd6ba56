"""The statistics that a user can ask for."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from attrs import field, frozen

from vrtkit.experiments.basics import require
from vrtkit.taxonomy.errors import DefinitionError

# How a control may enter a statistic, and how its coefficient may be fitted.
FORMS = ("linear", "ratio", "logit")
FITS = ("regression", "split", "jackknife")


class Statistic:
    """The base of what can be asked for."""

    __slots__ = ()


@frozen
class Event:
    """above < output < below."""

    output: str
    above: float = -math.inf
    below: float = math.inf

    def describe(self) -> str:
        if self.below == math.inf:
            return f"{self.output} > {self.above:g}"
        lower = f"{self.above:g} < " if self.above > -math.inf else ""
        return f"{lower}{self.output} < {self.below:g}"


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
        event = event_of(self)
        if not event.above < event.below or (self.above is None and self.below is None):
            raise DefinitionError(
                f"Probability({self.name!r}) needs above=, below=, or both with above < below."
            )


def event_of(asked: Probability) -> Event:
    above = -math.inf if asked.above is None else asked.above
    return Event(asked.name, above, math.inf if asked.below is None else asked.below)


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


@frozen
class Variance(Statistic):
    """E[(Y − E[Y])²], the spread of an output itself. The interval assumes a fourth moment.

    >>> import vrtkit as vr
    >>> from scipy import stats
    >>> asked = {"z": vr.Variance("y")}
    >>> crude = vr.Experiment({"x": stats.expon(scale=2)}, lambda x: x, 1e6, asked)
    >>> round(crude.run(seed=1)["z"].value, 1)
    4.0
    """

    name: str = field(converter=require.name)


@frozen
class StandardDeviation(Statistic):
    """The square root of the Variance.

    >>> import vrtkit as vr
    >>> from scipy import stats
    >>> asked = {"z": vr.StandardDeviation("y")}
    >>> crude = vr.Experiment({"x": stats.expon(scale=2)}, lambda x: x, 1e6, asked)
    >>> round(crude.run(seed=1)["z"].value, 1)
    2.0
    """

    name: str = field(converter=require.name)


@frozen
class Correlation(Statistic):
    """Pearson's correlation of two outputs or inputs. The interval assumes fourth moments.

    >>> import vrtkit as vr
    >>> from scipy import stats
    >>> asked = {"z": vr.Correlation("x", "y")}
    >>> crude = vr.Experiment({"x": stats.uniform()}, lambda x: x**2, 1e6, asked)
    >>> round(crude.run(seed=1)["z"].value, 2)
    0.97
    """

    a: str = field(converter=require.name)
    b: str = field(converter=require.name)
