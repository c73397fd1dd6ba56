"""Models that `vr.estimate` gets with no prior knowledge, each with its exact answer.

`quick` and `slow` are 95% half-widths that take `vr.sobol()` about 20 ms and about a second.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

import vrtkit as vr


@dataclass(frozen=True)
class Box:
    inputs: dict[str, Any]
    model: Callable[..., Any]
    exact: float
    quick: float
    slow: float
    statistic: Any = vr.Mean("y")

    def experiment(self, plan: Any) -> vr.Experiment:
        return vr.Experiment(self.inputs, self.model, plan, {"y": self.statistic})


def normals(size: Any) -> vr.Input:
    return vr.Input(stats.norm(), size=size)


def uniforms(size: int) -> dict[str, vr.Input]:
    return {"x": vr.Input(stats.uniform(), size=size)}


def log_prices(z, volatility=0.2, rate=0.05):
    """(dates, rows), over a year and in units of the spot."""
    dates = z.shape[1]
    path = z.T * (volatility / np.sqrt(dates)) + (rate - volatility**2 / 2) / dates
    for date in range(1, dates):
        path[date] += path[date - 1]
    return path


def average_price(z):
    path = log_prices(z)
    return 100 * np.exp(path, out=path).mean(axis=0)


def asian(z):
    return np.exp(-0.05) * np.maximum(average_price(z) - 100, 0)


def digital(z):
    return np.exp(-0.05) * (average_price(z) > 100)


def barrier(z):
    """A call that is knocked out below 90, on 32 dates."""
    path = log_prices(z)
    return 100 * np.exp(-0.05) * np.maximum(np.exp(path[-1]) - 1, 0) * (path.min(axis=0) > np.log(0.9))


VOLATILITIES = np.linspace(0.15, 0.45, 10)
FACTOR = np.linalg.cholesky(0.4 + 0.6 * np.eye(10))


def basket(z):
    prices = 100 * np.exp(0.05 - VOLATILITIES**2 / 2 + VOLATILITIES * (z @ FACTOR.T))
    return np.exp(-0.05) * np.maximum(prices.mean(axis=1) - 100, 0)


def borehole(rw, r, tu, hu, tl, hl, length, kw):
    log = np.log(r / rw)
    return 2 * np.pi * tu * (hu - hl) / (log * (1 + 2 * length * tu / (log * rw**2 * kw) + tu / tl))


def between(low, high):
    return stats.uniform(low, high - low)


BOREHOLE = {
    "rw": between(0.05, 0.15),
    "r": between(100, 50_000),
    "tu": between(63_070, 115_600),
    "hu": between(990, 1110),
    "tl": between(63.1, 116),
    "hl": between(700, 820),
    "length": between(1120, 1680),
    "kw": between(9855, 12_045),
}


def keister(z):
    return np.pi**3 * np.cos(np.sqrt(np.einsum("ij,ij->i", z, z) / 2))


WAVES = np.linspace(0.5, 1.5, 6)


def oscillatory(x):
    return np.cos(1 + x @ WAVES)


def loss(z):
    """Of ten lognormal holdings, over a tenth of a year."""
    return 100 - 10 * np.exp(VOLATILITIES * np.sqrt(0.1) * (z @ FACTOR.T)).sum(axis=1)


def delay(arrival, service):
    wait, total = np.zeros(len(arrival)), np.zeros(len(arrival))
    for gap, work in zip(arrival.T[1:], service.T, strict=False):
        wait += work - gap
        total += np.maximum(wait, 0, out=wait)
    return total / arrival.shape[1]


QUEUE = {"arrival": vr.Input(stats.expon(), 100), "service": vr.Input(stats.expon(scale=0.9), 100)}

TUNED = {
    "Asian call": Box({"z": normals(64)}, asian, vr.models.asian_call().exact["arithmetic"], 1, 1),
    "digital Asian": Box({"z": normals(64)}, digital, 0, 1, 1),
    "barrier": Box({"z": normals(32)}, barrier, 0, 1, 1),
    "basket": Box({"z": normals(10)}, basket, 0, 1, 1),
    "borehole": Box(BOREHOLE, borehole, 0, 1, 1),
    "Keister": Box({"z": normals(6)}, keister, -2.3273037293, 1, 1),
    "Genz, oscillatory": Box(
        uniforms(6),
        oscillatory,
        np.cos(1 + WAVES.sum() / 2) * np.prod(2 * np.sin(WAVES / 2) / WAVES),
        1,
        1,
    ),
    "value at risk": Box({"z": normals(10)}, loss, 0, 1, 1, vr.Quantile("y", 0.99)),
    "M/M/1 delay": Box(QUEUE, delay, vr.models.queue().exact["delay"], 1, 1),
}
