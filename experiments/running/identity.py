"""What tells one experiment from another, across processes and releases.

Functions cannot be compared, and their code may differ harmlessly. So an experiment is known by its
design, by its laws' values at fixed uniforms, and by what a few of its chunks give.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.estimation.summary import Summary
from vrtkit.experiments.facets.allocation import Precision
from vrtkit.experiments.facets.marginals import Input
from vrtkit.experiments.facets.terms import Order
from vrtkit.experiments.laws.recorded import Recorded

if TYPE_CHECKING:
    from vrtkit.experiments.experiment import Experiment


def names(experiment: Experiment) -> dict[str, Any]:
    statistics = experiment.statistics
    return {
        "inputs": [[name, list(given.shape)] for name, given in experiment.inputs.items()],
        "statistics": list(statistics.names),
        "techniques": "".join(step.kind for step in experiment.steps),
        "controls": [statistics._fit, *(control.form for control in statistics._controls)],
    }


def numbers(experiment: Experiment) -> dict[str, Array]:
    size, statistics, cells = experiment.plan.size, experiment.statistics, experiment._cells
    plan = [size] if not isinstance(size, Precision) else [size.abs_tol or 0, size.rel_tol or 0]
    plan += [size.confidence, size.max_replications] if isinstance(size, Precision) else []
    asked: list[float] = [*(statistics._known.totals.values() if statistics._known else ())]
    for term in experiment._columns.terms:
        if isinstance(term, Order):
            asked += [term.p, term.tail]
        elif term.event:
            asked += [term.event.above, term.event.below]
    asked += [
        x for control in statistics._controls for x in (control.mean, control.coefficient or 0)
    ]
    asked += [p for poststrata in statistics._poststrata for p in poststrata.probabilities]
    inputs = (*experiment._crude.inputs.values(), *experiment.inputs.values())
    return {
        "plan": np.r_[plan, experiment.dependence._members, cells.probability, cells.share],
        "statistics": np.array(asked, dtype=float),
        "inputs": np.concatenate([_glimpse(given) for given in inputs]),
    }


def _glimpse(given: Input) -> Array:
    law, positions = given._joint
    if isinstance(law, Recorded):
        x = law.values.reshape(-1, 1)
    else:
        u = ((np.arange(4 * positions) + 1) * (math.sqrt(5) - 1) / 2 % 1).reshape(positions, 4)
        x = law.inverter(0, 0)(u[:, : 4 if positions < 1000 else 1])
    return np.linspace(1, 2, len(x)) @ x


def witness(summary: Summary) -> Array:
    """What a chunk gave: each column's extremes, hits and uneven total, on its own scale."""
    count, mean = summary.batches.count.ravel(), summary.batches.mean.reshape(-1, len(summary.low))
    total = (count * np.linspace(1, 2, len(count))) @ np.abs(mean)
    return np.r_[summary.low, summary.high, total, summary.hits, summary.exponent]


def alike(a: Array, b: Array) -> bool:
    """Equal up to the rounding of another processor."""
    return a.shape == b.shape and bool(np.allclose(a, b, rtol=1e-9, atol=0, equal_nan=True))
