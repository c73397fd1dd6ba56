"""Copulas, conditional laws and array outputs, each beside what one would write by hand.

A whole run is timed, statistics included. By hand, the draws come in batches that stay in cache.
It exits with 1 if a target is missed.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
import time
import tracemalloc
from functools import partial

import numpy as np
from scipy import stats

import vrtkit as vr

BATCH, ROWS, REPEATS = 20_000, 2_000_000, 5
PARENT = stats.uniform(0.5, 1)
CONDITIONALS = {
    "normal": (lambda p: stats.norm(p, 2 * p), lambda rng, p: rng.normal(p, 2 * p)),
    "exponential": (lambda p: stats.expon(scale=p), lambda rng, p: rng.exponential(p)),
    "lognormal": (lambda p: stats.lognorm(p), lambda rng, p: rng.lognormal(0, p)),
    "gamma, by scale": (lambda p: stats.gamma(3, scale=p), lambda rng, p: rng.gamma(3, p)),
    "gamma, shape 0.1 to 0.3": (lambda p: stats.gamma(p / 5), lambda rng, p: rng.gamma(p / 5)),
    "gamma, shape 2 to 6": (lambda p: stats.gamma(4 * p), lambda rng, p: rng.gamma(4 * p)),
    "Poisson, mean 0.5 to 1.5": (lambda p: stats.poisson(p), lambda rng, p: rng.poisson(p)),
    "Poisson, mean 10 to 30": (lambda p: stats.poisson(20 * p), lambda rng, p: rng.poisson(20 * p)),
    "Poisson, mean 500 to 1,500": (
        lambda p: stats.poisson(1e3 * p),
        lambda rng, p: rng.poisson(1e3 * p),
    ),
}


def best(*jobs):
    """Each job's least time, taking them in turn so that all meet the same noise."""
    times = np.empty((REPEATS, len(jobs)))
    for repeat, index in np.ndindex(times.shape):
        started = time.perf_counter()
        jobs[index]()
        times[repeat, index] = time.perf_counter() - started
    return times.min(axis=0)


def copula() -> bool:
    shapes, rows = np.linspace(1, 5, 20), 100_000
    laws = {f"x{i}": stats.gamma(a) for i, a in enumerate(shapes)}
    joined = vr.joint(laws, vr.copulas.Gaussian(correlation=0.5))
    crude = vr.Experiment(joined, lambda **x: sum(x.values()), rows)
    root = np.linalg.cholesky(np.where(np.eye(20), 1, 0.5))

    def by_hand():
        z = np.random.default_rng(1).standard_normal((rows, 20)) @ root.T
        return stats.gamma.ppf(stats.norm.cdf(z), shapes).sum(axis=1).std()

    started = time.perf_counter()
    crude.run(1)
    cold, (ours, theirs) = time.perf_counter() - started, best(partial(crude.run, 1), by_hand)
    print(
        f"A Gaussian copula over 20 gammas: {theirs / ours:.1f} times SciPy's speed (target 10); "
        f"{theirs / cold:.1f} in the first run, which builds 20 tables.\n"
    )
    return theirs / ours >= 10


def conditionals() -> bool:
    def by_hand(draw):
        rng = np.random.default_rng(1)
        return [draw(rng, 0.5 + rng.random(BATCH)).sum() for _ in range(ROWS // BATCH)]

    print("| conditional law | time over NumPy's (target 3) |\n|---|--:|")
    ratios = []
    for name, (law, draw) in CONDITIONALS.items():
        crude = vr.Experiment({"p": PARENT, "x": vr.Conditional(law)}, lambda x: x, ROWS)
        ours, theirs = best(partial(crude.run, 1), partial(by_hand, draw))
        ratios.append(ours / theirs)
        print(f"| {name} | {ratios[-1]:.2f} |")
    return max(ratios) <= 3


def arrays() -> bool:
    print("\n| elements | seconds | peak MB |\n|--:|--:|--:|")
    found = []
    for size in (100, 1000, 10_000):
        grid = np.linspace(1, 2, size)
        crude = vr.Experiment({"x": stats.norm()}, lambda x, g=grid: np.outer(x * x, g), 20_000)
        run = partial(vr.control_variates(["x"])(crude).run, 1)
        (seconds,) = best(run)
        tracemalloc.start()
        run()
        found.append((seconds, tracemalloc.get_traced_memory()[1] / 1e6))
        tracemalloc.stop()
        print(f"| {size:,} | {seconds:.2f} | {found[-1][1]:,.0f} |")
    return bool((np.divide(found[1:], found[:-1]) < 15).all())


if __name__ == "__main__":
    vr.Experiment(
        vr.joint(dict.fromkeys("ab", PARENT), vr.copulas.Gaussian(kendall=0)), lambda a: a, 1e5
    ).run(1)
    sys.exit(not all([copula(), conditionals(), arrays()]))
