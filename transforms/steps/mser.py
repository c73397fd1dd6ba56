"""White's marginal standard error rule (MSER) for the length of a warm-up.

It is applied to pilot runs. Applied to the run itself, it would tend to cut off whatever excursion
came first, and that bias would not shrink with more replications.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from vrtkit.experiments.declared.series import Series
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.pilot import Pilot

_MOST_RUNS, _MOST_BINS, _OBSERVATIONS_PER_BIN = 20, 1000, 5


def mser_share(experiment: Experiment, pilot: Pilot) -> float:
    """The share of a run to delete: twice what MSER asks of any series that is read, up to half.

    The rule stops once the bias is lost in the pilot's noise, and the run itself has less noise.
    """
    found = pilot.series(experiment, min(pilot.planned // 10, _MOST_RUNS, pilot.remaining))
    shares = {name: truncation(runs) for name, runs in found.items()}
    for name in (name for name, share in shares.items() if share >= 0.5):
        text = f"MSER found no steady state in the first half of {name!r}. Use longer runs."
        pilot.warn(text, doubt=True)
    return min(2 * max(shares.values(), default=0), 0.5)


def truncation(runs: Sequence[Series]) -> float:
    """The share, up to a half, whose deletion leaves the runs' average the least standard error."""
    runs = [run for run in runs if len(run.values)]
    bins = min([_MOST_BINS, *(len(run.values) // _OBSERVATIONS_PER_BIN for run in runs)]) // 2 * 2
    if not runs or bins < 4:
        return 0.5
    parts = [run.binned(bins) for run in runs]
    totals, weights = np.sum(parts, axis=0)
    mean = totals.sum() / weights.sum()
    y, kept = (totals - mean * weights)[::-1], np.arange(1, bins + 1)
    squares = np.cumsum(y * y) - np.cumsum(y) ** 2 / kept
    return int(np.argmin((squares / kept**2)[::-1][: bins // 2 + 1])) / bins
