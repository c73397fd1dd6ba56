"""Variances, correlations and reductions as figures with standard errors of their own."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from attrs import frozen

from vrtkit.cases.report import Figure
from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.estimation.estimate import Estimate
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.running.results import Result

_SECTIONS = 50
_RUNS = 20


def estimate(found: Estimate) -> Figure:
    return Figure(found.value, found.stderr)


def average(values: Array) -> Figure:
    return Figure(values.mean(), values.std(ddof=1) / math.sqrt(len(values)))


def sectioned(function: Callable[..., Any], *columns: Array) -> Figure:
    """A smooth function of independent rows, with the error of a jackknife over sections.

    Leaving a section out, unlike taking it alone, works when a section has only a few rows.
    """
    section = np.arange(len(columns[0])) * _SECTIONS // len(columns[0])
    rests = [function(*(column[section != k] for column in columns)) for k in range(_SECTIONS)]
    return Figure(function(*columns), math.sqrt((_SECTIONS - 1) * np.var(rests)))


def variance(values: Array) -> Figure:
    return sectioned(lambda each: each.var(ddof=1), values)


def correlation(a: Array, b: Array) -> Figure:
    return sectioned(lambda a, b: np.corrcoef(a, b)[0, 1], a, b)


def covariance(a: Array, b: Array) -> Figure:
    return sectioned(lambda a, b: np.cov(a, b)[0, 1], a, b)


@frozen
class Runs:
    """One statistic in independent runs, whose spread shows how well its variance is known."""

    results: tuple[Result, ...]
    name: str

    @classmethod
    def of(cls, experiment: Experiment, name: str, seed: int) -> "Runs":
        seeds = np.random.SeedSequence(seed).generate_state(_RUNS).tolist()
        return cls(tuple(map(experiment.run, seeds)), name)

    @property
    def values(self) -> Array:
        return np.array([result[self.name].value for result in self.results])

    @property
    def variances(self) -> Array:
        return np.array([r.replications * r[self.name].stderr ** 2 for r in self.results])

    def mean(self) -> Figure:
        errors = [result[self.name].stderr for result in self.results]
        return Figure(self.values.mean(), math.hypot(*errors) / len(errors))

    def variance(self, replications: float = 1) -> Figure:
        """The variance of an estimate from so many replications, at the runs' own efficiency."""
        return average(self.variances / replications)

    def reduction(self, crude: "Runs") -> Figure:
        """The percentage of the crude variance that is gone. Both must have had the same seed."""
        new, old = self.variances, crude.variances
        ratio = new.mean() / old.mean()
        return Figure(100 * (1 - ratio), average(100 * (new - ratio * old) / old.mean()).stderr)
