"""Roots of covariance matrices, singular ones included."""

from __future__ import annotations

import numpy as np
from attrs import frozen

from vrtkit.experiments.basics.frozen import Array


@frozen(eq=False)
class Root:
    """A lower-triangular `factor`, so that the first uniform alone fixes the first position."""

    factor: Array
    singular: bool

    @property
    def log_determinant(self) -> float:
        return float(np.log(np.diag(self.factor)).sum())

    def whitened(self, x: Array) -> Array:
        """The uncorrelated values that the factor turns into x, along its first axis."""
        from scipy.linalg import solve_triangular

        flat = x.reshape(len(x), -1)
        return solve_triangular(self.factor, flat, lower=True, check_finite=False).reshape(x.shape)


def root(covariance: Array) -> Root:
    sizes, directions = np.linalg.eigh(covariance)
    # Rounded entries can leave a singular matrix with eigenvalues just below 0.
    if sizes[0] > len(sizes) * np.finfo(float).eps * sizes[-1]:
        return Root(np.linalg.cholesky(covariance), singular=False)
    # Cholesky's recurrence divides by rounding error here, so another root is turned instead.
    sizes[sizes < len(sizes) * np.spacing(sizes[-1])] = 0
    factor = np.linalg.qr((directions * np.sqrt(sizes)).T[::-1]).R.T
    return Root(factor * np.where(np.diag(factor) < 0, -1, 1), singular=True)


def orthonormal(columns: Array) -> Array:
    """Orthonormal columns that span these in their order, each on the side of its original."""
    matrix, triangle = np.linalg.qr(columns)
    return matrix * np.where(np.diag(triangle) < 0, -1, 1)
