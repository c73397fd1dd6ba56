"""Neyman's allocation: each stratum's share is its probability times its standard deviation."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from attrs import evolve

from vrtkit.experiments.basics.frozen import FrozenMap
from vrtkit.experiments.basics.notices import Notice
from vrtkit.experiments.pilot import Pilot
from vrtkit.experiments.running.run import Job

if TYPE_CHECKING:
    from vrtkit.experiments.experiment import Experiment

_UNITS_PER_STRATUM, _FEWEST_UNITS, _SHARE_OF_PLAN = 10, 3, 0.1
# A pilot can see no spread where there is some. No stratum falls below this part of its
# proportional share, which bounds the harm, and costs at most that part of the plan.
_FLOOR = 0.25


def neyman_shares(
    experiment: Experiment, statistic: str | None, pilot: Pilot
) -> tuple[float, ...] | None:
    """Each sampled cell's share: best for one statistic, or for all, each on its own scale."""
    cells, members = experiment._cells, experiment.dependence._members
    wanted = max(_UNITS_PER_STRATUM * len(cells) * members, int(_SHARE_OF_PLAN * pilot._planned))
    size = min(wanted, pilot.remaining)
    if size < _FEWEST_UNITS * len(cells) * members:
        pilot._notices.append(
            Notice(
                f"The plan has no room for a pilot in {len(cells):,} strata, so Neyman allocation "
                "was not fitted. Use fewer strata or more replications."
            )
        )
        return None
    # Randomisations of a point set are too few to show each stratum's spread.
    plain = evolve(experiment.dependence, point_sets=FrozenMap(), randomisations=None)
    evenly = evolve(experiment.plan, fitted=(1.0,) * len(cells))
    trial = experiment._replace("dependence", plain)._replace("plan", evenly)
    trial = trial._replace("statistics", evolve(trial.statistics, stratified=True))
    fit, analyses = pilot._job(trial, size, Job).analyses()
    proportional, squares = cells.probability / cells.probability.sum(), np.zeros(len(cells))
    for name in [statistic] if statistic else analyses:
        with np.errstate(all="ignore"):
            own = fit.design.by_cell(fit.direction(analyses[name].linear)[0]) * fit.design.count
            squares += np.nan_to_num(own / np.square(np.sqrt(own).sum()))
    if not squares.any():
        return None
    shares = np.sqrt(squares) / np.sqrt(squares).sum()
    return tuple(np.maximum(shares, _FLOOR * proportional).tolist())
