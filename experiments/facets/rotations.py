"""An orthogonal map of an input's normal scores."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from attrs import frozen

from vrtkit.experiments.basics.frozen import Array, array_field


@frozen(slots=False)
class Rotation:
    """`matrix` has the first columns, or all. Householder's reflections give any that it lacks.

    k reflections of n scores take 4·k·n operations, where the whole matrix takes 2·n².
    """

    label: str
    matrix: Array = array_field()

    @cached_property
    def _factors(self) -> tuple[Array, Array | None, Array | None]:
        """The whole matrix alone, or else A, B and the signs S of (I + A·B)·S."""
        size, count = self.matrix.shape
        if count == size:
            return self.matrix, None, None
        packed, scales = np.linalg.qr(self.matrix, mode="raw")
        vectors, signs = np.triu(packed, 1) + np.eye(count, size), np.sign(np.diag(packed))
        left = np.zeros((size, count))
        for k, (vector, scale) in enumerate(zip(vectors, scales, strict=True)):
            left[:, k] = -scale * (vector + left @ (vectors @ vector))
        if 3 * count < size:
            return left, vectors, signs[:, None]
        return (np.eye(size) + left @ vectors) * np.append(signs, [1] * (size - count)), None, None

    def __call__(self, z: Array) -> Array:
        """The scores (positions, rows), turned. Those given may be written over."""
        left, right, signs = self._factors
        if right is None:
            return left @ z
        z[: len(right)] *= signs
        z += left @ (right @ z)
        return z
