"""The probabilities of `rare_problems.py`, computed without vrtkit's estimators.

Each function gives a value and its error: the quadrature's bound, the change from a coarser grid,
or a standard error. It exits with 1 if a stored figure disagrees. Closed forms are in the cases.
"""

import argparse
import sys
from itertools import pairwise

from timing import one_core, table

one_core()

import numpy as np  # noqa: E402
import rare_problems as problems  # noqa: E402
from scipy import integrate, optimize, special, stats  # noqa: E402

INPUTS = {case.name: case.inputs for case in problems.CASES}
FAR = 12
ROUNDING = 1e-7


def tail(z):
    return special.ndtr(-z)


def density(z):
    return np.exp(-z * z / 2) / np.sqrt(2 * np.pi)


def from_normal(law, z):
    return np.where(z < 0, law.ppf(tail(-z)), law.isf(tail(z)))


def over_normal(chance, breaks=(), low=-FAR, high=FAR):
    """The integral of chance(z) against the normal density. `breaks` are its kinks."""
    edges = sorted({low, high, *(z for z in (*breaks, *range(-FAR, FAR)) if low < z < high)})
    pieces = [
        integrate.quad(lambda z: chance(z) * density(z), a, b, epsabs=1e-24, epsrel=1e-10)
        for a, b in pairwise(edges)
    ]
    return np.sum(pieces, axis=0)


def average(values):
    return np.mean(values), stats.sem(values)


def over_laws(chance, laws, power=19, scrambles=16, spread=1.3):
    """The mean of chance(**inputs), by Sobol' points from a wide normal at the integrand's mode."""

    def integrand(z):
        inputs = {name: from_normal(laws[name], row) for name, row in zip(laws, z, strict=True)}
        return chance(**inputs) * density(z).prod(axis=0)

    mode = optimize.minimize(lambda z: -np.log(integrand(z)), np.zeros(len(laws))).x
    means = []
    for seed in range(scrambles):
        points = stats.qmc.Sobol(len(laws), bits=52, seed=seed).random_base2(power)
        z = special.ndtri(points.T)
        weights = (spread / density(z)).prod(axis=0)
        means.append(np.mean(integrand(mode[:, None] + spread * z) * weights))
    return average(means)


def refined(rule, points):
    fine = rule(2 * points)
    return fine, abs(fine - rule(points))


def extrapolated(rule, points):
    """For a rule whose error falls as the square of its step."""
    return refined(lambda n: (4 * rule(2 * n) - rule(n)) / 3, points)


def gauss(low, high, points):
    nodes, weights = special.roots_legendre(points)
    return low + (high - low) * (nodes + 1) / 2, weights * (high - low) / 2


def without(laws, name):
    return {other: law for other, law in laws.items() if other != name}


def paraboloid():
    law = stats.chi2(99)
    return over_normal(lambda x1: law.cdf(10 * (x1 + 4.5)))


def four_branches():
    """In axes turned by 45°, across the curved branches."""
    return over_normal(lambda v: 2 * tail(3 + 0.2 * v**2) if abs(v) < 3.5 else 1, (-3.5, 3.5))


def resistance_and_load():
    resistance, load = INPUTS["R − S"].values()
    return over_normal(lambda z: load.sf(from_normal(resistance, z)))


def axial_beam():
    strength, force = INPUTS["axial beam"].values()
    return over_normal(lambda z: force.sf(100 * np.pi * from_normal(strength, z)))


def oscillator():
    laws = problems.OSCILLATOR
    return over_laws(
        lambda **rest: laws["reach"].cdf(-problems.oscillator(reach=0, **rest) / 3),
        without(laws, "reach"),
    )


def frame():
    laws = problems.FRAME
    return over_laws(
        lambda **rest: laws["wind"].sf(problems.frame(wind=0, **rest) / 5), without(laws, "wind")
    )


def shaft():
    def chance(strength, diameter, span, torque):
        spare = (strength * np.pi * diameter**3 / 32) ** 2 - torque**2
        return problems.SHAFT["force"].sf(4 * np.sqrt(np.maximum(spare, 0)) / span)

    return over_laws(chance, without(problems.SHAFT, "force"))


def rp25():
    """x2 lies between a parabola and a line, which first cross at `corner`."""
    corner = 64 - np.sqrt(64**2 - 272)
    return over_normal(lambda x1: tail(x1**2 / 8 + 2) - tail(16 * x1 - 32), low=corner)


def rp28():
    first, second = INPUTS["RP28 product"].values()

    def chance(z):
        x1 = from_normal(first, z)
        return second.cdf(146.14 / x1) if x1 > 0 else second.sf(146.14 / x1)

    return over_normal(chance, [-first.mean() / first.std()])


def rp31():
    return over_normal(lambda x1: tail(2 + 256 * x1**4))


def rp35():
    def curve(x1):
        return 2 + np.exp(-0.1 * x1**2) + (0.2 * x1) ** 4

    def chance(x1):
        return tail(min(curve(x1), 4.5 / x1)) if x1 > 0 else tail(curve(x1)) + tail(-4.5 / x1)

    return over_normal(chance, [optimize.brentq(lambda x1: curve(x1) - 4.5 / x1, 1, 3)])


def rp38():
    law = problems.RP38["x1"]

    def chance(**rest):
        slope = 15.59e4 - problems.rp38(x1=1, **rest)
        return tail((15.59e4 - slope * law.mean()) / (np.abs(slope) * law.std()))

    return over_laws(chance, without(problems.RP38, "x1"), power=20)


def rp89():
    return over_normal(lambda x1: tail(min(8 - x1**2, 6 - x1 / 5)), np.roots([1, -0.2, -2]))


def rp111():
    return 4 * over_normal(lambda x1: tail(12.5 / x1), low=0)


def rastrigin():
    """P(term(x1) + term(x2) > 10). The term is even, and monotone between its turning points."""

    def term(x):
        return x * x - 5 * np.cos(2 * np.pi * x)

    def slope(x):
        return 2 * x + 10 * np.pi * np.sin(2 * np.pi * x)

    turns = [0, *(optimize.brentq(slope, k / 2 - 0.25, k / 2 + 0.25) for k in range(1, 2 * FAR))]

    def crossings(level):
        return [
            optimize.brentq(lambda x: term(x) - level, a, b, xtol=1e-14)
            for a, b in pairwise(turns)
            if (term(a) > level) != (term(b) > level)
        ]

    def chance(x1):
        level = 10 - term(x1)
        edges = pairwise([0, *crossings(level), FAR])
        return 2 * sum(tail(a) - tail(b) for a, b in edges if term((a + b) / 2) > level)

    breaks = [x for turn in turns for x in crossings(10 - term(turn))]
    return 2 * over_normal(chance, breaks, low=0)


def lognormals():
    """The sum's density is a convolution, on a grid of `points` to the unit."""
    law = INPUTS["100 lognormals"]["x"].distribution

    def rule(points):
        masses = law.pdf(np.arange(256 * points) / points) / points
        beyond = np.fft.irfft(np.fft.rfft(masses) ** 100)[106 * points :]
        return beyond.sum() - beyond[0] / 2

    return extrapolated(rule, 64)


def walk():
    """The density of the paths that have not yet crossed is carried forward, step by step."""

    def rule(points):
        places, weights = gauss(-48, 12, points)
        kernel = density(places[:, None] - places + 0.5) * weights
        alive, crossed = density(places + 0.5), tail(12.5)
        for _ in range(99):
            crossed += (alive * weights) @ tail(12.5 - places)
            alive = kernel @ alive
        return crossed

    return refined(rule, 200)


def first_passage(batches=500, rows=10_000):
    """A union of half-spaces: sample within one, and divide by the number that hold the point."""
    rng = np.random.default_rng(1)
    covariance = problems.RESPONSES @ problems.RESPONSES.T
    variances = np.diag(covariance)
    chances = tail(5 / np.sqrt(variances))
    means = []
    for _ in range(batches):
        step = rng.choice(len(chances), rows, p=chances / chances.sum())
        peak = -special.ndtri(chances[step] * (1 - rng.random(rows))) * np.sqrt(variances[step])
        paths = rng.standard_normal((rows, len(chances))) @ problems.RESPONSES.T
        paths += ((peak - paths[np.arange(rows), step]) / variances[step])[:, None] * covariance[
            step
        ]
        means.append(2 * chances.sum() * np.mean(1 / (np.abs(paths) > 5).sum(axis=1)))
    return average(means)


def lindley():
    """Backwards over the customers. A service less a gap has an exponential tail on each side."""

    def rule(points):
        waits = np.linspace(0, 30, points + 1)
        change = waits - waits[:, None]
        kernel = np.exp(np.minimum(-change, change / 2)) / 3 * (30 / points)
        kernel[:, [0, -1]] /= 2
        kernel[:, 0] += 2 / 3 * np.exp(-waits / 2)
        chance = np.zeros(points + 1)
        for _ in range(50):
            chance = np.exp(waits - 30) / 3 + kernel @ chance
        return chance[0]

    return extrapolated(rule, 1000)


REFERENCES = {
    "paraboloid in 100": paraboloid,
    "four branches": four_branches,
    "R − S": resistance_and_load,
    "axial beam": axial_beam,
    "nonlinear oscillator": oscillator,
    "RP8 frame": frame,
    "RP14 shaft": shaft,
    "RP25 parallel": rp25,
    "RP28 product": rp28,
    "RP31 quartic": rp31,
    "RP35 three regions": rp35,
    "RP38 seven inputs": rp38,
    "RP89 parabola and line": rp89,
    "RP111 four corners": rp111,
    "modified Rastrigin": rastrigin,
    "100 lognormals": lognormals,
    "random walk": walk,
    "first passage": first_passage,
    "Lindley queue": lindley,
}


def main(cases, references):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="the cases whose names contain this")
    only = parser.parse_args().only
    agreed = []

    def row(case):
        if case.name not in references:
            return [case.name, f"{case.exact:.7e}", "closed form", "", ""]
        value, error = references[case.name]()
        gap = case.exact / value - 1
        agreed.append(abs(gap) < 3 * error / value + ROUNDING)
        return [
            case.name,
            f"{case.exact:.7e}",
            f"{value:.7e}",
            f"{error / value:.1e}",
            f"{gap:.1e}",
        ]

    header = ["case", "stored", "computed", "its relative error", "stored / computed − 1"]
    table(header, (row(case) for case in cases if only in case.name))
    return int(not all(agreed))


if __name__ == "__main__":
    sys.exit(main(problems.CASES, REFERENCES))
