"""Neyman's allocation: each stratum's share is its probability times its standard deviation."""

from __future__ import annotations

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.pilot import Pilot

_UNITS_PER_STRATUM, _FEWEST_UNITS, _SHARE_OF_PLAN = 10, 3, 0.1
# A pilot can see no spread where there is some. No stratum falls below this part of its
# proportional share, which bounds the harm, and costs at most that part of the plan.
_FLOOR = 0.25


def neyman_shares(experiment: Experiment, statistic: str | None, pilot: Pilot) -> Array | None:
    """Each sampled stratum's share: best for one statistic, or for all, each on its own scale."""
    chances = experiment.plan.probabilities
    one_each = len(chances) * experiment.dependence.members
    wanted = max(_UNITS_PER_STRATUM * one_each, int(_SHARE_OF_PLAN * pilot.planned))
    size = min(wanted, pilot.remaining)
    if size < _FEWEST_UNITS * one_each:
        pilot.warn(
            f"The plan has no room for a pilot in {len(chances):,} strata, so Neyman allocation "
            "was not fitted. Use fewer strata or more replications."
        )
        return None
    variances, squares = pilot.variances(experiment, size), np.zeros(len(chances))
    chosen = [statistic] if statistic else experiment.statistics.names
    for own in np.vstack([variances[name].reshape(-1, len(chances)) for name in chosen]):
        with np.errstate(all="ignore"):
            squares += np.nan_to_num(own / np.square(np.sqrt(own).sum()))
    if not squares.any():
        return None
    return np.maximum(np.sqrt(squares) / np.sqrt(squares).sum(), _FLOOR * (chances / chances.sum()))
