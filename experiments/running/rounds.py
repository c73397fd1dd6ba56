"""Running an experiment: pilots, then rounds until the plan is met. It knows facets only."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from typing import TYPE_CHECKING

from vrtkit.experiments.basics.frozen import FrozenMap
from vrtkit.experiments.basics.notices import Notice
from vrtkit.experiments.facets.allocation import Precision
from vrtkit.experiments.facets.rules import conflicts
from vrtkit.experiments.pilot import Pilot
from vrtkit.experiments.running import limits
from vrtkit.experiments.running.driver import Driver
from vrtkit.experiments.running.results import Estimate, Result, Sample
from vrtkit.experiments.running.run import Job, draw
from vrtkit.experiments.sampling.layout import RANDOMISATIONS, Layout
from vrtkit.experiments.sampling.seeds import Seed, Seeds, resolve
from vrtkit.taxonomy.errors import DefinitionError

if TYPE_CHECKING:
    from vrtkit.experiments.experiment import Experiment

# Stopping on a variance estimated from few units favours the runs that underestimate it.
_FIRST_UNITS, _FIRST_SLOW_UNITS, _FIRST_PER_CELL = 1024, 128, 32
# What a pilot takes a Precision plan's size to be, since that is not yet known.
_TYPICAL_PLAN = 20_000


def run(experiment: Experiment, seed: Seed, driver: Driver | None = None) -> Result:
    started, driver = time.perf_counter(), driver or Driver()
    seed = resolve(driver.checkpoint.seed if driver.checkpoint and seed is None else seed)
    if driver.checkpoint:
        driver.checkpoint.confirm(seed)
    experiment, pilot = _tuned(experiment, seed, driver)
    budget, size = limits.budget(experiment) - pilot._spent, experiment.plan.size
    first = min(budget, _first_round(experiment)) if isinstance(size, Precision) else budget
    layout = Layout.first(experiment, first)
    job = Job(experiment, Seeds(seed), layout, budget, pilot._spent, driver)
    known = [*conflicts.doubts(experiment), *pilot._notices]
    estimates, notices = job.estimates(known)
    while isinstance(size, Precision) and (growth := _growth(size, estimates, notices)):
        larger = job.layout.grown(growth, budget)
        if larger is None:
            notices += _unmet(size, estimates, budget + pilot._spent)
            break
        job.extend(larger)
        estimates, notices = job.estimates(known)
    return Result(
        FrozenMap(estimates),
        job.layout.replications + pilot._spent,
        pilot._spent,
        tuple(job.layout.allocation.tolist()),
        seed,
        time.perf_counter() - started,
        tuple(dict.fromkeys(notice.text for notice in notices)),
    )


def _first_round(experiment: Experiment) -> int:
    dependence, batches = experiment.dependence, experiment.plan._steady.batches
    fast = all(model.function.vectorized for model in experiment.outputs._models)
    units = max(
        _FIRST_UNITS if fast else _FIRST_SLOW_UNITS, _FIRST_PER_CELL * len(experiment._cells)
    )
    sets = 2 * (dependence._randomisations or RANDOMISATIONS) if dependence._point_sets else 1
    return max(-(-units // batches), sets * len(experiment._cells)) * dependence._members


def sample(experiment: Experiment, seed: Seed) -> Sample:
    if isinstance(experiment.plan.size, Precision):
        raise DefinitionError(
            "sample() keeps every replication, so it needs a plan that is a count."
        )
    seed = resolve(seed)
    experiment, pilot = _tuned(experiment, seed, Driver())
    budget = experiment.plan._budget - pilot._spent
    layout = Layout.first(experiment, budget)
    return draw(experiment, Seeds(seed), layout, budget, pilot._spent)


def _tuned(experiment: Experiment, seed: int, driver: Driver) -> tuple[Experiment, Pilot]:
    dependence, budget = experiment.dependence, limits.budget(experiment)
    fewest = (dependence._randomisations or 2) * dependence._members * len(experiment._cells)
    planned = min(budget, _TYPICAL_PLAN) if isinstance(experiment.plan.size, Precision) else budget
    pilot = Pilot(seed, planned, min(budget // 2, budget - fewest), driver)
    return pilot._tuned(experiment), pilot


def _excess(precision: Precision, estimate: Estimate) -> float:
    """The half-width over the half-width allowed."""
    low, high = estimate.interval(precision.confidence)
    half, allowed = (high - low) / 2, precision._allowed(estimate.value)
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
