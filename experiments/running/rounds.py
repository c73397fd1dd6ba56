"""Rounds of a run, until its plan is met."""

from __future__ import annotations

import math
import re
import time
from collections.abc import Callable, Mapping
from contextlib import suppress

import numpy as np
from attrs import evolve

from vrtkit.experiments.basics.frozen import Array, FrozenMap
from vrtkit.experiments.basics.notices import Notice, condensed
from vrtkit.experiments.declared.precision import Precision
from vrtkit.experiments.estimation.estimate import Estimate, gathered
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.running import limits
from vrtkit.experiments.running.driver import Driver
from vrtkit.experiments.running.pilots import Pilots
from vrtkit.experiments.running.results import Result
from vrtkit.experiments.running.run import Estimates, Run
from vrtkit.experiments.sampling.layout import RANDOMISATIONS, Layout
from vrtkit.experiments.sampling.seeds import Seeds
from vrtkit.experiments.sampling.tiers import allotting
from vrtkit.experiments.uniforms.generated import habits
from vrtkit.taxonomy.errors import ModelError

# Stopping on a variance estimated from few units favours the runs that underestimate it.
_FIRST_UNITS, _FIRST_SLOW_UNITS, _FIRST_PER_CELL = 1024, 128, 32
_FIRST_PART = 8
_SO_FAR = "Its .result has the run so far."
_GO_ON = 'A run with on_failure="count" counts failures and goes on.'

# It gets what the run has found, the factor by which the variance is still to fall, and the seconds
# so far. It returns how much of the plan has gone elsewhere.
Interlude = Callable[[Estimates, float, float], int]


def run(
    facets: Facets,
    pilots: Pilots,
    driver: Driver,
    notices: list[Notice],
    started: float,
    between: Interlude | None = None,
) -> Result:
    """Run facets that the pilots have settled. The result's warnings begin with `notices`.

    `between` is called before each further round.
    """
    from vrtkit.experiments.kernels import compiling

    known = evolve(pilots.findings, notices=[*notices, *pilots.notices])
    most, size = limits.budget(facets), facets.plan.size
    budget = (most - pilots.spent) // facets.runs
    layout = first_layout(facets, budget)
    for points, (_, dimensions) in facets.wiring.generated.items():
        known.notices += habits(points, int(layout.counts.max()), dimensions)
    if compiling.is_off():
        known.notices += [Notice("NUMBA_DISABLE_JIT is set, so the run is far slower than usual.")]
    main = Run(facets, Seeds(pilots.seed), layout, budget, pilots.spent, driver)
    found = None
    try:
        found = main.finish().estimates(known)
        while growth := _growth(facets, found):
            spent = between(found, growth, time.perf_counter() - started) if between else 0
            larger = allotting.grown(
                main.layout, growth, budget - spent // facets.runs, _parts(size, found)
            )
            if larger is None:
                found = main.estimates(known, selected=False) if layout.randomisations else found
                if isinstance(size, Precision):
                    found.notices.extend(_unmet(size, found.by_name, most))
                break
            main.extend(found, larger)
            found = main.estimates(known)
    except ModelError as error:
        if error.replication is not None:
            with suppress(ModelError):
                found = main.estimates(known) if main.stop_before(error.replication) else found
            error.result = found and _result(facets, pilots, _stopped(found), started)
            countable = error.__cause__ or re.search(r" as (NaN|infinity)|missing", str(error))
            more = [_SO_FAR] * bool(found) + [_GO_ON] * bool(countable and not facets.tolerant)
            error.args = (" ".join([str(error), *more]),)
        raise
    return _result(facets, pilots, found, started)


def _stopped(found: Estimates) -> Estimates:
    text = "The run stopped at a failure. These estimates are from before it, given success."
    doubted = {name: evolve(estimate, reliable=False) for name, estimate in found.by_name.items()}
    return evolve(found, by_name=doubted, notices=[Notice(text), *found.notices])


def _result(facets: Facets, pilots: Pilots, found: Estimates, started: float) -> Result:
    elements, texts = facets.elements, dict.fromkeys(notice.text for notice in found.notices)
    estimates = (
        (
            name,
            gathered(
                [found.by_name[each] for each in elements.names(name)],
                elements.shapes.get(name, ()),
            ),
        )
        for name in facets.statistics.names
    )
    layout = found.layout
    allowed = layout.by_tier(layout.allocation * layout.costs).sum(axis=0).astype(int) * facets.runs
    allowed[np.argmax(allowed)] += layout.cost * facets.runs - allowed.sum() - found.spared
    return Result(
        FrozenMap(estimates),
        int(allowed.sum()) + pilots.spent,
        pilots.spent,
        tuple(allowed.tolist()),
        pilots.seed,
        time.perf_counter() - started,
        tuple(condensed(texts) if elements.shapes else texts),
        found.failures,
        regions=tuple(pilots.findings.regions),
        levels=found.tiers,
    )


def _adapts(facets: Facets) -> bool:
    """Whether a count is run in rounds: pilots cannot show what points or strata do for a tier."""
    return len(facets.tiers) > 1 and bool(facets.dependence.point_sets or facets.plan.axes)


def first_layout(facets: Facets, budget: int) -> Layout:
    if isinstance(facets.plan.size, Precision):
        first = _first_round(facets)
    else:
        first = budget // _FIRST_PART if _adapts(facets) else budget
    one_each = sum(tier.cost for tier in facets.tiers) * len(facets.cells)
    least = (
        one_each * facets.dependence.members * (facets.dependence.randomisations or RANDOMISATIONS)
    )
    return allotting.first(facets, min(budget, max(first, math.ceil(2 * least))))


def _parts(size: int | Precision, found: Estimates) -> Array:
    """Each cell's part in the variance. The statistics that are furthest from done count most."""
    shares = [
        own
        / own.sum()
        * (1 if isinstance(size, int) else min(_excess(size, found.by_name[n]), 1e9) ** 4)
        for n, own in found.parts.items()
        if own.any()
    ]
    return sum(shares, np.zeros(len(found.layout.counts)))


def _first_round(facets: Facets) -> int:
    dependence, batches = facets.dependence, facets.steady.batches
    units = max(
        _FIRST_UNITS if facets.vectorized else _FIRST_SLOW_UNITS,
        _FIRST_PER_CELL * len(facets.cells),
    )
    sets = 2 * (dependence.randomisations or RANDOMISATIONS) if dependence.point_sets else 1
    return max(-(-units // batches), sets * len(facets.cells)) * dependence.members


def _excess(precision: Precision, estimate: Estimate) -> float:
    """The half-width over the half-width allowed."""
    low, high = estimate.interval(precision.confidence)
    half = (high - low) / 2
    allowed = max(precision.abs_tol or 0, (precision.rel_tol or 0) * abs(estimate.value))
    return half / allowed if allowed > 0 else math.inf if half else 0.0


def _growth(facets: Facets, found: Estimates) -> float:
    """The factor by which the variance should fall, or 0 if it is done."""
    if not isinstance(precision := facets.plan.size, Precision):
        return math.inf if _adapts(facets) else 0.0
    excess = max(_excess(precision, estimate) for estimate in found.by_name.values())
    least = 2.0 if any(notice.curable for notice in found.notices) else 0.0
    return least if excess <= 1 else max(excess * excess, least)


def _unmet(precision: Precision, estimates: Mapping[str, Estimate], budget: int) -> list[Notice]:
    notices = []
    for name, estimate in estimates.items():
        excess = _excess(precision, estimate)
        if excess <= 1:
            continue
        low, high = estimate.interval(precision.confidence)
        if low <= 0 <= high and precision.abs_tol is None:
            advice = "A mean of 0 meets no relative tolerance: give an absolute one, abs_tol."
        else:
            advice = "Raise max_replications, loosen the tolerance or reduce the variance."
        notices.append(
            Notice(
                f"{name!r} did not reach its precision within the budget of {budget:,} "
                f"replications: the half-width is {(high - low) / 2:.3g}. {advice}"
            )
        )
    return notices
