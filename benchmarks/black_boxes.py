"""Models that `vr.estimate` gets with no prior knowledge, each with its exact answer.

`quick` and `slow` are 95% half-widths that take `vr.sobol()` about 20 ms and about a second. The
search was tuned on these, and not on those of `unseen_boxes.py`. No answer comes from our runs.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, special, stats

import vrtkit as vr


@dataclass(frozen=True)
class Box:
    inputs: dict[str, Any]
    model: Callable[..., Any]
    exact: Callable[[], float]
    quick: float
    slow: float
    statistic: Any = None

    def experiment(self, plan: Any) -> vr.Experiment:
        return vr.Experiment(self.inputs, self.model, plan, {"y": self.statistic or vr.Mean("y")})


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
    return (
        100 * np.exp(-0.05) * np.maximum(np.exp(path[-1]) - 1, 0) * (path.min(axis=0) > np.log(0.9))
    )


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


def legendre(low, high, count):
    """Gauss's nodes, and their weights in an integral from `low` to `high`."""
    x, w = special.roots_legendre(count)
    return low + (high - low) * (x + 1) / 2, w * (high - low) / 2


def digital_exact():
    """The call's slope in its strike."""
    below, above = (vr.models.asian_call(strike=100 + d).exact["arithmetic"] for d in (-1e-3, 1e-3))
    return (below - above) / 2e-3


def barrier_exact():
    """The density of the surviving log price, date by date. The last step is Black's formula."""
    drift, spread = 0.03 / 32, 0.2 / np.sqrt(32)
    x, w = legendre(np.log(0.9), 2, 600)
    mass = w * stats.norm.pdf(x, drift, spread)
    for _ in range(30):
        mass = w * (stats.norm.pdf(x[:, None] - x, drift, spread) @ mass)
    d = (x + drift) / spread
    call = np.exp(x + drift + spread**2 / 2) * special.ndtr(d + spread) - special.ndtr(d)
    return 100 * np.exp(-0.05) * mass @ call


def lognormal_sum(locations, spreads, top):
    """A grid, and the masses on it of a sum of lognormals with a correlation of 0.4.

    Given their common factor they are independent, so their masses are convolved.
    """
    edges, masses = (np.arange(2**16 + 1) - 0.5).clip(1e-9) * top / 2**16, 0
    for factor, weight in zip(*special.roots_hermitenorm(60), strict=True):
        if abs(factor) < 6.5:
            shifted = np.log(edges) - (locations + spreads * np.sqrt(0.4) * factor)[:, None]
            each = np.diff(special.ndtr(shifted / (spreads[:, None] * np.sqrt(0.6))))
            masses += weight * np.fft.irfft(np.fft.rfft(each).prod(axis=0))
    return np.arange(2**16) * top / 2**16, masses / np.sqrt(2 * np.pi)


def basket_exact():
    """By the put, which needs only the lower tail."""
    x, mass = lognormal_sum(np.log(10) + 0.05 - VOLATILITIES**2 / 2, VOLATILITIES, 800)
    return 100 + np.exp(-0.05) * (mass @ np.maximum(100 - x, 0) - 100)


def loss_exact():
    x, mass = lognormal_sum(np.log(10), VOLATILITIES * np.sqrt(0.1), 200)
    return 100 - optimize.brentq(
        lambda at: np.interp(at, x + x[1] / 2, mass.cumsum()) - 0.01, 50, 100
    )


def borehole_exact():
    """A product of Gauss's rules, with the radius on a log scale. The heads enter linearly."""
    counts = {"rw": 20, "r": 24, "tu": 8, "hu": 1, "tl": 8, "hl": 1, "length": 8, "kw": 8}
    rules = {name: legendre(*BOREHOLE[name].support(), n) for name, n in counts.items()}
    logs, weights = legendre(np.log(100), np.log(50_000), counts["r"])
    rules["r"] = np.exp(logs), weights * np.exp(logs)
    values = borehole(*np.ix_(*(x for x, _ in rules.values())))
    for _, w in reversed(rules.values()):
        values = values @ (w / w.sum())
    return float(values)


def oscillatory_exact():
    return np.cos(1 + WAVES.sum() / 2) * np.prod(2 * np.sin(WAVES / 2) / WAVES)


def asian_exact():
    return vr.models.asian_call().exact["arithmetic"]


TUNED = {
    "Asian call": Box({"z": normals(64)}, asian, asian_exact, 2.5e-2, 2.5e-3),
    "digital Asian": Box({"z": normals(64)}, digital, digital_exact, 4e-3, 5e-4),
    "barrier": Box({"z": normals(32)}, barrier, barrier_exact, 4e-2, 4.5e-3),
    "basket": Box({"z": normals(10)}, basket, basket_exact, 1.2e-2, 1e-3),
    "borehole": Box(BOREHOLE, borehole, borehole_exact, 3e-4, 2e-6),
    "Keister": Box({"z": normals(6)}, keister, lambda: -2.3273037293, 1.5e-3, 2.5e-5),
    "Genz, oscillatory": Box(uniforms(6), oscillatory, oscillatory_exact, 1e-5, 6.5e-8),
    "value at risk": Box(
        {"z": normals(10)}, loss, loss_exact, 0.22, 2.6e-2, vr.Quantile("y", 0.99)
    ),
    "M/M/1 delay": Box(QUEUE, delay, lambda: vr.models.queue().exact["delay"], 2.3e-2, 2e-3),
}
