"""What each tier of a run did."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import frozen

from vrtkit.experiments.basics import text
from vrtkit.experiments.basics.frozen import Array, FrozenMap
from vrtkit.experiments.estimation.analysis import Analysis
from vrtkit.experiments.facets.tiers import Tier
from vrtkit.experiments.running import stored
from vrtkit.experiments.sampling.layout import Layout

_ITSELF, _BY_STATISTIC = "finest", ("mean", "variance")


@frozen
class Level:
    """`count` replications that each ran these `models`, at a `cost` in runs of the finest.

    `mean` and `variance` are by statistic: what the level adds to the estimate, to first order, and
    `count` times what it adds to the estimate's variance. The finest model's name is "finest".
    """

    models: tuple[str, ...]
    count: int
    cost: float
    mean: Mapping[str, float]
    variance: Mapping[str, float]


def parts(analysis: Analysis) -> Array:
    """Each cell's part of a statistic's variance."""
    with np.errstate(all="ignore"):
        slope, size = analysis.fit.direction(analysis.linear)
        return np.nan_to_num(analysis.fit.design.by_cell(slope) * size * size, posinf=0)


def levels(
    layout: Layout, analyses: Mapping[str, Analysis], shares: Mapping[str, Array]
) -> tuple[Level, ...]:
    """From the cheapest to the costliest. `shares` has the `parts` of each statistic."""
    if not layout.tiers:
        return ()
    counts, means, variances = layout.by_tier(layout.allocation).sum(axis=1), {}, {}
    for name, each in analyses.items():
        with np.errstate(all="ignore"):
            added = each.fit.design.weight * (each.fit.design.means @ each.linear.slope)
        means[name] = layout.by_tier(np.nan_to_num(added)).sum(axis=1)
        variances[name] = layout.by_tier(shares[name]).sum(axis=1) * counts
    found = (
        Level(
            _names(tier),
            int(counts[index]),
            tier.cost,
            FrozenMap((name, float(own[index])) for name, own in means.items()),
            FrozenMap((name, float(own[index])) for name, own in variances.items()),
        )
        for index, tier in enumerate(layout.tiers)
    )
    return tuple(sorted(found, key=lambda level: level.cost))


def _names(tier: Tier) -> tuple[str, ...]:
    first, *others = (name or _ITSELF for name in tier.groups[0])
    return (first + " or finer" * (len(tier.groups) > 1), *others)


def table(found: Sequence[Level]) -> text.Table:
    """For the first statistic."""
    name = next(iter(found[0].mean))
    rows = [
        [", ".join(x.models), f"{x.count:,}", *(f"{v:.3g}" for v in _figures(x, name))]
        for x in found
    ]
    return text.Table(f"Levels of {name}", ["models", "count", "cost", "mean", "variance"], rows)


def _figures(level: Level, name: str) -> tuple[float, float, float]:
    return level.cost, level.mean[name], level.variance[name]


def as_json(found: Iterable[Level]) -> list[dict[str, Any]]:
    return [
        {"models": list(x.models), "count": x.count, "cost": x.cost}
        | {
            key: {name: stored.number(value) for name, value in getattr(x, key).items()}
            for key in _BY_STATISTIC
        }
        for x in found
    ]


def from_json(found: Iterable[Mapping[str, Any]]) -> Iterator[Level]:
    for x in found:
        figures = (FrozenMap((n, float(v)) for n, v in x[key].items()) for key in _BY_STATISTIC)
        yield Level(tuple(map(str, x["models"])), int(x["count"]), float(x["cost"]), *figures)
