"""White's marginal standard error rule (MSER) for the length of a warm-up.

It is applied to pilot runs. Applied to the run itself, it would tend to cut off whatever excursion
came first, and that bias would not shrink with more replications.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from vrtkit.experiments.basics.notices import Notice
from vrtkit.experiments.pilot import Pilot
from vrtkit.experiments.sampling.series import Series

if TYPE_CHECKING:
    from vrtkit.experiments.experiment import Experiment

_MOST_RUNS, _MOST_BINS, _OBSERVATIONS_PER_BIN = 20, 1000, 5


def mser_share(experiment: Experiment, pilot: Pilot) -> float:
    """The share of a run to delete: twice what MSER asks of any series that is read, up to half.

    The rule stops once the bias is lost in the pilot's noise, and the run itself has less noise.
    """
    outputs, runs = experiment.outputs, min(pilot._planned // 10, _MOST_RUNS, pilot.remaining)
    if runs >= 2:
        found = pilot.sample(experiment._crude, runs).outputs
    else:
        found = {
            name: values
            for model in outputs._models
            for name, values in zip(model.names, model.trial.outputs.values(), strict=True)
        }
    read = {ref.name for ref in outputs._upstream(experiment._columns.refs)}
    names = [name for model in outputs._models for name in model.series if name in read]
    shares = {name: truncation(list(found[name])) for name in names}
    for name in (name for name, share in shares.items() if share >= 0.5):
        text = f"MSER found no steady state in the first half of {name!r}. Use longer runs."
        pilot._notices.append(Notice(text, doubt=True))
    return min(2 * max(shares.values(), default=0), 0.5)


def truncation(runs: Sequence[Series]) -> float:
    """The share, up to a half, whose deletion leaves the runs' average the least standard error."""
    runs = [run for run in runs if len(run.values)]
    bins = min([_MOST_BINS, *(len(run.values) // _OBSERVATIONS_PER_BIN for run in runs)]) // 2 * 2
    if not runs or bins < 4:
        return 0.5
    parts = [run._totals(run.values, np.linspace(*run._span, bins + 1)) for run in runs]
    totals, weights = np.sum(parts, axis=0)
    mean = totals.sum() / weights.sum()
    y, kept = (totals - mean * weights)[::-1], np.arange(1, bins + 1)
    squares = np.cumsum(y * y) - np.cumsum(y) ** 2 / kept
    return int(np.argmin((squares / kept**2)[::-1][: bins // 2 + 1])) / bins
