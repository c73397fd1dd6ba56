"""The methods of `random.Random`, by inversion.

The others, such as `randint`, `sample` and `choices`, are written in terms of these.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from random import Random
from typing import Any

from vrtkit.experiments.programs.methods.sources import Declined, Source


def uniform(source: Source, a: float, b: float) -> float:
    return source.one("uniform", (), a, b - a)


def triangular(source: Source, low: float = 0.0, high: float = 1.0, mode: Any = None) -> float:
    peak = 0.5 if mode is None else (mode - low) / (high - low)
    return source.one("triang", (peak,), low, high - low)


def normalvariate(source: Source, mu: float = 0.0, sigma: float = 1.0) -> float:
    return source.one("norm", (), mu, sigma)


def lognormvariate(source: Source, mu: float, sigma: float) -> float:
    return source.one("lognorm", (sigma,), 0, math.exp(mu))


def expovariate(source: Source, lambd: float = 1.0) -> float:
    return source.one("expon", (), 0, 1 / lambd)


def gammavariate(source: Source, alpha: float, beta: float) -> float:
    if beta <= 0:
        raise Declined
    return source.one("gamma", (alpha,), 0, beta)


def binomialvariate(source: Source, n: int = 1, p: float = 0.5) -> int:
    return source.one("binom", (n, p))


def shuffle(source: Source, x: Any) -> Any:
    if type(x) is not list:
        return NotImplemented
    x[:] = [x[i] for i in source.order(len(x)).tolist()]
    return None


def getrandbits(source: Source, k: int, /) -> int:
    return source.index(1 << k)


METHODS: dict[str, Callable[..., Any]] = {
    "random": lambda source: source.one("uniform"),
    "uniform": uniform,
    "triangular": triangular,
    "gauss": normalvariate,
    "normalvariate": normalvariate,
    "lognormvariate": lognormvariate,
    "expovariate": expovariate,
    "gammavariate": gammavariate,
    "betavariate": lambda source, alpha, beta: source.one("beta", (alpha, beta)),
    "paretovariate": lambda source, alpha: source.one("pareto", (alpha,)),
    "weibullvariate": lambda source, alpha, beta: source.one("weibull_min", (beta,), 0, alpha),
    "shuffle": shuffle,
    "getrandbits": getrandbits,
    "randrange": lambda source, *arguments, **options: NotImplemented,  # so that its value is seen
    "_randbelow": lambda source, n: source.index(n),
}
if hasattr(Random, "binomialvariate"):  # from Python 3.12
    METHODS["binomialvariate"] = binomialvariate
