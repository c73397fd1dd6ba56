"""Black boxes that were written once the search had been tuned. Do not tune it on these."""

from fractions import Fraction
from itertools import product
from math import factorial, prod

import numpy as np
from black_boxes import Box, log_prices, normals, uniforms
from scipy import special, stats

import vrtkit as vr

STEPS, RHO = 32, -0.7


def variances(w):
    """Heston's variance at the start of each step, by Euler's scheme with full truncation."""
    v = np.full(len(w), 0.04)
    for shock in w.T:
        plus = np.maximum(v, 0)
        yield plus
        v = v + 2 * (0.04 - plus) / STEPS + 0.3 * np.sqrt(plus / STEPS) * shock


def heston(z, w):
    log = np.zeros(len(z))
    for v, own, shared in zip(variances(w), z.T, w.T, strict=True):
        log += (0.05 - v / 2) / STEPS + np.sqrt(v / STEPS) * (
            RHO * shared + np.sqrt(1 - RHO**2) * own
        )
    return 100 * np.exp(-0.05) * np.maximum(np.exp(log) - 1, 0)


def heston_exact():
    """Black's formula given the variance's path, over SciPy's Sobol' points. Good to about 5e-5."""
    odd = 2 * np.arange(STEPS) + 1
    components = np.cos(np.outer(odd, odd) * np.pi / (4 * STEPS + 2)) * 2 / np.sqrt(2 * STEPS + 1)
    engine, total = stats.qmc.Sobol(STEPS, bits=52, rng=0), 0.0
    for _ in range(64):
        w = special.ndtri(engine.random(2**16)) @ components.T
        v = np.array(list(variances(w))) / STEPS
        centre = 0.05 - v.sum(axis=0) / 2 + RHO * (np.sqrt(v) * w.T).sum(axis=0)
        spread = np.sqrt((1 - RHO**2) * v.sum(axis=0))
        d = centre / spread
        total += (
            np.exp(centre + spread**2 / 2) * special.ndtr(d + spread) - special.ndtr(d)
        ).mean()
    return 100 * np.exp(-0.05) * total / 64


def lookback(z):
    return 100 * np.exp(-0.05) * (np.exp(np.maximum(log_prices(z, 0.3).max(axis=0), 0)) - 1)


def lookback_exact(dates=24):
    """Spitzer's identity."""
    t = np.arange(1, dates + 1) / dates
    centre, spread = 0.005 * t, 0.3 * np.sqrt(t)
    gains = special.ndtr(-centre / spread) + np.exp(0.05 * t) * special.ndtr(
        centre / spread + spread
    )
    means = [1.0]
    for n in range(1, dates + 1):
        means.append(gains[:n] @ means[::-1] / n)
    return 100 * np.exp(-0.05) * (means[-1] - 1)


def genz(size, total):
    """Difficulties that fall off and add up to `total`, and places for a peak or an edge."""
    c = np.linspace(2, 1, size)
    return c * total / c.sum(), 0.2 + 0.6 * (np.arange(1, size + 1) * 0.618034 % 1)


def product_peak(quick, slow):
    c, w = genz(5, 7.25)
    exact = np.prod(c * (np.arctan(c * (1 - w)) + np.arctan(c * w)))
    return Box(
        uniforms(5), lambda x: 1 / (c**-2 + (x - w) ** 2).prod(axis=1), lambda: exact, quick, slow
    )


def corner_peak(quick, slow):
    c, _ = genz(7, 1.85)
    corners = (np.array(signs) for signs in product((0, 1), repeat=7))
    own = list(map(Fraction, c))
    total = sum(
        (-1) ** int(at.sum()) / (1 + sum(x for x, on in zip(own, at, strict=True) if on))
        for at in corners
    )
    exact = float(total / factorial(7) / prod(own))
    return Box(uniforms(7), lambda x: (1 + x @ c) ** -8.0, lambda: exact, quick, slow)


def gaussian(quick, slow):
    c, w = genz(4, 7.03)
    exact = np.prod(np.sqrt(np.pi) / (2 * c) * (special.erf(c * (1 - w)) + special.erf(c * w)))
    return Box(uniforms(4), lambda x: np.exp(-((x - w) ** 2) @ c**2), lambda: exact, quick, slow)


def continuous(quick, slow):
    c, w = genz(5, 10.2)
    exact = np.prod((2 - np.exp(-c * w) - np.exp(-c * (1 - w))) / c)
    return Box(uniforms(5), lambda x: np.exp(-np.abs(x - w) @ c), lambda: exact, quick, slow)


def discontinuous(quick, slow):
    c, w = genz(6, 4.3)
    exact = np.prod(np.expm1(c * np.append(w[:2], np.ones(4))) / c)

    def model(x):
        return np.exp(x @ c) * ((x[:, 0] < w[0]) & (x[:, 1] < w[1]))

    return Box(uniforms(6), model, lambda: exact, quick, slow)


def shortfall(quick, slow):
    """The mean of the worst 2.5% of totals of twelve gamma claims."""
    exact = 24 * stats.gamma(25).sf(stats.gamma(24).isf(0.025)) / 0.025
    inputs, worst = {"x": vr.Input(stats.gamma(2), size=12)}, vr.TailMean("y", 0.975)
    return Box(inputs, lambda x: x.sum(axis=1), lambda: exact, quick, slow, worst)


def two_servers(arrival, service):
    sooner, later, total = np.zeros((3, len(arrival)))
    for gap, work in zip(arrival.T[1:], service.T, strict=False):
        sooner, later = np.minimum(sooner + work, later), np.maximum(sooner + work, later)
        sooner, later = np.maximum(sooner - gap, 0), np.maximum(later - gap, 0)
        total += sooner
    return total / arrival.shape[1]


def queue(quick, slow):
    inputs = {
        "arrival": vr.Input(stats.expon(), 30),
        "service": vr.Input(stats.expon(scale=1.6), 30),
    }
    exact = vr.models.queue(servers=2, customers=30, load=0.8).exact["delay"]
    return Box(inputs, two_servers, lambda: exact, quick, slow)


UNSEEN = {
    "Heston": Box({"z": normals(STEPS), "w": normals(STEPS)}, heston, heston_exact, 0.1, 7e-3),
    "lookback": Box({"z": normals(24)}, lookback, lookback_exact, 3e-2, 2.5e-3),
    "Genz, product peak": product_peak(4e-5, 1.2e-7),
    "Genz, corner peak": corner_peak(3e-6, 6e-8),
    "Genz, Gaussian": gaussian(2e-6, 8e-9),
    "Genz, continuous": continuous(3e-6, 2e-8),
    "Genz, discontinuous": discontinuous(5e-4, 1e-5),
    "expected shortfall": shortfall(0.2, 1.3e-2),
    "M/M/2 delay": queue(3.5e-3, 3.6e-4),
}
