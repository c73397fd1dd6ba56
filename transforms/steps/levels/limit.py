"""Tiers whose sum is a limit (Rhee and Glynn). The first levels have set counts (Vihola)."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.pilot import Pilot
from vrtkit.taxonomy.errors import DefinitionError
from vrtkit.transforms.steps.levels import ladder
from vrtkit.transforms.steps.levels.evidence import Evidence

# The chance of going one level further is at most 0.4, so none past these would ever be drawn.
NAMES = tuple(f"level {level}" for level in range(48))
_FEWEST_LEVELS, _MOST_LEVELS, _FITTED = 4, 7, 4
_FEWEST_UNITS, _UNITS, _MOST_UNITS = 16, 256, 4096
# Variance times cost must fall from level to level. It halves under Milstein's scheme and stays
# under Euler's, and pilots can tell those apart.
_SLOWEST = 0.72


def _piloted(cost: Callable[[int], float], allowance: float) -> tuple[list[float], float]:
    """The costs of as many levels as pilots can study, and the units that the last can have."""
    costs = [cost(level) for level in range(_FEWEST_LEVELS)]

    def units(costs: list[float]) -> float:
        each = np.add(costs, [0, *costs[:-1]])
        return allowance / float(np.sqrt(each[-1] * each).sum())

    while len(costs) < _MOST_LEVELS and units([*costs, costs[-1] ** 2 / costs[-2]]) >= _UNITS:
        costs.append(cost(len(costs)))
    if units(costs) < _FEWEST_UNITS:
        raise DefinitionError(
            f"The plan is too small for pilots of the first {_FEWEST_LEVELS} levels. It must be "
            f"{_FEWEST_UNITS / max(units(costs), 1e-3):.2g} times as large at least."
        )
    return costs, min(units(costs), 2 * _UNITS)


def _ratio(values: list[float]) -> float:
    """By which they grow from one to the next, over the last few."""
    logs = np.log(values[-_FITTED:])
    return float(np.exp(np.polyfit(np.arange(len(logs)), logs, 1)[0]))


def tiers(
    experiment: Experiment,
    pilot: Pilot,
    cost: Callable[[int], float],
    allowance: float,
    least_growth: Callable[[int], float],
) -> ladder.Tiers:
    """A level's cost grows by at least `least_growth`, whatever the first few seem to show."""
    own, top = _piloted(cost, allowance / experiment.dependence.members)
    last, costs = len(own) - 1, np.add(own, [0, *own[:-1]]).tolist()
    groups = [NAMES[max(level - 1, 0) : level + 1][::-1] for level in range(len(own))]
    units = [int(min(top * (costs[-1] / each) ** 0.5, _MOST_UNITS)) for each in costs]
    pilots = dict(zip(groups[::-1], units[::-1], strict=True))
    evidence = Evidence(experiment, pilot, dict(zip(NAMES, own, strict=False)), pilots)
    variances = [evidence.variance(*group) if evidence.judged else 1.0 for group in groups]
    fall, growth = _ratio(variances[1:]), max(_ratio(own[1:]), least_growth(last), 1.0)
    if fall * growth > _SLOWEST:
        pilot.warn(
            f"The variance of the corrections does not fall fast enough: from one level to the "
            f"next it is multiplied by {fall:.2g}, and their cost by {growth:.2g}. The estimate "
            "may have no variance, so its interval cannot be trusted. Use a scheme of higher "
            "order, or vr.multilevel with a finest level.",
            doubt=True,
        )
    ratio = min(float(np.clip((fall * growth) ** 0.5, 0.3, 0.75)) / growth, 0.4)
    beyond = np.arange(1, len(NAMES) - last)
    chances = (1 - ratio) * ratio ** (beyond - 1.0)
    pairs = zip(NAMES[last + 1 :], NAMES[last:], strict=False)
    groups.append(dict(zip(pairs, chances.tolist(), strict=True)))  # type: ignore[arg-type]
    variances.append(variances[-1] * fall / (1 - ratio) / max(1 - fall / ratio, 0.1))
    costs.append(costs[-1] * float(chances @ growth**beyond))
    return ladder.allotted(groups, variances, costs)
