"""What is estimated: a smooth function of terms, each a mean or an order statistic."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from attrs import evolve, field, frozen

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.declared.statistics import (
    Correlation,
    Event,
    Mean,
    Probability,
    Quantile,
    Ratio,
    Smooth,
    StandardDeviation,
    Statistic,
    TailMean,
    Variance,
    event_of,
)
from vrtkit.experiments.facets.model import qualified


@frozen
class Average:
    """E[output · 1{event}]; either may be absent. A `scenario` names another law of the inputs.

    With `factors`, it is instead the mean of their product, each less some number near its values.
    """

    output: str | None = None
    event: Event | None = None
    scenario: str | None = None
    factors: tuple[str, ...] = ()
    shown: bool = field(default=True, eq=False)  # in a formula

    @property
    def reads(self) -> tuple[str, ...]:
        found = (self.output, self.event.output if self.event else None, *self.factors)
        return tuple(name for name in found if name is not None)

    def renamed(self, new: Callable[[str], str]) -> Average:
        event = self.event and evolve(self.event, output=new(self.event.output))
        output = None if self.output is None else new(self.output)
        return Average(output, event, self.scenario, tuple(map(new, self.factors)), self.shown)

    def describe(self) -> str:
        if self.factors:
            return f"centred mean({'·'.join(self.factors)})"
        if self.event is None:
            return f"mean({self.output})"
        if self.output is None:
            return f"P({self.event.describe()})"
        return f"mean({self.output}·1[{self.event.describe()}])"


@frozen
class Order:
    """The p-quantile of an output or, given a `tail` of +1 or −1, its mean on that side of it."""

    output: str
    p: float
    tail: int = 0
    scenario: str | None = None

    @property
    def reads(self) -> tuple[str, ...]:
        return (self.output,)

    def renamed(self, new: Callable[[str], str]) -> Order:
        return evolve(self, output=new(self.output))

    def describe(self) -> str:
        return f"{'tail mean' if self.tail else 'quantile'}({self.output}, {self.p:g})"


Term = Average | Order

# From the terms' values and standard errors to the function's value and gradient.
Form = Callable[[Array, Array], tuple[float, Array]]


def itself(values: Array, errors: Array) -> tuple[float, Array]:
    return float(values[0]), np.ones(1)


def ratio(values: Array, errors: Array) -> tuple[float, Array]:
    value = values[0] / values[1]
    return float(value), np.array([1, -value]) / values[1]


def variance(values: Array, errors: Array) -> tuple[float, Array]:
    """The square of an estimated mean is too large by that mean's own variance."""
    square, mean = values
    return float(square - mean * mean + errors[1] ** 2), np.array([1, -2 * mean])


def deviation(values: Array, errors: Array) -> tuple[float, Array]:
    value, slope = variance(values, errors)
    return (math.sqrt(value), slope / (2 * math.sqrt(value))) if value > 0 else (0.0, 0 * slope)


def correlation(values: Array, errors: Array) -> tuple[float, Array]:
    both, first, second, a, b = values
    first, second = first - a * a, second - b * b
    scale = np.sqrt(first) * np.sqrt(second)
    r = (both - a * b) / scale
    means = r * a / first - b / scale, r * b / second - a / scale
    return float(np.clip(r, -1, 1)), np.array([1 / scale, -r / first / 2, -r / second / 2, *means])


# The least and the greatest values of the measures of spread.
RANGES: dict[Form, tuple[float, float]] = {
    variance: (0, math.inf),
    deviation: (0, math.inf),
    correlation: (-1, 1),
}


@frozen
class Minus:
    """One form of the first `split` terms, less another of the rest."""

    first: Form
    second: Form
    split: int

    def __call__(self, values: Array, errors: Array) -> tuple[float, Array]:
        a, slope_a = self.first(values[: self.split], errors[: self.split])
        b, slope_b = self.second(values[self.split :], errors[self.split :])
        return a - b, np.append(slope_a, -slope_b)


@frozen
class Differenced:
    """A user's function of the terms, with its gradient by central differences."""

    function: Callable[..., float] = field(hash=False)

    def __call__(self, values: Array, errors: Array) -> tuple[float, Array]:
        # The standard error is the scale on which the slope matters, whatever the value's size.
        steps = np.maximum(np.maximum(1e-2 * errors, 1e-12 * np.abs(values)), 1e-300)
        value, slope = float(self.function(*values)), np.empty(len(values))
        for i, step in enumerate(np.diag(steps)):
            # A rise that is lost in the value's rounding, as in 1 − p, is taken over a longer step.
            for size in (1, 100):
                up, down = values + size * step, values - size * step
                rise = self.function(*up) - self.function(*down)
                if abs(rise) > 1e-12 * abs(value):
                    break
            slope[i] = rise / (up[i] - down[i])
        return value, slope


@frozen
class Composed:
    """A user's function of several forms, each of the next so many terms."""

    outer: Differenced
    inner: tuple[Form, ...]
    sizes: tuple[int, ...]

    def __call__(self, values: Array, errors: Array) -> tuple[float, Array]:
        values_of, errors_of = (np.split(a, np.cumsum(self.sizes)[:-1]) for a in (values, errors))
        parts = [form(*own) for form, *own in zip(self.inner, values_of, errors_of, strict=True)]
        rough = [np.abs(slope) @ own for (_, slope), own in zip(parts, errors_of, strict=True)]
        value, gains = self.outer(np.array([part[0] for part in parts]), np.array(rough))
        return value, np.concatenate([g * part[1] for g, part in zip(gains, parts, strict=True)])


@frozen
class Estimand:
    """One θ. `pattern` shows the form, with a {} for each term."""

    terms: tuple[Term, ...]
    form: Form = itself
    pattern: str = "{}"
    probability: bool = False

    @classmethod
    def of(cls, function: Callable[..., float], parts: Sequence[Estimand]) -> Estimand:
        """A smooth function of other estimands."""
        forms, sizes = tuple(p.form for p in parts), tuple(len(p.terms) for p in parts)
        terms = tuple(term for part in parts for term in part.terms)
        pattern = f"φ({', '.join(part.pattern for part in parts)})"
        return cls(terms, Composed(Differenced(function), forms, sizes), pattern)

    @property
    def linear(self) -> bool:
        """Whether it is the mean of something, so that it adds up over strata."""

        def adds(form: Form) -> bool:
            return (
                adds(form.first) and adds(form.second)
                if isinstance(form, Minus)
                else (form is itself)
            )

        return adds(self.form) and all(isinstance(term, Average) for term in self.terms)

    def within(self, system: str) -> Estimand:
        return self.renamed(partial(qualified, system))

    def renamed(self, new: Callable[[str], str]) -> Estimand:
        return evolve(self, terms=tuple(term.renamed(new) for term in self.terms))

    def under(self, scenario: str) -> Estimand:
        terms = tuple(evolve(term, scenario=scenario) for term in self.terms)
        return evolve(self, terms=terms)

    def minus(self, other: Estimand) -> Estimand:
        second = f"({other.pattern})" if isinstance(other.form, Minus) else other.pattern
        form = Minus(self.form, other.form, len(self.terms))
        return Estimand(self.terms + other.terms, form, f"{self.pattern} − {second}")


def estimand_of(asked: Statistic) -> Estimand:
    """A statistic in normal form."""
    match asked:
        case Probability():
            return Estimand((Average(event=event_of(asked)),), probability=True)
        case Mean(name, given=None):
            return Estimand((Average(name),))
        case Mean(name, given=Probability() as given):
            event = event_of(given)
            return Estimand((Average(name, event), Average(event=event)), ratio, "{} / {}")
        case Ratio(numerator, denominator):
            return Estimand((Average(numerator), Average(denominator)), ratio, "{} / {}")
        case Smooth(function):
            names = require.named_by(function, "Smooth")
            return Estimand.of(function, [Estimand((Average(name),)) for name in names])
        case Quantile(name, p):
            return Estimand((Order(name, p),))
        case TailMean(name, p):
            return Estimand((Order(name, p, 1 if asked.tail == "upper" else -1),))
        case Variance(name):
            return Estimand(_products((name, name), (name,)), variance, "variance({}{})")
        case StandardDeviation(name):
            return Estimand(_products((name, name), (name,)), deviation, "deviation({}{})")
        case Correlation(a, b):
            terms = _products((a, b), (a, a), (b, b), (a,), (b,))
            return Estimand(terms, correlation, "correlation({}{}{}{}{})")
    raise TypeError(asked)


def _products(first: tuple[str, ...], *others: tuple[str, ...]) -> tuple[Term, ...]:
    return Average(factors=first), *(Average(factors=each, shown=False) for each in others)
