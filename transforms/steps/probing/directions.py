"""The directions among an input's scores that matter most to some terms."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.editing.inputs import Input
from vrtkit.experiments.experiment import Experiment
from vrtkit.transforms.steps import paths
from vrtkit.transforms.steps.probing.landscape import Landscape

_MOST, _NEGLIGIBLE = 16, 1e-7


def active(experiment: Experiment, landscapes: Sequence[Landscape]) -> dict[str, Array]:
    """For each input by its own name, the leading singular vectors of the gradients, in rows.

    Namesakes in several systems get the same ones, so that common numbers stay common. Gradients
    show nothing of a jump, such as a barrier, so the smoothest waves fill any room that is left.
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
    inputs = {name: experiment.inputs[experiment.find(name)[0]] for name in gathered}
    return {name: _leading(np.vstack(rows), inputs[name]) for name, rows in gathered.items()}


def _rows(landscape: Landscape, name: str) -> Array:
    span = landscape.spans[name]
    if len(gradients := landscape.gradients):
        return gradients[:, span] / np.linalg.norm(gradients)
    return np.zeros((0, 0)) if landscape.direction is None else landscape.direction[None, span]


def _leading(rows: Array, given: Input) -> Array:
    _, sizes, vectors = np.linalg.svd(rows, full_matrices=False)
    found = vectors[sizes**2 > _NEGLIGIBLE * sizes[0] ** 2][:_MOST]
    for wave in paths.waves(given, _MOST).T:
        rest = wave - (found @ wave) @ found
        if len(found) < _MOST and (size := np.linalg.norm(rest)) > 0.1:
            found = np.vstack([found, rest / size])
    # A fixed sign, where the decomposition leaves it to rounding.
    return found * np.sign(found @ np.linspace(2, 1, found.shape[1]) + 1e-300)[:, None]
