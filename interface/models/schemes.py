"""A European call on a stock whose path is simulated in time steps."""

import math
from functools import partial

import numpy as np

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.editing.inputs import Input
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.problem import Problem, Size

_SPOT, _RATE, _VOLATILITY = 100.0, 0.05, 0.2


def _growth(z: Array, steps: int, milstein: bool) -> Array:
    """The factor by which one step multiplies the price."""
    noise, variance = z * (_VOLATILITY / math.sqrt(steps)), _VOLATILITY**2 / steps
    if milstein:
        return noise * (1 + noise / 2) + (1 + _RATE / steps - variance / 2)
    return noise + (1 + _RATE / steps)


def payoff(z: Array, *, milstein: bool) -> Array:
    final = _growth(z, z.shape[1], milstein).prod(axis=1)
    return _SPOT * math.exp(-_RATE) * np.maximum(final - 1, 0)


def euler_call(plan: Size = 10_000, *, steps: int = 64, scheme: str = "euler") -> Problem:
    """The price "y" of a call, when the stock moves in so many `steps` of a `scheme`.

    That is "euler" or "milstein". Spot and strike are 100, the rate 0.05, the volatility 0.2 and
    the maturity 1. Input "z" holds a standard normal for each step. The exact answer is the
    scheme's own, which tends to Black and Scholes's 10.450584.

    >>> [round(euler_call(steps=n).exact["y"], 4) for n in (1, 16, 4096)]
    [10.2037, 10.4428, 10.4506]
    """
    from scipy import stats

    steps = require.whole(steps, "steps")
    milstein = require.choice(scheme, "scheme", ("euler", "milstein")) == "milstein"
    inputs = {"z": Input(stats.norm(), size=steps)}
    experiment = Experiment(inputs, partial(payoff, milstein=milstein), plan)
    return Problem(experiment, {"y": _price(steps, milstein)})


def _price(steps: int, milstein: bool) -> float:
    """By Mellin's transform, which takes the product of the steps to a power. It has 7 digits."""
    z, s = np.linspace(-9, 9, 241), 2 + 1j * np.arange(-60, 60.1, 0.25)
    growth, mass = _growth(z, steps, milstein), np.exp(-z * z / 2)
    moments = np.exp(np.outer(s, np.log(growth[growth > 0]))) @ mass[growth > 0] / mass.sum()
    integral = 0.25 * (moments**steps / (s * (s - 1))).sum().real / (2 * math.pi)
    return float(_SPOT * math.exp(-_RATE) * integral)
