"""Which levels pay, and how many replications each should have (Giles)."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from vrtkit.transforms.steps.levels.evidence import Evidence

Tiers = dict[str, Any]  # the arguments of `plan.tiers`
Option = tuple[float, list[tuple[tuple[str, ...], float, float]]]  # a sum, and its tiers
MARGIN = 1.05  # by which more models must seem to beat fewer, as pilots flatter the best choice
_EVEN = 0.06  # the part of the cost that the tiers have in equal shares, in case pilots missed much


def allotted(groups: list[Any], variances: list[float], costs: list[float]) -> Tiers:
    each = np.array(costs)
    spent = np.sqrt(np.array(variances) * each)
    spent = np.maximum(spent / (spent.sum() or 1), _EVEN / len(each))
    return {"groups": groups, "shares": (spent / each).tolist(), "costs": list(costs)}


def best(evidence: Evidence, costs: Mapping[str, float]) -> Tiers:
    """The levels, finest first in `costs`, with the least Σ √(variance · cost) over their tiers."""
    found: dict[str, Option] = {}
    for name in reversed(list(costs)):
        variance = evidence.variance(name)
        options: list[Option] = [
            (math.sqrt(variance * costs[name]), [((name,), variance, costs[name])])
        ]
        for coarser, (below, tiers) in found.items():
            variance, cost = evidence.variance(name, coarser), costs[name] + costs[coarser]
            own = (name, coarser), variance, cost
            options.append((below + MARGIN * math.sqrt(variance * cost), [own, *tiers]))
        found[name] = min(options, key=lambda option: option[0])
    groups, variances, each = map(list, zip(*found[next(iter(costs))][1], strict=True))
    return allotted(groups, variances, each)
