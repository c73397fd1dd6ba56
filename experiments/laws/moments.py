"""The moments that a control made from an input needs. One that is not known is NaN."""

import math
from functools import lru_cache

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.laws.base import Law, Univariate
from vrtkit.experiments.laws.family import Family
from vrtkit.experiments.laws.numerics.quiet import quietly


def moments(law: Law, positions: int) -> Array:
    """Each position's mean, variance and excess kurtosis, as three rows."""
    distinct = range(1 if isinstance(law, Univariate) else positions)
    found = np.array([_of(law.marginals(position)) for position in distinct]).T
    return np.broadcast_to(found, (3, positions))


@lru_cache(maxsize=4096)
def _of(margins: tuple[Univariate, ...]) -> tuple[float, float, float]:
    if len(margins) != 1:  # a mixture, or a conditional law
        return math.nan, math.nan, math.nan
    (law,) = margins
    if law.atoms is not None:
        mass = np.exp(law.call("logpdf", law.atoms))
        squares = np.square(law.atoms - mass @ law.atoms)
        kurtosis = mass @ squares**2 / (mass @ squares) ** 2 - 3 if len(mass) > 1 else math.nan
        return float(mass @ law.atoms), float(mass @ squares), float(kurtosis)
    with quietly():
        if isinstance(law, Family):
            mean, variance, kurtosis = map(float, law.as_scipy().stats("mvk"))
            return mean, variance, kurtosis
        return _first(law, "mean"), _first(law, "var", "variance"), _first(law, "kurtosis")


def _first(law: Univariate, *names: str) -> float:
    return next((float(law.call(name)) for name in names if law.function(name)), math.nan)
