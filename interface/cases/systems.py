"""Systems of parts: reliability structures, two machines and a project."""

from collections.abc import Iterator

import numpy as np

from vrtkit import models
from vrtkit.cases.measures import Runs, estimate
from vrtkit.cases.report import Row, row
from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.systems import difference
from vrtkit.models.reliability import connected
from vrtkit.transforms.techniques.auxiliary import conditional_expectation, control_variates
from vrtkit.transforms.techniques.correlation import (
    antithetic,
    common_random_numbers,
    latin_hypercube,
)

_CHANCES = (0.9, 0.8, 0.7, 0.6, 0.5)


def _given_the_rest(state: Array) -> Array:
    """The chance that the bridge works, given every component but the last."""
    down, up = (
        connected(np.column_stack([state[:, :-1], np.full(len(state), last)]))["works"]
        for last in (0, 1)
    )
    return (1 - _CHANCES[-1]) * down + _CHANCES[-1] * up


def reliability(seed: int) -> Iterator[Row | str]:
    structures = {
        "series": models.series,
        "parallel": models.parallel,
        "3 of 5": models.k_of_n,
        "bridge": models.bridge,
    }
    for name, model in structures.items():
        problem = model(500_000, p=_CHANCES)
        ours = estimate(problem.experiment.run(seed)["reliability"])
        yield row(f"{name}: reliability", ours, exact=problem.exact["reliability"])

    problem = models.bridge(10_000, p=_CHANCES)
    crude, exact = Runs.of(problem.experiment, "reliability", seed), problem.exact["reliability"]
    yield row("bridge: variance", crude.variance(), exact=exact * (1 - exact))
    condition = conditional_expectation("works", given=_given_the_rest)
    techniques = {
        "antithetic": antithetic(),
        "control on the number working": control_variates(["state"]),
        "conditioned on four": condition,
        "conditioned, antithetic": condition >> antithetic(),
    }
    for name, technique in techniques.items():
        runs = Runs.of(technique(problem.experiment), "reliability", seed)
        yield row(f"bridge, {name}: reliability", runs.mean(), exact=exact)
        yield row(f"bridge, {name}: % reduction", runs.reduction(crude))
    yield f"The components work with probabilities {', '.join(map(str, _CHANCES))}."


def scheduling(seed: int) -> Iterator[Row | str]:
    longest, shortest = (models.job_scheduling(policy=p) for p in ("longest", "shortest"))
    both = difference(longest.experiment, shortest.experiment)
    exact = longest.exact["makespan"] - shortest.exact["makespan"]
    crude = Runs.of(both, "makespan", seed)
    common = Runs.of(common_random_numbers()(both), "makespan", seed)
    for name, runs in {"independent jobs": crude, "the same jobs": common}.items():
        yield row(f"{name}: longest first - shortest first", runs.mean(), exact=exact)
        yield row(f"{name}: variance", runs.variance())
    yield row("% reduction", common.reduction(crude))
    yield "There are six jobs, each uniform on (0, 1)."


def activity_network(seed: int) -> Iterator[Row | str]:
    problem = models.activity_network()
    techniques = {
        "antithetic": antithetic(),
        "control on the total duration": control_variates(["duration"]),
        "Latin hypercube": latin_hypercube(),
    }
    crude = Runs.of(problem.experiment, "time", seed)
    late = Runs(crude.results, "late")
    yield row("mean time", crude.mean(), exact=problem.exact["time"])
    yield row("P(late)", late.mean(), exact=problem.exact["late"])
    for name, technique in techniques.items():
        runs = Runs.of(technique(problem.experiment), "time", seed)
        yield row(f"{name}: mean time", runs.mean(), exact=problem.exact["time"])
        yield row(f"{name}: % reduction", runs.reduction(crude))
