"""Rare events, reached by exponential tilting."""

import math
from collections.abc import Iterator

import numpy as np

from vrtkit import models
from vrtkit.cases.measures import Runs, average, estimate
from vrtkit.cases.report import Figure, Row, row
from vrtkit.experiments.basics.frozen import Array
from vrtkit.transforms.techniques.auxiliary import conditional_expectation
from vrtkit.transforms.techniques.correlation import sobol
from vrtkit.transforms.techniques.importance import exponential_tilting, importance_sampling


def binomial(seed: int) -> Iterator[Row | str]:
    from scipy import stats

    problem = models.binomial_tail(10_000)
    tilted, p = exponential_tilting("x", mean=16)(problem.experiment), problem.exact["p"]
    chance = np.mean(tilted.inputs["x"].distribution.mean())
    yield row("tilted chance of a success", Figure(chance), published=0.8, exact=16 / 20)
    odds = Figure(chance / (1 - chance) / (0.4 / 0.6))
    yield row("best tilt, exp(t)", odds, published=6, exact=(16 / 4) / (0.4 / 0.6))

    runs, counts = Runs.of(tilted, "p", seed), np.arange(16, 21)
    yield row("P(S >= 16)", runs.mean(), published=0.000317, exact=p)
    crude, proposal = (stats.binom.pmf(counts, 20, each) for each in (0.4, 0.8))
    exact = (crude**2 / proposal).sum() - p**2
    yield row("tilted: variance", runs.variance(), published=2.9131e-7, exact=exact)
    result = models.binomial_tail(1_000_000).experiment.run(seed)
    found = result["p"]
    ours = Figure(result.replications * found.stderr**2, (1 - 2 * found.value) * found.stderr)
    yield row("crude: variance", ours, published=3.169e-4, exact=p * (1 - p))
    yield "The published variance under tilting is an upper bound."


def conditional(seed: int) -> Iterator[Row | str]:
    problem = models.conditional_tail(200_000)
    tilted = exponential_tilting("x", tilt=0.14)(problem.experiment)
    ours = average(tilted.sample(seed).outputs["sum"])
    exact = sum(1 / (1 / mean - 0.14) for mean in (3, 4, 5, 6))
    yield row("E[S] under the tilt 0.14", ours, published=68.43, exact=exact)
    result = tilted.run(seed)
    yield row("P(S > 62)", estimate(result["p"]), exact=problem.exact["p"])
    yield row("E[S | S > 62]", estimate(result["mean"]), exact=problem.exact["mean"])


def _given_nine(x: Array) -> Array:
    return np.asarray(np.exp(np.minimum(x[:, :9].sum(axis=1) - 40, 0)))


def exponential(seed: int) -> Iterator[Row | str]:
    from scipy import stats

    problem = models.exponential_tail(15_000)
    experiment, p = problem.experiment, problem.exact["p"]
    runs = Runs.of(exponential_tilting("x", mean=40)(experiment), "p", seed)
    yield row("tilted: P(S > 40)", runs.mean(), exact=p)
    # The weight is 4¹⁰·exp(−3S/4), so the second moment is another gamma tail.
    square = (4 / 1.75) ** 10 * stats.gamma.sf(1.75 * 40, 10)
    ours, exact = runs.variance((p / 100) ** 2), 100**2 * (square / p**2 - 1)
    yield row("tilted: replications for a 1% standard error", ours, exact=exact)

    # The tenth term is integrated out, so tilting it would only add noise to the weight.
    nine = importance_sampling({"x": stats.expon(scale=[4] * 9 + [1])})
    technique = nine >> conditional_expectation("p", given=_given_nine) >> sobol()
    runs = Runs.of(technique(experiment), "p", seed)
    yield row("tilted, conditioned, Sobol: P(S > 40)", runs.mean(), exact=p)
    ours = runs.variance((p / 100) ** 2)
    yield row("tilted, conditioned, Sobol: replications for 1%", ours, about=15_000)


def delay(seed: int) -> Iterator[Row | str]:
    problem = models.delay_tail(500_000)
    p = problem.exact["p"]
    longer = exponential_tilting("service", tilt=0.7)
    sooner = exponential_tilting("arrival", tilt=-0.4)
    found = (longer >> sooner)(problem.experiment).run(seed)["p"]
    yield row("P(the tenth delay > 8)", estimate(found), exact=p)
    yield "Service times are tilted by 0.7, and interarrival times by -0.4."
    yield f"A crude run as long has a standard error of {math.sqrt(p * (1 - p) / 500_000):.2g}."
