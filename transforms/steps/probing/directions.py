"""The directions among an input's scores that matter most to some terms."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.experiment import Experiment
from vrtkit.transforms.steps import paths
from vrtkit.transforms.steps.probing.landscape import Landscape

_MOST, _NEGLIGIBLE = 16, 1e-7


def active(experiment: Experiment, landscapes: Sequence[Landscape]) -> dict[str, Array]:
    """For each input by its own name, the leading singular vectors of the gradients, in rows.

    Namesakes in several systems get the same ones, so that common numbers stay common. Where there
    are no gradients, the trend is followed by the smoothest waves.
    """
    own = {full: name for system in experiment.systems.values() for name, full in system.items()}
    gathered: dict[str, list[Array]] = {}
    for landscape in landscapes:
        for name in landscape.free:
            alike = {experiment.inputs[n].shape for n in own if own[n] == own[name]}
            if (
                math.prod(landscape.inputs[name].shape) > 1
                and (rows := _rows(landscape, name)).any()
            ):
                gathered.setdefault(own[name] if len(alike) == 1 else name, []).append(rows)
    return {name: _leading(np.vstack(rows)) for name, rows in gathered.items()}


def _rows(landscape: Landscape, name: str) -> Array:
    span, given = landscape.spans[name], landscape.inputs[name]
    if len(gradients := landscape.gradients):
        return gradients[:, span] / np.linalg.norm(gradients)
    if landscape.direction is None or not (trend := landscape.direction[span]).any():
        return np.zeros((0, 0))
    waves = paths.waves(given, _MOST).T
    return np.vstack([trend, waves * 0.01 / np.arange(1, len(waves) + 1)[:, None]])


def _leading(rows: Array) -> Array:
    _, sizes, vectors = np.linalg.svd(rows, full_matrices=False)
    found = vectors[sizes**2 > _NEGLIGIBLE * sizes[0] ** 2][:_MOST]
    # A fixed sign, where the decomposition leaves it to rounding.
    return found * np.sign(found @ np.linspace(2, 1, found.shape[1]) + 1e-300)[:, None]
