"""A statistic that is an array, drawn along its elements."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from vrtkit.diagrams.plots.axes import legend, prepared
from vrtkit.experiments.basics import arrays, require
from vrtkit.experiments.basics.text import shown
from vrtkit.experiments.running.results import Result
from vrtkit.taxonomy.errors import DefinitionError

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def fan(
    result: Result,
    statistics: str | Iterable[str] | None = None,
    *,
    x: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """A statistic with an element for each period, or each value of `x`, and its uncertainty.

    One statistic, by default the first that is an array, gets its 50% and 95% intervals and its
    simultaneous 95% band. Several, such as rising quantiles, are shaded between the outer pairs.

    >>> import vrtkit as vr
    >>> from scipy import stats
    >>> walk = vr.Experiment({"z": vr.Input(stats.norm(), size=12)}, lambda z: z.cumsum(1), 500)
    >>> len(vr.plots.fan(walk.run(seed=1)).lines)
    3
    """
    if not isinstance(result, Result):
        raise DefinitionError(
            f"This plot takes a Result, not {type(result).__name__}. Call .run()."
        )
    wide = [name for name, estimate in result.items() if np.ndim(estimate.value)]
    names = require.optional_names(statistics) or wide[:1] or list(result)[:1]
    shapes = {name: np.shape(result[name].value) for name in names}
    if len(set(shapes.values())) > 1 or len(shapes[names[0]]) != 1:
        raise DefinitionError(f"A fan takes statistics with one axis, of one length, not {shapes}.")
    at = np.arange(*shapes[names[0]]) if x is None else arrays.plain(x)
    if at.shape != shapes[names[0]]:
        raise DefinitionError(f"x has shape {at.shape}, and the statistic {shapes[names[0]]}.")
    title = f"{result.replications:,} replications"
    ax = prepared(
        ax, title, "element" if x is None else "", shown(names[0]) if len(names) == 1 else ""
    )
    legend(
        ax,
        _one(ax, at, result, names[0])
        if len(names) == 1
        else _several(ax, at, result, list(names)),
    )
    return ax


def _shade(ax: Axes, at: Any, ends: Any) -> Any:
    return ax.fill_between(at, *ends, color="C0", alpha=0.2, linewidth=0)


def _one(ax: Axes, at: Any, result: Result, name: str) -> list[tuple[Any, str]]:
    estimate = result[name]
    (line,) = ax.plot(at, estimate.value, color="C0")
    band = ax.plot(at, np.transpose(estimate.band()), color="0.35", linestyle="--", linewidth=0.8)
    wide, narrow = (_shade(ax, at, estimate.interval(level)) for level in (0.95, 0.5))
    narrow.set_alpha(0.35)
    return [
        (line, "estimate"),
        (narrow, "50% for each"),
        (wide, "95% for each"),
        (band[0], "95% for all at once"),
    ]


def _several(ax: Axes, at: Any, result: Result, names: list[str]) -> list[tuple[Any, str]]:
    names.sort(key=lambda name: float(np.mean(result[name].value)))
    entries: list[tuple[Any, str]] = []
    while len(names) > 1:
        low, high = names.pop(0), names.pop()
        shade = _shade(ax, at, [result[low].value, result[high].value])
        shade.set_alpha(min(0.15 * (len(entries) + 1), 0.6))
        entries.append((shade, f"{shown(low)} to {shown(high)}"))
    return entries + [
        (ax.plot(at, result[name].value, color="C0")[0], shown(name)) for name in names
    ]
