"""The two integrals: E[exp(U)] and π."""

import math
import warnings
from collections.abc import Iterator

import numpy as np

from vrtkit import models
from vrtkit.cases.measures import Runs, covariance
from vrtkit.cases.report import Figure, Row, row
from vrtkit.experiments.basics.frozen import Array
from vrtkit.taxonomy.errors import VRTWarning
from vrtkit.transforms.steps import ea
from vrtkit.transforms.techniques.auxiliary import conditional_expectation, control_variates
from vrtkit.transforms.techniques.correlation import antithetic
from vrtkit.transforms.techniques.stratification import stratified

_PUBLISHED_PI = {
    5: 3.161211,
    10: 3.148751,
    100: 3.141734,
    500: 3.141615,
    1000: 3.141601,
    5000: 3.141593,
}


def exponential(seed: int) -> Iterator[Row | str]:
    problem = models.exponential_integral(20_000)
    experiment, mean = problem.experiment, problem.exact["y"]
    whole = (math.e**2 - 1) / 2 - mean**2
    crude = Runs.of(experiment, "y", seed)
    yield row("E[exp(U)]", crude.mean(), exact=mean)
    yield row("variance", crude.variance(), published=0.2420, exact=whole)
    yield row("variance of two runs' mean", crude.variance(2), published=0.1210, exact=whole / 2)

    paired, within = antithetic()(experiment), math.e - mean**2
    runs, y = Runs.of(paired, "y", seed), paired.sample(seed).outputs["y"]
    ours = covariance(y[0::2], y[1::2])
    yield row("antithetic: covariance in a pair", ours, published=-0.2342, exact=within)
    ours, exact = runs.variance(2), (whole + within) / 2
    yield row("antithetic: variance of a pair's mean", ours, published=0.0039, exact=exact)
    ours, exact = runs.reduction(crude), -100 * within / whole
    yield row("antithetic: % reduction", ours, published=96.7, exact=exact)

    sample, with_u = experiment.sample(seed), 1 - mean / 2
    ours = covariance(sample.outputs["y"], sample.inputs["u"])
    yield row("control U: covariance", ours, published=0.14086, exact=with_u)
    runs, explained = Runs.of(control_variates(["u"])(experiment), "y", seed), 12 * with_u**2
    yield row("control U: variance", runs.variance(), published=0.0039, exact=whole - explained)
    ours, exact = runs.reduction(crude), 100 * explained / whole
    yield row("control U: % reduction", ours, published=98.4, exact=exact)


def _height(u: Array) -> Array:
    return np.sqrt(1 - u * u)


def pi(seed: int) -> Iterator[Row | str]:
    problem = models.quarter_circle(20_000)
    experiment, p = problem.experiment, problem.exact["y"]
    crude, whole = Runs.of(experiment, "y", seed), p * (1 - p)
    yield row("pi/4", crude.mean(), exact=p)
    yield row("indicator: variance", crude.variance(), published=0.1686, exact=whole)

    condition = conditional_expectation("y", given=_height)
    runs, left = Runs.of(condition(experiment), "y", seed), 2 / 3 - p**2
    yield row("conditioned: variance", runs.variance(), published=0.0498, exact=left)
    ours, exact = runs.reduction(crude), 100 * (1 - left / whole)
    yield row("conditioned: % reduction", ours, published=70.44, exact=exact)

    runs = Runs.of((condition >> antithetic())(experiment), "y", seed)
    yield row("conditioned, antithetic: % reduction", runs.reduction(crude))
    control = ea.Define("square", lambda u: u * u) >> control_variates({"square": 1 / 3})
    runs = Runs.of((condition >> control)(experiment), "y", seed)
    # Cov(√(1 − U²), U²) = −π/48 and Var(U²) = 4/45.
    exact = 100 * (1 - (left - (math.pi / 48) ** 2 * 45 / 4) / whole)
    yield row("conditioned, control U^2: % reduction", runs.reduction(crude), exact=exact)

    for strata, published in _PUBLISHED_PI.items():
        technique = condition >> stratified("u", strata) >> antithetic()
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Some strata have only one", VRTWarning)
            runs = Runs.of(technique(models.quarter_circle(2 * strata).experiment), "y", seed)
        values = 4 * runs.values
        ours = Figure(values[0], values.std(ddof=1))
        yield row(f"pi, antithetic in {strata:,} strata", ours, published=published, exact=math.pi)
    yield (
        "Each value of pi is a single run. One pair in a stratum cannot show its own error, so "
        "that is the spread of independent runs."
    )
