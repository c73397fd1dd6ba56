"""Orthogonal matrices that put the largest features of a path on the first uniforms.

The input holds the path's increments, with time along its first axis.
"""

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from vrtkit.experiments.basics.frozen import Array
from vrtkit.experiments.editing.inputs import Input
from vrtkit.experiments.laws.composite.joint import Correlated
from vrtkit.experiments.laws.numerics.matrices import orthonormal
from vrtkit.taxonomy.errors import DefinitionError
from vrtkit.transforms.steps.inputs import law_of

MOST_ROTATED = 4096

Builder = Callable[[str, Input], Array]


def principal_components(name: str, given: Input) -> Array:
    """The components of the running sum; for one multivariate normal, those of its covariance."""
    steps, law = _steps(name, given), law_of(given)[0]
    if isinstance(law, Correlated) and len(given.shape) == 1:
        deviation = np.array([law.marginals(i)[0].standard[2] for i in range(steps)])
        left, _, right = np.linalg.svd(deviation[:, None] * law.factor)
        signed: Array = right.T * np.where(left.sum(axis=0) < 0, -1, 1)
        return signed
    return _waves(given, steps)


def waves(given: Input, count: int) -> Array:
    """About so many of the first principal components of the running sum, in columns."""
    steps = given.shape[0] if given.shape else 1
    return _waves(given, max(min(count * steps // math.prod(given.shape), steps), 1))


def _waves(given: Input, count: int) -> Array:
    odd = 2 * np.arange(steps := given.shape[0] if given.shape else 1) + 1
    cosines = np.cos(np.outer(odd, odd[:count]) * (np.pi / (4 * steps + 2)))
    return _each_path(cosines * (2 / np.sqrt(2 * steps + 1)), given)


def brownian_bridge(name: str, given: Input) -> Array:
    """Haar's basis: the total, then the contrast between the halves of each stretch in turn."""
    steps = _steps(name, given)
    matrix = np.zeros((steps, steps))
    matrix[:, 0] = 1
    stretches, column = deque([(0, steps)]), 1
    while stretches:
        start, stop = stretches.popleft()
        if stop - start > 1:
            middle = (start + stop) // 2
            matrix[start:middle, column] = stop - middle
            matrix[middle:stop, column] = start - middle
            stretches += [(start, middle), (middle, stop)]
            column += 1
    return _each_path(matrix / np.linalg.norm(matrix, axis=0), given)


def led_by(directions: Array, name: str, given: Input) -> Array:
    """The first columns of an orthogonal matrix, which span these directions in their order."""
    _steps(name, given)
    size = math.prod(given.shape)
    numeric = directions.dtype.kind in "iuf" and np.isfinite(directions).all()
    if not numeric or not directions.any() or directions.size % size:
        raise DefinitionError(f"Each direction for {name!r} takes {size} numbers, not all 0.")
    return orthonormal(directions.reshape(-1, size)[:size].T)


def _steps(name: str, given: Input) -> int:
    if (size := math.prod(given.shape)) > MOST_ROTATED:
        raise DefinitionError(
            f"{name!r} has {size:,} elements, past the limit of {MOST_ROTATED:,} for a rotation."
        )
    return given.shape[0] if given.shape else 1


def _each_path(matrix: Array, given: Input) -> Array:
    return np.kron(matrix, np.eye(math.prod(given.shape) // len(matrix)))
