"""An Asian call on a stock that follows geometric Brownian motion."""

import math
from functools import partial
from typing import Any

import numpy as np

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.editing.inputs import Input
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.problem import Problem, Size, positive


def payoffs(
    z: Array, *, spot: float, strike: float, drift: float, spread: float
) -> dict[str, Array]:
    """Spot and strike come discounted. Each date's log return is drift + spread·z."""
    path = np.multiply(z.T, spread, order="C")
    path += drift
    # Much faster than cumsum, which adds along this axis one element at a time.
    for date in range(1, len(path)):
        path[date] += path[date - 1]
    geometric = np.exp(path.mean(axis=0))
    arithmetic = np.exp(path, out=path).mean(axis=0)
    return {
        "arithmetic": np.maximum(spot * arithmetic - strike, 0),
        "geometric": np.maximum(spot * geometric - strike, 0),
    }


def asian_call(
    plan: Size = 10_000,
    *,
    spot: float = 100,
    strike: float = 100,
    rate: float = 0.05,
    volatility: float = 0.2,
    maturity: float = 1,
    dates: int = 64,
) -> Problem:
    """The prices of calls on the "arithmetic" and the "geometric" mean of a stock's prices.

    Input "z" holds a standard normal for each of the evenly spaced `dates`, the last of which is
    `maturity`. The outputs are the discounted payoffs. The geometric price has a closed form, which
    makes it the classic control for the other.

    >>> {name: round(value, 5) for name, value in asian_call().exact.items()}
    {'arithmetic': 5.83685, 'geometric': 5.62043}
    """
    from scipy import stats

    dates, rate = require.whole(dates, "dates"), require.number(rate, "rate")
    maturity, volatility = positive(maturity, "maturity"), positive(volatility, "volatility")
    discount = math.exp(-rate * maturity)
    terms: dict[str, Any] = {
        "spot": discount * positive(spot, "spot"),
        "strike": discount * positive(strike, "strike"),
        "drift": (rate - volatility**2 / 2) * maturity / dates,
        "spread": volatility * math.sqrt(maturity / dates),
    }
    experiment = Experiment({"z": Input(stats.norm(), size=dates)}, partial(payoffs, **terms), plan)
    exact = {"arithmetic": _arithmetic(dates, **terms), "geometric": _geometric(dates, **terms)}
    return Problem(experiment, exact)


def _call(location: Array | float, spread: float, strike: float) -> Array:
    """E[(exp(location + spread·Z) − strike)⁺]."""
    from scipy.special import ndtr

    d = (location - math.log(strike)) / spread
    return np.asarray(np.exp(location + spread**2 / 2) * ndtr(d + spread) - strike * ndtr(d))


def _geometric(dates: int, spot: float, strike: float, drift: float, spread: float) -> float:
    shares = np.arange(1, dates + 1) / dates
    location = math.log(spot) + drift * shares.sum()
    return float(_call(location, spread * math.sqrt(shares @ shares), strike))


def _arithmetic(dates: int, spot: float, strike: float, drift: float, spread: float) -> float:
    """By Carverhill and Clewlow's recursion, to about 12 digits.

    The sum of the prices is spot·R₁(1 + R₂(1 + … Rₙ)), so from the inside out its log follows
    Y ← log R + log(1 + exp Y). Each step is a convolution with a normal density, for which the
    trapezoidal rule converges faster than any power of the grid's step.
    """
    step = min(spread, 1) / 2
    inner, mass = np.zeros(1), np.ones(1)
    for count in range(1, dates):
        widest = spread * math.sqrt(count)
        reach = (9 + widest) * widest
        grid = drift + mass @ inner + np.arange(-reach, reach + step, step)
        mass = np.exp(-0.5 * ((grid[:, None] - inner - drift) / spread) ** 2) @ mass
        inner, mass = np.logaddexp(0, grid), mass / mass.sum()
    return float(mass @ _call(math.log(spot / dates) + drift + inner, spread, strike))
