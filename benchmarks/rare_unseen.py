"""Rare events that were written after the search. Run it to compute their probabilities again."""

import sys

from rare_references import (
    FAR,
    density,
    extrapolated,
    gauss,
    main,
    over_normal,
    refined,
    tail,
)

# isort: split
import numpy as np
from rare_problems import FAILS, PLANE, Case, above, normals, total
from scipy import signal, special, stats

import vrtkit as vr

# Six rows of a cosine transform, which are orthonormal and involve all 30 inputs.
DIRECTIONS = np.sqrt(2 / 30) * np.cos(np.pi * np.outer(range(3, 21, 3), np.arange(30) + 0.5) / 30)
INDICES = np.array([5.0, 5.1, 5.2, 5.3, 5.4, 5.5])
SCALES = np.array([3.0, 0.5, 1.0, 8.0, 0.2, 2.0])


def series(x):
    """Each of six members gives its margin in a unit of its own."""
    return (SCALES * (INDICES - x @ DIRECTIONS.T)).min(axis=1)


LIMITS = np.array([4.2, 4.0, 3.8, 3.6])


def parallel(x):
    return (LIMITS - x[:, :-1] - x[:, 1:]).max(axis=1)


def parallel_reference():
    """Along the chain, as integrals from a moving lower limit."""

    def rule(points):
        step = 0.2 / points
        x = np.linspace(-FAR, FAR, round(2 * FAR / step) + 1)
        chance = tail(LIMITS[0] - x)
        for limit in LIMITS[1:]:
            mass = chance * density(x) * step
            chance = np.interp(limit - x, x, mass[::-1].cumsum()[::-1] - mass / 2)
        return chance @ density(x) * step

    return extrapolated(rule, 50)


def ripple(v):
    return 4.6 - 0.06 * v**2 + 0.2 * np.sin(9 * v) + 0.05 * np.sin(70 * v + 1)


def noisy(x1, x2):
    return ripple(0.8 * x1 + 0.6 * x2) - (0.6 * x1 - 0.8 * x2)


def noisy_reference():
    return over_normal(lambda v: tail(ripple(v)), np.arange(-FAR, FAR, 0.125))


def spill(inflow):
    """Over a weir: nothing in 98 years of 100, and never more than the channel carries."""
    return np.clip(inflow.sum(axis=1) - 350, 0, 250)


RATES = np.linspace(0.2, 2, 24)
SIZES = 1 + np.arange(24) % 5


def claims(count):
    return count @ SIZES


def claims_reference():
    masses = np.ones(1)
    for rate, size in zip(RATES, SIZES, strict=True):
        own = np.zeros(60 * size)
        own[::size] = stats.poisson.pmf(np.arange(60), rate)
        masses = np.convolve(masses, own)
    return masses[181:].sum(), stats.poisson.sf(59, RATES).sum()


LOSS = stats.lognorm(1)


def losses_reference():
    """The tail of k + 1 losses is that of one, plus its density convolved with the tail of k."""

    def rule(points):
        x = np.linspace(0, 200, points + 1)
        masses, beyond = LOSS.pdf(x) * (200 / points), LOSS.sf(x)
        for _ in range(7):
            beyond = LOSS.sf(x) + signal.convolve(masses, beyond)[: points + 1] - masses / 2
        return beyond[-1]

    return extrapolated(rule, 50_000)


FIBRE = stats.weibull_min(5, scale=100)


def bundle(strength):
    """The load that Daniels's bundle carries, when its unbroken fibres share it equally."""
    return (np.sort(strength, axis=1) * np.arange(strength.shape[1], 0, -1)).max(axis=1)


def bundle_reference():
    """It fails if, for each k, at least k fibres are weaker than the load on 11 − k."""
    cells = np.diff([0, *FIBRE.cdf(280 / np.arange(10, 0, -1))])
    counts = np.arange(11)
    weights = np.ones(1)
    for k, cell in enumerate(cells, 1):
        weights = np.convolve(weights, cell**counts / special.factorial(counts))[:11]
        weights[:k] = 0
    return weights[10] * special.factorial(10), 0.0


def defaults(market, shock, own):
    """Among 198 borrowers, under a t copula with 12 degrees of freedom."""
    stress = 0.4 * market[:, None] + np.sqrt(0.84) * own
    return (stress > 3 * np.sqrt(shock / 12)[:, None]).sum(axis=1)


def defaults_reference():
    def rule(points):
        market, across = gauss(-FAR, FAR, points)
        root, along = gauss(0, 3, points)
        each = tail((3 * root[:, None] - 0.4 * market) / np.sqrt(0.84))
        weights = along * stats.chi.pdf(root, 12, scale=12**-0.5)
        return weights @ stats.binom.sf(99, 198, each) @ (across * density(market))

    return refined(rule, 400)


LINKS = {"a": 0.25, "b": 0.4, "c": 0.1, "d": 0.3, "e": 0.2}


def bridge(a, b, c, d, e):
    """The shortest path across a bridge network, whose middle link is c."""
    return np.minimum(np.minimum(a, b + c) + d, np.minimum(b, a + c) + e)


def bridge_reference():
    """Given the distances s and t to the middle nodes, the last two links are in closed form.

    For s < t, one first link is s, and the lesser of the other and s + c is t.
    """
    rate = {name: 1 / mean for name, mean in LINKS.items()}

    def half(near, far, after_near, after_far, points):
        s, weights = gauss(0, 2.5, points)
        share, shares = gauss(0, 1, points)
        room, onward = 2.5 - s, far + rate["c"]
        gap = room[:, None] * share
        short = (onward * np.exp(-onward * gap - after_far * (room[:, None] - gap))) @ shares * room
        first = near * np.exp(-(near + far) * s - after_near * room)
        return weights @ (first * (short + np.exp(-onward * room)))

    def rule(points):
        a, b, _, d, e = rate.values()
        return half(a, b, d, e, points) + half(b, a, e, d, points) + np.exp(-2.5 * (a + b))

    return refined(rule, 40)


UNSEEN = [
    Case("rotated series", normals(30), series, FAILS, -np.expm1(stats.norm.logcdf(INDICES).sum())),
    Case("parallel chain", normals(5), parallel, FAILS, 2.618684e-7),
    Case("noisy boundary", PLANE, noisy, FAILS, 3.9031015e-6),
    Case(
        "spillway",
        {"inflow": vr.Input(stats.gamma(2, scale=10), size=12)},
        spill,
        above(220),
        stats.gamma.sf(570, 24, scale=10),
    ),
    Case(
        "Poisson claims",
        {"count": vr.Input(stats.poisson(RATES))},
        claims,
        above(180.5),
        1.7379805e-7,
    ),
    Case("8 heavy losses", {"x": vr.Input(LOSS, size=8)}, total, above(200), 6.5892197e-7),
    Case(
        "fibre bundle",
        {"strength": vr.Input(FIBRE, size=10)},
        bundle,
        vr.Probability("y", below=280),
        2.226496e-9,
    ),
    Case(
        "credit portfolio",
        {"market": stats.norm(), "shock": stats.chi2(12), "own": vr.Input(stats.norm(), size=198)},
        defaults,
        above(99.5),
        4.2337897e-6,
    ),
    Case(
        "bridge network",
        {name: stats.expon(scale=mean) for name, mean in LINKS.items()},
        bridge,
        above(2.5),
        5.2782359e-7,
    ),
    Case(
        "tolerance stack",
        {"x": vr.Input(stats.uniform(-0.05, 0.1), size=6)},
        total,
        above(0.285),
        0.15**6 / 720,
    ),
]

REFERENCES = {
    "parallel chain": parallel_reference,
    "noisy boundary": noisy_reference,
    "Poisson claims": claims_reference,
    "8 heavy losses": losses_reference,
    "fibre bundle": bundle_reference,
    "credit portfolio": defaults_reference,
    "bridge network": bridge_reference,
}

if __name__ == "__main__":
    sys.exit(main(UNSEEN, REFERENCES))
