"""Plots of how much techniques gain."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from itertools import cycle
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

import numpy as np

from vrtkit.diagrams.palette import GREY, INK, SERIES
from vrtkit.diagrams.plots.axes import AS_TEXT, legend, prepared
from vrtkit.diagrams.plots.observations import checked, chosen, most_rows
from vrtkit.experiments import execution
from vrtkit.experiments.basics.text import shown
from vrtkit.experiments.editing.unwrapping import facets_of, resized
from vrtkit.experiments.estimation.estimate import flattened
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.running import limits
from vrtkit.experiments.running.results import Result
from vrtkit.experiments.sampling.seeds import Seed, resolve
from vrtkit.taxonomy.composition import title
from vrtkit.taxonomy.errors import DefinitionError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A ratio beyond this is an exact answer up to rounding, and would squeeze the others out of sight.
_WIDEST = 1e12


@runtime_checkable
class Comparison(Protocol):
    """What `vr.compare` returns."""

    @property
    def crude(self) -> Result: ...

    def items(self) -> Iterable[tuple[str, Any]]: ...


def efficiency(
    comparison: Comparison, statistic: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """Each technique's efficiency as a bar, and its variance ratio with a 95% interval.

    Efficiency is the variance ratio over the time ratio, so a bar to the left of 1 is a loss.
    """
    if not isinstance(comparison, Comparison):
        raise DefinitionError(
            f"efficiency() takes what vr.compare returns, not {type(comparison).__name__}."
        )
    statistic = chosen(statistic, [*comparison.crude, *flattened(comparison.crude)])
    gains = {name: row[statistic] for name, row in comparison.items() if statistic in row}
    if not gains:
        raise DefinitionError(f"No technique in the comparison estimates {statistic!r}.")
    found = np.array(
        [(g.efficiency, g.variance_ratio, *g.ratio_interval) for g in gains.values()], dtype=float
    )
    seen = np.append(found[(found > 1 / _WIDEST) & (found < _WIDEST)], 1)
    low, high = seen.min() / 1.6, seen.max() * 1.6
    bar, ratio, left, right = np.clip(np.nan_to_num(found, nan=1), low, high).T
    heading, rows = f"Gain on {shown(statistic)}", np.arange(len(gains))
    ax = prepared(ax, heading, "times better than crude", "", 1.7 + 0.42 * len(gains))
    ax.set_xscale("log")
    bars = ax.barh(rows, bar - 1, 0.6, left=1, color="#B8C4D0")
    spread = np.maximum([ratio - left, right - ratio], 0)
    dots = ax.errorbar(ratio, rows, xerr=spread, fmt="o", color=INK, markersize=4, capsize=3)
    ax.axvline(1, color=GREY, linewidth=1)
    beside: dict[str, Any] = {
        "xycoords": ax.get_yaxis_transform(),
        "va": "center",
        "fontsize": "small",
    }
    for row, gain in enumerate(gains.values()):
        verdict = "" if gain.verdict == "gain" else f" {gain.verdict}"
        ax.annotate(_times(gain.efficiency) + verdict, (1.01, row), **beside, **AS_TEXT)
    ax.set_yticks(rows, [shown(name) for name in gains], **AS_TEXT)
    ax.set(xlim=(low, high), ylim=(len(gains) - 0.5, -1.3))
    _plain_ticks(ax.xaxis, high / low)
    legend(ax, [(bars, "efficiency"), (dots, "variance ratio")], loc="upper right", ncols=2)
    return ax


def _times(value: float) -> str:
    if not math.isfinite(value):
        return "×∞" if value > 0 else ""
    return f"×{value:,.0f}" if 100 <= value < 1e6 else f"×{value:.3g}"


def _plain_ticks(axis: Any, span: float) -> None:
    from matplotlib import ticker

    axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if span < 300 else (1,)))
    axis.set_major_formatter(lambda x, _: f"{x:,.0f}" if 1 <= x < 1e7 else f"{x:g}")
    axis.set_minor_formatter(ticker.NullFormatter())


def convergence(
    experiments: Experiment | Mapping[str, Experiment],
    statistic: str | None = None,
    *,
    seed: Seed = None,
    ax: Axes | None = None,
) -> Axes:
    """The standard error against the replications, on log scales, from runs of doubling size.

    Most techniques lower the line and keep its slope of −1/2; point sets steepen it. A hollow mark
    is a run whose interval cannot be trusted.
    """
    if not isinstance(experiments, Mapping):
        experiments = {title(checked(experiments).steps) or "crude": experiments}
    if not experiments:
        raise DefinitionError("convergence() needs at least one experiment.")
    for experiment in experiments.values():
        statistic = chosen(statistic, facets_of(checked(experiment)).columns.statistics.names)
    seed = resolve(seed)
    runs = {name: _ladder(experiment, seed) for name, experiment in experiments.items()}
    ax = prepared(ax, f"Convergence of {shown(statistic)}", "replications", "standard error")
    ax.set(xscale="log", yscale="log")
    entries = []
    for (name, results), colour, marker in zip(runs.items(), cycle(SERIES), cycle("os^Dv")):
        estimates = [(result.replications, result[str(statistic)]) for result in results]
        points = [(n, e.stderr, e.reliable) for n, e in estimates if 0 < e.stderr < math.inf]
        n, error, reliable = np.array(points, dtype=float).reshape(-1, 3).T
        look: dict[str, Any] = {"color": colour, "marker": marker, "markersize": 4.5}
        (line,) = ax.plot(n, error, linewidth=1.3, **look)
        ax.plot(n[reliable == 0], error[reliable == 0], ls="", markerfacecolor="white", **look)
        entries.append((line, shown(name) + ("" if points else " (no variance seen)")))
    ax.grid(color="#E6E6E6", linewidth=0.6)
    legend(ax, entries)
    return ax


def _ladder(experiment: Experiment, seed: int) -> list[Result]:
    top = min(limits.budget(facets_of(experiment)), 4 * most_rows(facets_of(experiment)))
    results: list[Result] = []
    for size in (top >> k for k in range(8) if k == 0 or top >> k >= 32):
        smaller = resized(experiment, size)
        try:
            results.append(execution.run(smaller, seed))
        except DefinitionError:
            # The design no longer fits in so few replications.
            if not results:
                raise
            break
    return results[::-1]
