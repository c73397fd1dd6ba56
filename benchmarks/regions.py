"""Rare events with several failure regions, given to the advisor with nothing but the model.

A proposal that leaves a region out gives a narrow interval round the wrong value, so the figure
that matters is the count of silent misses.
"""

import argparse
import os
import warnings
import zlib
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

from timing import one_core, table

one_core()

import numpy as np  # noqa: E402
from scipy import stats  # noqa: E402

import vrtkit as vr  # noqa: E402

PLAN, NORMAL, EXP, WEIBULL = 100_000, stats.norm(), stats.expon(), stats.weibull_min(1.5)


def bridge(x):
    paths = ([0, 3], [1, 4], [0, 2, 4], [1, 2, 3])
    return np.max([x[:, path].min(axis=1) for path in paths], axis=0)


def bridge_fails(q):
    return 2 * q**2 + 2 * q**3 - 5 * q**4 + 2 * q**5


def in_other_units(x):
    first, second = (half.sum(axis=1) / np.sqrt(15) - 4.5 for half in (x[:, :15], x[:, 15:]))
    return np.maximum(20 * first, second)


def largest(x):
    return x.max(axis=1)


# The law and the number of elements, the model, the event (none for a mean), and the exact answer.
CASES = {
    "\\|X\\| > 4": (NORMAL, 1, lambda x: np.abs(x[:, 0]), {"above": 4}, 2 * NORMAL.sf(4)),
    "any of 10 normals": (NORMAL, 10, largest, {"above": 4.8}, 1 - NORMAL.cdf(4.8) ** 10),
    "any of 5 exponentials": (EXP, 5, largest, {"above": 14}, 1 - EXP.cdf(14) ** 5),
    "two sums in different units": (
        *(NORMAL, 30, in_other_units, {"above": 0}),
        1 - NORMAL.cdf(4.5) ** 2,
    ),
    "2 of 3 lifetimes": (
        *(EXP, 3, lambda x: np.median(x, axis=1), {"below": 1e-4}),
        stats.binom(3, EXP.cdf(1e-4)).sf(1),
    ),
    "a bridge of lifetimes": (EXP, 5, bridge, {"below": 0.002}, bridge_fails(EXP.cdf(0.002))),
    "a bridge's state alone": (
        *(stats.bernoulli(0.998), 5, lambda x: 1.0 - bridge(x), {}),
        bridge_fails(0.002),
    ),
    "outside a sphere in 4 dimensions": (
        *(NORMAL, 4, lambda x: np.square(x).sum(axis=1), {"above": 28}),
        stats.chi2(4).sf(28),
    ),
    "3 of 6 Weibull lifetimes": (
        *(WEIBULL, 6, lambda x: np.sort(x, axis=1)[:, 2], {"below": 0.03}),
        stats.binom(6, WEIBULL.cdf(0.03)).sf(2),
    ),
}


def once(name, count):
    warnings.simplefilter("ignore", vr.VRTWarning)
    law, size, model, event, _ = CASES[name]
    asked = {"y": vr.Probability("y", **event) if event else vr.Mean("y")}
    crude = vr.Experiment({"x": vr.Input(law, size=size)}, model, PLAN, asked)
    seed = zlib.crc32(name.encode()) + count
    estimate = vr.advise(crude, seed=seed).best(crude).run(seed)["y"]
    return estimate.value, *estimate.interval(), estimate.reliable


def row(pool, seeds, name):
    exact = CASES[name][-1]
    value, low, high, reliable = np.array(list(pool.map(partial(once, name), range(seeds)))).T
    counts = reliable @ ((exact < low) | (high < exact)), seeds - reliable.sum()
    error = np.sqrt(np.mean(np.square(value / exact - 1)))
    return [name, f"{exact:.1e}", f"{error:.2%}", *(f"{n:.0f} of {seeds}" for n in counts)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    seeds = parser.parse_args().seeds
    with ProcessPoolExecutor(os.cpu_count(), get_context("spawn")) as pool:
        rows = map(partial(row, pool, seeds), CASES)
        table(["event", "chance", "true error, rms", "silent misses", "warned"], rows)
