"""An output that takes several of the model's rows."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.facets.functions import Ref
from vrtkit.experiments.facets.stages import Rerun
from vrtkit.experiments.sampling.variates import Variates
from vrtkit.taxonomy.errors import ModelError, VRTError

Read = Callable[[Ref], Array]


def rerun(stage: Rerun, variates: Variates, own: Read, frame: Callable[[Variates], Read]) -> Array:
    """The stage's value in each row. `own` reads the rows as drawn, and `frame` any others."""
    parts = [variates.scores(name) for name in stage.inputs]
    scores, calls = (parts[0] if len(parts) == 1 else np.concatenate(parts)).T, 0
    scores.flags.writeable = False
    ends, what = np.cumsum([len(part) for part in parts])[:-1], f"The function of {stage.name!r}"

    def outputs(read: Read) -> Array:
        found = [(read(ref).reshape(variates.rows, -1), at) for ref, at in stage.outputs]
        return np.array([y.mean(axis=1) if at is None else y[:, at] for y, at in found], float).T

    def run(z: Any) -> Array:
        nonlocal calls
        if (calls := calls + 1) > stage.runs:
            raise ModelError(f"{what} ran the model more than the {stage.runs} times it declared.")
        if np.shape(z) != scores.shape:
            raise ModelError(f"{what} gave scores of shape {np.shape(z)}, not {scores.shape}.")
        moved = np.split(np.ascontiguousarray(np.transpose(z), dtype=float), ends)
        return outputs(frame(variates.again().moving(dict(zip(stage.inputs, moved, strict=True)))))

    drawn = outputs(own)
    try:
        found = np.asarray(stage.function(scores, drawn, run), dtype=float)
    except VRTError:
        raise
    except Exception as error:
        raise ModelError(f"{what} raised {error!r}.") from error
    if found.shape != (variates.rows,):
        raise ModelError(f"{what} returned shape {found.shape}, not one number for each row.")
    return found
