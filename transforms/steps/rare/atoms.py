"""Rare values that lie amid commoner ones, as a label's may.

Among normal scores such a value is a thin slab, which no climb meets and no patch can favour.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.editing.inputs import Input, marginal_of
from vrtkit.transforms.steps.rare.patches import Patch, Patchwork
from vrtkit.transforms.steps.rare.survey import Survey
from vrtkit.transforms.steps.rare.terrain import Heights

ROWS = 48
_RARE, _MOST_POSITIONS, _MOST_VALUES, _MATTERS = 0.02, 8, 64, 0.05


def hidden(inputs: Mapping[str, Input]) -> Iterator[tuple[str, int, float, float]]:
    """Each in words, with its place among the inputs' scores, its own score, and its chance."""
    from scipy.special import ndtri

    start = 0
    for name, given in inputs.items():
        own = marginal_of(given)
        for at in range(own.positions if own.positions <= _MOST_POSITIONS else 0):
            law, *others = own.law.marginals(at) if not given.dependent else (None,)
            if law is None or others or law.atoms is None or len(law.atoms) > _MOST_VALUES:
                continue
            below = law.call("cdf", values := np.sort(law.atoms))
            masses = np.diff(below, prepend=0)
            for i, mass in enumerate(masses):
                if 0 < mass < _RARE and mass < min(below[i] - mass, 1 - below[i]) / 10:
                    value = own.labels[int(values[i])] if own.labels else values[i].item()
                    yield (
                        f"{name} is {value!r}",
                        start + at,
                        float(ndtri(below[i] - mass / 2)),
                        mass,
                    )
        start += own.positions


def matters(survey: Survey, heights: Heights, place: int, score: float, mass: float) -> bool:
    """Whether much of the event has this value, by points on the way from the origin to it."""
    terrain, mean = survey.terrain, max(survey.sites, key=lambda site: site.share).mean
    mean = np.where(np.arange(len(mean)) == place, 0, mean)
    law = Patchwork.of((Patch.round(part * mean), 1) for part in (0, 0.35, 0.7))
    x: Array = law.from_scores(terrain.draw(ROWS))
    logs = law.log_ratio(x)
    x[:, place] = score
    logs = logs[heights(x, True) > survey.threshold]
    found = np.logaddexp.reduce(logs, initial=-np.inf) + math.log(mass / ROWS)
    return bool(len(logs) > 2 and found > survey.log_chance + math.log(max(_MATTERS, 10 * mass)))
