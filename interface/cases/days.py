"""Queues that run for a day: strata by the kind of day, and the work as a control."""

import math
from collections.abc import Iterator

import numpy as np

from vrtkit import models
from vrtkit.cases.measures import Runs, average
from vrtkit.cases.report import Row, row
from vrtkit.transforms.techniques.auxiliary import control_variates
from vrtkit.transforms.techniques.stratification import stratified


def infinite_server(seed: int) -> Iterator[Row | str]:
    problem = models.infinite_server_queue(1_000)
    experiment, mean = problem.experiment, problem.exact["unfinished"]
    # On either kind of day the count is Poisson, so its variance is its mean.
    ordinary, good = (rate * -math.expm1(-10) for rate in (4, 12))
    crude = Runs.of(experiment, "unfinished", seed)
    yield row("unfinished services", crude.mean(), published=8, exact=mean)
    exact = (mean + (good - ordinary) ** 2 / 4) / 2
    yield row("variance of two runs' mean", crude.variance(2), published=12, exact=exact)
    ours = Runs.of(stratified("good")(experiment), "unfinished", seed).variance(2)
    yield row("stratified: variance of two runs' mean", ours, published=4, exact=mean / 2)

    runs = Runs.of(stratified("good", allocation="neyman")(experiment), "unfinished", seed)
    ours = average(np.array([r.allocation[1] / sum(r.allocation) for r in runs.results]))
    exact = math.sqrt(good) / (math.sqrt(good) + math.sqrt(ordinary))
    yield row("Neyman allocation: share of good days", ours, published=0.634, exact=exact)


def finite_capacity(seed: int) -> Iterator[Row | str]:
    problem = models.finite_capacity_queue(2_000)
    experiment, exact = problem.experiment, problem.exact["lost"]
    crude = Runs.of(experiment, "lost", seed)
    yield row("customers lost", crude.mean(), exact=exact)
    for allocation in ("proportional", "neyman"):
        runs = Runs.of(stratified("day", allocation=allocation)(experiment), "lost", seed)
        yield row(f"{allocation.capitalize()} allocation: lost", runs.mean(), exact=exact)
        yield row(f"{allocation.capitalize()} allocation: % reduction", runs.reduction(crude))


def nonhomogeneous(seed: int) -> Iterator[Row | str]:
    problem = models.nonhomogeneous_queue(2_000)
    control = control_variates({"work": problem.exact["work"]})
    crude = Runs.of(problem.experiment, "time", seed)
    runs = Runs.of(control(problem.experiment), "time", seed)
    yield row("total time", crude.mean(), exact=problem.exact["time"])
    yield row("control on the work: total time", runs.mean(), exact=problem.exact["time"])
    yield row("control on the work: % reduction", runs.reduction(crude))
