"""Outputs of mean 0 that are linear or quadratic in the inputs."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from attrs import frozen

from vrtkit.experiments.basics import require
from vrtkit.experiments.basics.frozen import Array, FrozenMap, array_field
from vrtkit.experiments.editing.inputs import Input, Stream
from vrtkit.experiments.laws.moments import moments
from vrtkit.taxonomy.errors import DefinitionError
from vrtkit.transforms.steps.inputs import law_of


def weights(given: Any) -> FrozenMap[str, tuple[float, ...]]:
    if not isinstance(given, Mapping) or not given:
        raise DefinitionError("weights must be a mapping from input names to numbers.")
    return FrozenMap(
        (require.name(name), require.numbers(np.ravel(own).tolist(), "the weights"))
        for name, own in given.items()
    )


def power(value: Any) -> int:
    if value not in (1, 2):
        raise DefinitionError(f"power must be 1 or 2, not {value!r}.")
    return int(value)


@frozen
class Polynomial:
    """Σ weights · (x − means)ᵖ − offset, over all the positions of its arguments in turn."""

    power: int
    offset: float
    weights: Array = array_field()
    means: Array = array_field()

    def __call__(self, *inputs: Array) -> Array:
        x = np.concatenate([each.reshape(len(each), -1).T for each in inputs], dtype=float)
        x -= self.means[:, None]
        return self.weights @ (x if self.power == 1 else np.square(x, out=x)) - self.offset


def centred(
    inputs: Mapping[str, Input], given: Mapping[str, tuple[float, ...]], power: int
) -> Polynomial:
    parts = []
    for each, own in given.items():
        with require.naming(each):
            if isinstance(inputs[each], Stream):
                raise DefinitionError("A stream has no fixed elements. Name it as a control.")
            mean, variance, _ = moments(*law_of(inputs[each]))
            if not np.isfinite([mean, variance][:power]).all():
                raise DefinitionError(f"Its {['mean', 'variance'][power - 1]} is not known.")
            if len(own) not in (1, len(mean)):
                raise DefinitionError(f"It has {len(mean)} elements, but {len(own)} weights.")
        parts.append([np.broadcast_to(own, mean.shape), mean, variance])
    factors, means, variances = np.concatenate(parts, axis=1)
    return Polynomial(power, float(factors @ variances) if power == 2 else 0.0, factors, means)
