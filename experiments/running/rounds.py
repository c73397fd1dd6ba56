"""Rounds of a run, until its plan is met."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping

from vrtkit.experiments.basics.frozen import FrozenMap
from vrtkit.experiments.basics.notices import Notice
from vrtkit.experiments.declared.precision import Precision
from vrtkit.experiments.estimation.estimate import Estimate
from vrtkit.experiments.facets.facets import Facets
from vrtkit.experiments.running import limits
from vrtkit.experiments.running.driver import Driver
from vrtkit.experiments.running.pilots import Pilots
from vrtkit.experiments.running.results import Result
from vrtkit.experiments.running.run import Run
from vrtkit.experiments.sampling.layout import RANDOMISATIONS, Layout
from vrtkit.experiments.sampling.seeds import Seeds
from vrtkit.experiments.uniforms.generated import habits

# Stopping on a variance estimated from few units favours the runs that underestimate it.
_FIRST_UNITS, _FIRST_SLOW_UNITS, _FIRST_PER_CELL = 1024, 128, 32


def run(
    facets: Facets, pilots: Pilots, driver: Driver, known: list[Notice], started: float
) -> Result:
    """Run facets that the pilots have settled. The result's warnings begin with those `known`."""
    budget, size = limits.budget(facets) - pilots.spent, facets.plan.size
    first = min(budget, _first_round(facets)) if isinstance(size, Precision) else budget
    layout = Layout.first(facets, first)
    for points, (_, dimensions) in facets.wiring.generated.items():
        known = [*known, *habits(points, int(layout.counts.max()), dimensions)]
    main = Run(facets, Seeds(pilots.seed), layout, budget, pilots.spent, driver)
    estimates, notices = main.estimates(known)
    while isinstance(size, Precision) and (growth := _growth(size, estimates, notices)):
        larger = main.layout.grown(growth, budget)
        if larger is None:
            notices += _unmet(size, estimates, budget + pilots.spent)
            break
        main.extend(larger)
        estimates, notices = main.estimates(known)
    return Result(
        FrozenMap(estimates),
        main.layout.replications + pilots.spent,
        pilots.spent,
        tuple(main.layout.allocation.tolist()),
        pilots.seed,
        time.perf_counter() - started,
        tuple(dict.fromkeys(notice.text for notice in notices)),
    )


def _first_round(facets: Facets) -> int:
    dependence, batches = facets.dependence, facets.plan.steady.batches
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


def _growth(
    precision: Precision, estimates: Mapping[str, Estimate], notices: list[Notice]
) -> float:
    """The factor by which the variance should fall, or 0 if it is done."""
    excess = max(_excess(precision, estimate) for estimate in estimates.values())
    least = 2.0 if any(notice.curable for notice in notices) else 0.0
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
