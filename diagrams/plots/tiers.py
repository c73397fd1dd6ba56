"""The levels of a run in which cheaper models helped."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from vrtkit.diagrams.palette import SERIES
from vrtkit.diagrams.plots.axes import AS_TEXT, legend, prepared
from vrtkit.diagrams.plots.observations import chosen
from vrtkit.experiments.basics.text import shown
from vrtkit.experiments.running.results import Result
from vrtkit.taxonomy.errors import DefinitionError

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def levels(result: Result, statistic: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Each level's count, cost and variance, in a result that has `levels`.

    More levels pay as long as the variance falls faster than the cost rises.

    >>> import vrtkit as vr
    >>> entry = vr.catalogue["multilevel"]
    >>> vr.plots.levels(entry.technique(entry.experiment).run(seed=1)).get_title()
    'Levels of y'
    """
    if not isinstance(result, Result) or not result.levels:
        raise DefinitionError(
            "It takes the result of a run under vr.multilevel, vr.multifidelity or "
            "vr.randomised_levels."
        )
    found, name = result.levels, chosen(statistic, list(result.levels[0].variance))
    ax = prepared(ax, f"Levels of {shown(name)}", "the costliest model of the level", "")
    figures = {
        "replications": [level.count for level in found],
        "variance of one": [level.variance[name] or np.nan for level in found],
        "cost of one, in runs of the finest": [level.cost for level in found],
    }
    lines = [
        (ax.semilogy(values, marker=marker, color=colour)[0], label)
        for (label, values), marker, colour in zip(figures.items(), "os^", SERIES, strict=False)
    ]
    slant: dict[str, Any] = (
        {"rotation": 30, "ha": "right", "rotation_mode": "anchor"} if len(found) > 5 else {}
    )
    ax.set_xticks(range(len(found)), [shown(x.models[0]) for x in found], **AS_TEXT, **slant)
    ax.grid(axis="y", linewidth=0.3)
    legend(ax, lines, loc="upper right")
    return ax
