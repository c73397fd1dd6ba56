"""What tells one experiment from another, across processes and releases.

Functions cannot be compared, and their code may differ harmlessly. So an experiment is known by its
design, by its laws' values at fixed uniforms, and by what a few of its chunks give.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.declared.precision import Precision
from vrtkit.experiments.estimation.summary import Summary
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.facets.making.chain import Specimen
from vrtkit.experiments.facets.terms import Order
from vrtkit.experiments.laws import searched
from vrtkit.experiments.laws.recorded import Recorded

_ROUNDING = 1e-9


def names(facets: Facets, classes: str) -> dict[str, Any]:
    statistics = facets.statistics
    return {
        "inputs": [[name, list(given.shape)] for name, given in facets.inputs.items()],
        "statistics": list(statistics.names),
        "techniques": classes,
        "controls": [statistics.fit, *(control.form for control in statistics.controls)],
        "statistics over the units": [[n, over.name] for n, over in statistics.over_units.items()],
    }


def numbers(facets: Facets) -> dict[str, Array]:
    size, statistics, cells = facets.plan.size, facets.statistics, facets.cells
    plan = [size] if not isinstance(size, Precision) else [size.abs_tol or 0, size.rel_tol or 0]
    plan += [size.confidence, size.max_replications] if isinstance(size, Precision) else []
    asked: list[float] = [
        x
        for own in (statistics.known.totals.values() if statistics.known else ())
        for x in np.ravel(own)
    ]
    for term in facets.columns.terms:
        if isinstance(term, Order):
            asked += [term.p, term.tail]
        elif term.event:
            asked += [term.event.above, term.event.below]
    asked += [
        x for control in statistics.controls for x in (control.mean, control.coefficient or 0)
    ]
    asked += [p for poststrata in statistics.poststrata for p in poststrata.probabilities]
    inputs = [_glimpse(each, name) for each in (facets.crude, facets) for name in facets.inputs]
    plan += [x for tier in facets.tiers for x in (tier.share, tier.cost, len(tier.models))]
    return {
        "plan": np.r_[plan, facets.dependence.members, cells.probability, cells.share],
        "statistics": np.array(asked, dtype=float),
        "inputs": np.concatenate(inputs),
    }


def _glimpse(facets: Facets, name: str) -> Array:
    given = facets.inputs[name]
    law, positions = given.joint
    u = ((np.arange(4 * positions) + 1) * (math.sqrt(5) - 1) / 2 % 1).reshape(positions, 4)
    if isinstance(law, Recorded):
        x = law.values.reshape(-1, 1)
    elif facets.links.is_plain(name):
        x = law.inverter(0, 0)(u[:, : 4 if positions < 1000 else 1])
    else:
        drawn = Specimen(facets.links, np.arange(4))
        x = drawn.law(name).inverter(0, 0)(u) if given.stream else drawn.values(name)
    return np.linspace(1, 2, len(x)) @ x


def trial(facets: Facets) -> Array:
    """An uneven total of each output in the models' trials."""
    tried = (y for model in facets.outputs.models for y in model.trial.outputs.values())
    flat = [np.hstack([np.ravel(getattr(row, "values", row)) for row in y]) for y in tried]
    return np.array([np.linspace(1, 2, len(y)) @ np.abs(y.astype(float)) for y in flat])


def witness(summary: Summary) -> Array:
    """What a chunk gave: each column's extremes, hits and uneven total, on its own scale."""
    count, mean = summary.batches.count.ravel(), summary.batches.mean.reshape(-1, len(summary.low))
    total = (count * np.linspace(1, 2, len(count))) @ np.abs(mean)
    return np.r_[summary.low, summary.high, total, summary.hits, summary.exponent]


def tolerance(facets: Facets) -> float:
    """How far a checkpoint's numbers may be off: by another processor's rounding, as a rule.

    Some hold draws that SciPy found by a search on an approximate cdf. Ours, from the density,
    agree with those to fewer digits.
    """
    laws = (law for x in facets.inputs.values() if x.random for law in x.law.marginals(0))
    return 1e-4 if any(map(searched.is_integrated, laws)) else _ROUNDING


def alike(a: Array, b: Array, within: float = _ROUNDING) -> bool:
    return a.shape == b.shape and bool(np.allclose(a, b, rtol=within, atol=0, equal_nan=True))
