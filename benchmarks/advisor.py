"""The advisor, given only the crude experiment, against hand-made compositions and against crude.

A gain is the crude variance over the mean of the runs' squared standard errors, for the same
plan. The advisor's pilots are taken out of its plan. The hand-made figure is the best of a
grid of compositions that need no further knowledge, chosen on one set of seeds and measured on
another. The last four models are made to defeat AV, CRN, IS, and everything.
"""

import argparse
import json
import os
import warnings
import zlib
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial, reduce
from itertools import product
from multiprocessing import get_context
from operator import rshift
from pathlib import Path

from timing import one_core, table

one_core()

import numpy as np  # noqa: E402
from scipy import stats  # noqa: E402

import vrtkit as vr  # noqa: E402
from vrtkit import models  # noqa: E402

EXP = stats.expon


def symmetric():
    inputs = {"u": vr.Input(stats.uniform(), size=6)}
    experiment = vr.Experiment(inputs, lambda u: np.square(u - 0.5).sum(axis=1) ** 2, 10_000)
    return models.Problem(experiment, {"y": 6 / 80 + 30 / 144})


def opposed():
    inputs = {"x": vr.Input(stats.norm(), size=5)}
    up, down = (
        vr.Experiment(inputs, lambda x, s=s: np.exp(s * x.sum(axis=1)), 10_000) for s in (0.2, -0.1)
    )
    return models.Problem(vr.difference(up, down), {"y": np.exp(0.1) - np.exp(0.025)})


def two_tails():
    asked = {"p": vr.Probability("y", above=4)}
    experiment = vr.Experiment({"x": stats.norm()}, lambda x: np.abs(x), 100_000, asked)
    return models.Problem(experiment, {"p": 2 * stats.norm.sf(4)})


def noise():
    inputs = {"u": vr.Input(stats.uniform(), size=12)}
    experiment = vr.Experiment(
        inputs, lambda u: 1 + np.sin(2000 * np.pi * u.sum(axis=1) + np.pi / 4), 10_000
    )
    return models.Problem(experiment, {"y": 1})


# Each problem, and the proposals that the hand-made grid tries on it.
PROBLEMS = {
    "exponential_integral": (models.exponential_integral, [vr.exponential_tilting("u", tilt=0.8)]),
    "quarter_circle": (models.quarter_circle, []),
    "series": (models.series, []),
    "parallel": (models.parallel, []),
    "k_of_n": (models.k_of_n, []),
    "bridge": (models.bridge, []),
    "job_scheduling": (models.job_scheduling, []),
    "activity_network": (models.activity_network, []),
    "queue": (models.queue, []),
    "time_in_system": (models.time_in_system, []),
    "infinite_server_queue": (models.infinite_server_queue, []),
    "finite_capacity_queue": (models.finite_capacity_queue, []),
    "nonhomogeneous_queue": (models.nonhomogeneous_queue, []),
    "asian_call": (models.asian_call, []),
    "simpy_queue": (models.simpy_queue, []),
    "delay_tail": (
        models.delay_tail,
        [
            vr.importance_sampling({"arrival": EXP(scale=0.5), "service": EXP(scale=s)})
            for s in (1, 1.3)
        ],
    ),
    "binomial_tail": (models.binomial_tail, [vr.exponential_tilting("x", mean=16)]),
    "exponential_tail": (models.exponential_tail, [vr.exponential_tilting("x", mean=40)]),
    "conditional_tail": (models.conditional_tail, [vr.exponential_tilting("x", tilt=0.14)]),
    "symmetric output": (symmetric, []),
    "opposed systems": (opposed, []),
    "two tails": (
        two_tails,
        [vr.importance_sampling({"x": vr.Mixture([stats.norm(-4.2), stats.norm(4.2)])})],
    ),
    "pure noise": (noise, []),
}
RARE = ("delay_tail", "binomial_tail", "exponential_tail", "conditional_tail", "two tails")
SLOW = {"simpy_queue": 2}  # the factor by which such a model gets fewer seeds


def by_hand(name, experiment):
    inputs, proposals = experiment.inputs, PROBLEMS[name][1]
    arrays = [each for each, given in inputs.items() if given.shape]
    turns = [
        reduce(rshift, map(make, arrays), vr.identity())
        for make in (vr.principal_components, vr.brownian_bridge)
    ]
    none, sobol, first = vr.identity(), vr.sobol(), next(iter(inputs))
    designs = [none, vr.antithetic(), vr.latin_hypercube(), sobol, sobol >> vr.antithetic()]
    designs += [turn >> sobol for turn in turns if arrays] + [
        vr.stratified(first, allocation="neyman")
    ]
    laws = proposals if name in RARE else [none, *proposals]
    controls = [none] if name in RARE else [none, vr.control_variates(list(inputs))]
    return [law >> design >> control for law, design, control in product(laws, designs, controls)]


def crude_variance(problem, statistic, name):
    """That of one replication. A crude run cannot show it for a rare event."""
    if name not in RARE:
        result = vr.sa.Resize(20 * problem.experiment.plan.size // SLOW.get(name, 1))(
            problem.experiment
        ).run(0)
        return result[statistic].stderr ** 2 * result.replications
    p = problem.exact["p"]
    if statistic == "p":
        return p * (1 - p)
    sums = PROBLEMS[name][1][0](problem.experiment).sample(0).outputs
    weights = np.exp(sums["log ratio of x"]) * (sums["sum"] > 62)
    return np.average((sums["sum"] - problem.exact[statistic]) ** 2, weights=weights) / p


def measure(name, seeds):
    warnings.simplefilter("ignore", vr.VRTWarning)
    problem, seeds = PROBLEMS[name][0](), max(seeds // SLOW.get(name, 1), 2)
    crude, statistic = problem.experiment, problem.experiment.statistics.names[0]
    exact, plan = problem.exact[statistic], crude.plan.size
    baseline = crude_variance(problem, statistic, name) / plan

    def variance(technique, chosen):
        better = technique(crude)
        return np.mean([better.run(seed)[statistic].stderr ** 2 for seed in chosen])

    tried = {}
    for technique in by_hand(name, crude):
        with suppress(vr.CompositionError):
            tried[technique] = variance(technique, range(4))
    winner = min(tried, key=tried.get)
    hand = variance(winner, range(10, 10 + max(seeds // 4, 2)))

    estimates, picks = [], []
    for seed in (zlib.crc32(name.encode()) + count for count in range(seeds)):
        advice = vr.advise(crude, seed=seed)
        better = (vr.sa.Resize(plan - advice.replications) >> advice.best)(crude)
        estimates.append(better.run(seed)[statistic])
        picks.append(advice.ranking[0].name if advice.best.steps else "crude")
    variances = np.array([estimate.stderr**2 for estimate in estimates])
    ends = np.array([estimate.interval() for estimate in estimates])
    missed = ~((ends[:, 0] - 1e-12 * exact <= exact) & (exact <= ends[:, 1] + 1e-12 * exact))
    trusted = np.array([estimate.reliable for estimate in estimates])
    return {
        "model": name,
        "runs": seeds,
        "hand": baseline / max(hand, 1e-300),
        "hand's technique": str(winner),
        "advised": baseline / max(variances.mean(), 1e-300),
        "true": baseline / max(np.mean([(e.value - exact) ** 2 for e in estimates]), 1e-300),
        "silent": int((missed & trusted).sum()),
        "warned": int((~trusted).sum()),
        "usual pick": max(set(picks), key=picks.count),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=list(PROBLEMS))
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--json", type=Path, help="also write every figure here")
    options, found = parser.parse_args(), []

    def rows(results):
        for row in results:
            found.append(row)
            gains = [f"{row[key]:.3g}" for key in ("hand", "advised", "true")]
            counts = [f"{row[key]} of {row['runs']}" for key in ("silent", "warned")]
            yield [
                row["model"],
                *gains,
                f"{row['advised'] / row['hand']:.2f}",
                *counts,
                row["usual pick"],
            ]

    header = ["model", "gain by hand", "gain as advised", "by true errors", "advised over hand"]
    with ProcessPoolExecutor(os.cpu_count(), get_context("spawn")) as pool:
        results = pool.map(partial(measure, seeds=options.seeds), options.models)
        table([*header, "silent misses", "warned", "usual advice"], rows(results))
    near = sum(row["advised"] >= row["hand"] / 2 for row in found)
    trusted = sum(row["runs"] - row["warned"] for row in found)
    print(f"\nWithin 2× of the hand-made on {near} of {len(found)} models.")
    coverage = 1 - sum(row["silent"] for row in found) / trusted
    print(f"Coverage of the runs that do not warn: {coverage:.1%}.")
    if options.json:
        options.json.write_text(json.dumps({"version": 1, "models": found}))


if __name__ == "__main__":
    main()
