"""Integrals over the unit interval and the unit square."""

import math

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.problem import Problem, Size


def exp(u: Array) -> Array:
    return np.asarray(np.exp(u))


def inside(u: Array, v: Array) -> Array:
    return np.asarray(u * u + v * v <= 1)


def exponential_integral(plan: Size = 10_000) -> Problem:
    """E[exp(U)] = e − 1. The input is the uniform "u"; the output and statistic are "y".

    >>> round(exponential_integral().exact["y"], 6)
    1.718282
    """
    from scipy import stats

    return Problem(Experiment({"u": stats.uniform()}, exp, plan), {"y": math.e - 1})


def quarter_circle(plan: Size = 10_000) -> Problem:
    """P(U² + V² ≤ 1) = π/4, for uniform inputs "u" and "v". The indicator and its mean are "y".

    Given u, the probability is √(1 − u²).

    >>> round(4 * quarter_circle().exact["y"], 6)
    3.141593
    """
    from scipy import stats

    square = {"u": stats.uniform(), "v": stats.uniform()}
    return Problem(Experiment(square, inside, plan), {"y": math.pi / 4})
