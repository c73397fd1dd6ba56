"""Plots of why a technique works: pairs, controls, strata and weights."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from attrs import frozen

from vrtkit.diagrams.palette import COLOURS, GREY, INK, STRONG
from vrtkit.diagrams.plots.axes import legend, prepared
from vrtkit.diagrams.plots.observations import Observations, checked, chosen, observe, terms
from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.basics.text import shown
from vrtkit.experiments.editing.unwrapping import facets_of
from vrtkit.experiments.estimation import table
from vrtkit.experiments.experiment import Experiment
from vrtkit.experiments.facets.normal_form import InputCells
from vrtkit.experiments.facets.terms import Average, Term
from vrtkit.experiments.sampling.seeds import Seed
from vrtkit.taxonomy.errors import DefinitionError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS, _MOST_BARS = 1000, 60


def pairs(
    experiment: Experiment, output: str | None = None, *, seed: Seed = None, ax: Axes | None = None
) -> Axes:
    """An output in the two members of antithetic pairs, or in two systems on common numbers.

    Antithetic pairs gain if the cloud slopes down, and common numbers if it slopes up. Where there
    are both, an output that is named with its system, as "a.y", shows the antithetic pairs. Under
    stratified sampling only the variation within strata counts, so the rest is taken out.
    """
    if not output:
        return pairs_of_statistic(checked(experiment), None, seed=seed, ax=ax)
    outputs = facets_of(checked(experiment)).outputs
    found = outputs.matches(output, (*outputs.names, *experiment.inputs), "output")
    return _pairs(experiment, output, found, seed, ax)


def pairs_of_statistic(
    experiment: Experiment, statistic: str | None, *, seed: Seed = None, ax: Axes | None = None
) -> Axes:
    """As `pairs`, for the output that a statistic reads, in the systems that it reads."""
    read, local = (
        [term.reads[0] for term in terms(experiment, statistic)],
        facets_of(experiment).outputs.local,
    )
    name = local(read[0])
    return _pairs(experiment, name, [each for each in read if local(each) == name], seed, ax)


def _pairs(
    experiment: Experiment, name: str, found: Sequence[str], seed: Seed, ax: Axes | None
) -> Axes:
    outputs, dependence = facets_of(experiment).outputs, facets_of(experiment).dependence
    twins = list(dict.fromkeys([*found, *(n for n in outputs.names if outputs.local(n) == name)]))
    common = bool(dependence.common) and len(twins) > 1
    if not common and dependence.members == 1:
        raise DefinitionError(
            f"The experiment has no pairs of {name!r}. Apply vr.antithetic(), or "
            "vr.common_random_numbers() to systems that both have that output."
        )
    readings = [facets_of(experiment).columns.value(each) for each in twins[: 1 + common]]
    seen = observe(experiment, seed, readings)
    if common:
        x, y = (seen.readings[reading].ravel() for reading in readings)
        cell = seen.cells.ravel()
        kind, labels = "Common random numbers", [shown(each) for each in twins[:2]]
    else:
        (x, y), cell = seen.readings[readings[0]][:2], seen.cells[0]
        kind = "Antithetic pairs"
        labels = [f"{shown(twins[0])}, {member} member" for member in ("first", "second")]
    cloud = _cloud(seen, x, y, cell)
    ax = prepared(ax, f"{kind}: {cloud.said}", labels[0], labels[1])
    _scatter(ax, cloud, STRONG["DI"])
    return ax


def controls(
    experiment: Experiment,
    statistic: str | None = None,
    *,
    seed: Seed = None,
    ax: Axes | None = None,
) -> Axes:
    """The response against the control that is most correlated with it, and the fitted line.

    The estimate is the line's height at the control's known mean. Points are the means of
    antithetic groups, are weighted under importance sampling, and lack the variation between
    strata, as in the fit itself.
    """
    if not facets_of(checked(experiment)).statistics.controls:
        raise DefinitionError("The experiment has no controls. Apply vr.control_variates(...).")
    terms(experiment, statistic)
    seen = observe(experiment, seed)
    response, label = _response(seen, statistic)
    clouds = []
    for control, columns in zip(
        facets_of(experiment).statistics.controls, seen.facets.columns.controls, strict=True
    ):
        first, *second = map(seen.weighted, columns)
        x, y = (first - sum(second)).mean(axis=0), response.mean(axis=0)
        clouds.append((control, _cloud(seen, x, y, seen.cells[0])))
    control, cloud = max(clouds, key=lambda each: abs(each[1].rho))
    among = f", the best of {len(clouds)}" * (len(clouds) > 1)
    ax = prepared(ax, f"Control variate{among}: {cloud.said}", shown(control.name), label)
    _scatter(ax, cloud, STRONG["EI"])
    slope, how = control.coefficient, "given"
    if slope is None:
        slope, how = cloud.slope, "fitted"
    ends, (x0, y0) = np.array([cloud.x.min(), cloud.x.max()]), cloud.centre
    (line,) = ax.plot(ends, y0 + slope * (ends - x0), color=INK, linewidth=1.3)
    mean = ax.axvline(control.mean, color=GREY, linestyle="--", linewidth=1)
    legend(ax, [(line, f"{how} slope {slope:.3g}"), (mean, f"known mean {control.mean:.4g}")])
    return ax


def strata(
    experiment: Experiment,
    statistic: str | None = None,
    *,
    seed: Seed = None,
    ax: Axes | None = None,
) -> Axes:
    """Each stratum's share of the replications, beside its probability and the best share.

    The best share is Neyman's, in proportion to the probability times the response's standard
    deviation there. Poststrata are shown if the plan has no strata.
    """
    if (
        not facets_of(checked(experiment)).plan.axes
        and not facets_of(experiment).statistics.poststrata
    ):
        raise DefinitionError(
            "The experiment has no strata. Apply vr.stratified(...) or vr.poststratified(...)."
        )
    terms(experiment, statistic)
    seen = observe(experiment, seed)
    response, label = _response(seen, statistic)
    name, numbers, cell, probability, share = _partition(seen)
    y, cell = _finite(response.ravel(), cell.ravel())
    count = np.bincount(cell, minlength=len(share))
    mean = np.bincount(cell, y, len(share)) / np.maximum(count, 1)
    squares = np.bincount(cell, (y - mean[cell]) ** 2, len(share))
    best = probability * np.sqrt(squares / np.maximum(count - 1, 1))
    ax = prepared(ax, f"Allocation for {label}", f"stratum of {name}", "share of the replications")
    if len(share) <= _MOST_BARS:
        bars: Any = ax.bar(numbers, share, 0.8, color=COLOURS["SA"], edgecolor=GREY, linewidth=0.6)
        marks: Any = ax.hlines(probability, numbers - 0.4, numbers + 0.4, color=INK)
    else:
        some = _some(len(share))
        numbers, share, probability = numbers[some], share[some], probability[some]
        bars = ax.fill_between(numbers, share, step="mid", color=COLOURS["SA"])
        (marks,) = ax.step(numbers, probability, where="mid", color=INK)
    entries = [(bars, "allocation"), (marks, "probability")]
    if best.any():
        best, size = (best / best.sum())[_some(len(best))], 5 if len(share) <= _MOST_BARS else 1.5
        (dots,) = ax.plot(numbers, best, "D", color=INK, markerfacecolor="white", markersize=size)
        entries.append((dots, "best share (Neyman)"))
    ax.locator_params(axis="x", integer=True, nbins=12)
    ax.set_ylim(0, 1.22 * max(share.max(), probability.max(), best.max()))
    legend(ax, entries, loc="upper left", ncols=3)
    return ax


def _partition(seen: Observations) -> tuple[str, Array, Array, Array, Array]:
    """What is cut; the strata's numbers; each row's stratum; the probabilities; the shares."""
    cells = seen.planned.cells
    if cells.axes:
        name = " × ".join(axis.places[0][0] for axis in cells.axes)
        numbers = cells.strata[0] if len(cells.axes) == 1 else np.arange(len(cells))
        share = seen.planned.allocation / seen.planned.replications
        return shown(name), numbers, seen.cells, cells.probability, share
    block = seen.facets.columns.indicators[0]
    cell = table.classify(block, {key: each.ravel() for key, each in seen.readings.items()})
    if isinstance(block.cells, InputCells):
        cell = np.repeat(cell, seen.cells.size // cell.size)
    probability = np.array(block.cells.probabilities)
    share = np.bincount(cell, minlength=len(probability)) / len(cell)
    return shown(block.cells.name), np.arange(len(share)), cell, probability, share


def weights(
    experiment: Experiment,
    statistic: str | None = None,
    *,
    seed: Seed = None,
    ax: Axes | None = None,
) -> Axes:
    """A histogram of the log importance weights, and of those that count towards the statistic.

    A proposal is good if those that count are many, small and close together. The effective sample
    size is (Σw)² / Σw² over them.
    """
    layout, names = facets_of(checked(experiment)).columns, experiment.statistics.names
    wanted = names if statistic is None else (statistic,)
    found = [(n, t) for n in wanted for t in terms(experiment, n) if layout.terms[t].weights]
    if not found:
        raise DefinitionError(
            f"The statistic {wanted[0]!r} has no weights. Apply vr.importance_sampling(...)."
        )
    (name, term), seen = found[0], observe(experiment, seed)
    column = seen.facets.columns.terms[term]
    log = table.log_weight(column, seen.readings).ravel() / np.log(10)
    drawn = len(log)
    log, value = _finite(log, seen.plain(column).ravel())
    counted = log[value != 0]
    scaled = 10 ** (counted - counted.max(initial=-np.inf))
    size = scaled.sum() ** 2 / (scaled**2).sum() if len(counted) else 0
    heading = f"Weights for {shown(name)}: effective size {size:,.0f} of {drawn:,}"
    ax = prepared(ax, heading, "log₁₀ of the weight", "replications")
    # Weights that are equal up to rounding leave no room for fifty bins.
    pad = 0.5 if np.ptp(log) < 1e-9 else 0
    edges = np.linspace(log.min() - pad, log.max() + pad, 51)
    every = ax.stairs(np.histogram(log, edges)[0], edges, fill=True, color="#D9D9D9")
    count = ax.stairs(np.histogram(counted, edges)[0], edges, fill=True, color=STRONG["DR"])
    entries: list[tuple[Any, str]] = [(every, "others")] * (len(counted) < len(log))
    entries += [
        (count, "count towards it"),
        (ax.axvline(0, color=INK, ls="--", lw=1), "weight 1, as crude"),
    ]
    ax.margins(y=0.18)
    legend(ax, entries, loc="upper left", ncols=3)
    return ax


def _response(seen: Observations, statistic: str | None) -> tuple[Array, str]:
    """What the statistic averages: its first term, or the difference of two."""
    statistics, columns = seen.facets.columns.statistics, seen.facets.columns
    estimand = statistics.ways(chosen(statistic, statistics.names))[0]
    parts = estimand.terms[: 2 if estimand.linear else 1]

    def label(term: Term) -> str:
        name = term.reads[0]
        if isinstance(term, Average) and term.event:
            name = f"{term.output or ''}{'·' * bool(term.output)}1[{term.event.describe()}]"
        name = f"E[{name} | ·]" if term in statistics.conditionals else name
        return shown(name) + " × weight" * bool(columns.terms[term].weights)

    first, *second = (seen.weighted(columns.terms[term]) for term in parts)
    return first - sum(second), " − ".join(map(label, parts))


def _finite(x: Array, y: Array) -> tuple[Array, Array]:
    kept = np.isfinite(x) & np.isfinite(y)
    if not kept.any():
        raise DefinitionError("No replication gave finite values to plot.")
    return x[kept], y[kept]


@frozen(eq=False)
class _Cloud:
    """Points to draw, with their correlation, that in words, and the slope of y on x."""

    x: Array
    y: Array
    centre: tuple[float, float]
    rho: float
    slope: float
    said: str


def _cloud(seen: Observations, x: Array, y: Array, cell: Array) -> _Cloud:
    """The finite points, with each stratum's own mean moved onto the stratified one."""
    cell, probability = cell[np.isfinite(x) & np.isfinite(y)], seen.planned.cells.probability
    count = np.bincount(cell, minlength=len(probability))

    def split(values: Array) -> tuple[float, Array]:
        means = np.bincount(cell, values, len(count)) / np.maximum(count, 1)
        rest = values - means[cell]
        varies = np.ptp(rest) > 1e-12 * np.abs(values).max()
        return float(np.average(means, weights=probability * (count > 0))), rest * varies

    (x0, dx), (y0, dy) = map(split, _finite(x, y))
    scope, rho, slope = " within strata" * (len(count) > 1), 0.0, 0.0
    said = f"one side is constant{scope}"
    if dx.any() and dy.any():
        # A point counts as it does in the variance of the stratified mean.
        share, sx, sy = probability[cell] / count[cell], np.abs(dx).max(), np.abs(dy).max()
        u, v = share * dx / sx, share * dy / sy
        rho, slope = u @ v / np.sqrt((u @ u) * (v @ v)), (u @ v) / (u @ u) * sy / sx
        said = f"correlation {rho:.3f}{scope}".replace("-", "−")
    return _Cloud(x0 + dx, y0 + dy, (x0, y0), float(rho), float(slope), said)


def _some(count: int) -> Array:
    """Evenly spaced rows, since a run goes stratum by stratum."""
    return np.linspace(0, count - 1, min(count, _MOST_POINTS)).round().astype(int)


def _scatter(ax: Axes, cloud: _Cloud, colour: str) -> None:
    some = _some(len(cloud.x))
    ax.scatter(cloud.x[some], cloud.y[some], s=11, color=colour, alpha=0.6, linewidths=0)
