"""Pilot runs of several models on the same inputs."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.pilot import Pilot

FEWEST_UNITS = 6
_MOST_JUDGED, _FEW_CHANGES = 6, 4


def stages(
    costs: Mapping[str, float], allowance: float, most: int, cheapest: int
) -> dict[tuple[str, ...], int]:
    """Groups that each drop the first model of the one before, and the units that each can have.

    A cheaper group has more, in proportion to the root of the saving, and at most `cheapest`.
    """
    names = list(costs)
    each = np.cumsum([costs[name] for name in reversed(names)])[::-1]
    ratios = np.sqrt(each[0] / each)
    top = min(allowance / float(ratios @ each), most)
    counts = np.minimum(top * ratios, max(cheapest, top)).astype(int).tolist()
    return {tuple(names[i:]): count for i, count in enumerate(counts)}


class Evidence:
    """Each model's first-order part in each statistic, scaled by that statistic's crude spread.

    Choices go by the statistics that are `judged`, which are a few of those that varied.
    """

    def __init__(
        self,
        experiment: Experiment,
        pilot: Pilot,
        costs: Mapping[str, float],
        units: Mapping[tuple[str, ...], int],
    ) -> None:
        members, self._groups = experiment.dependence.members, list(units)
        found = pilot.compare(experiment, {g: n * members for g, n in units.items()}, costs)
        self.statistics = list(found[0])
        self._parts = [np.array([own[name] for name in self.statistics]) for own in found]
        self._rows: dict[tuple[str, ...], Array] = {}
        spreads = np.array([self.rows([name]).std(axis=-1)[:, 0] for name in self._groups[0]])
        scale = np.where(spreads[0] > 0, spreads[0], spreads.max(axis=0))
        self._parts = [each / np.where(scale > 0, scale, 1)[:, None, None] for each in self._parts]
        varied = np.flatnonzero(scale > 0).tolist()
        self._rows, self.judged = {}, varied[:: len(varied) // _MOST_JUDGED + 1]

    def rows(self, models: Sequence[str]) -> Array:
        """(statistics, models, units), from every group that ran them all."""
        if (key := tuple(models)) not in self._rows:
            pairs = zip(self._groups, self._parts, strict=True)
            own = [
                x[:, list(map(group.index, key))] for group, x in pairs if set(key) <= set(group)
            ]
            self._rows[key] = np.concatenate(own, axis=-1)
        return self._rows[key]

    def variance(self, first: str, less: str | None = None) -> float:
        """That of a model, or of its difference from another, on average over the statistics."""
        rows = self.rows([first] if less is None else [first, less])[self.judged]
        gaps = rows[:, 0] - (0 if less is None else rows[:, 1])
        return float(np.mean([cautious(gap, own[0]) for gap, own in zip(gaps, rows, strict=True)]))


def cautious(residuals: Array, values: Array) -> float:
    """Their variance. If hardly any differ, as near a jump, one more such is taken to be unseen."""
    changed = np.abs(residuals - np.median(residuals)) > 1e-9
    jump = max(float(np.ptp(values)), 1.0) if changed.sum() < _FEW_CHANGES else 0.0
    return float(residuals.var(ddof=1)) + jump * jump / len(residuals)


def work(variances: Sequence[float], costs: Sequence[float]) -> float:
    """Variance times cost, for independent parts under the best allocation."""
    return sum(math.sqrt(v * c) for v, c in zip(variances, costs, strict=True)) ** 2
