"""Sparse polynomials in many variables, on an orthonormal basis."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from vrtkit.experiments.kernels.compiling import kernel

Array = NDArray[Any]
_BLOCK = 128


@kernel("contract")
def sparse(
    x: Array, degrees: Array, links: Array, factors: Array, weights: Array, out: Array
) -> None:
    """Σ weight × four rows of a table, which has 1 and then each variable's degrees in turn.

    `links[variable]` has the coefficients of its three-term recurrence.
    """
    table, total = np.ones((1 + degrees.sum(), _BLOCK)), np.empty(_BLOCK)
    for first in range(0, len(out), _BLOCK):
        row, count = 0, min(_BLOCK, len(out) - first)
        for variable in range(len(degrees)):
            given = x[variable, first : first + count]
            for k in range(degrees[variable]):
                row += 1
                new, last, older = (
                    table[row],
                    table[row - 1 if k else 0],
                    table[row - 2 if k > 1 else 0],
                )
                ahead, behind = 1 / links[variable, k + 1], links[variable, k]
                for i in range(count):
                    new[i] = (given[i] * last[i] - behind * older[i]) * ahead
        total[:] = 0
        for term in range(len(weights)):
            a, b, weight = table[factors[term, 0]], table[factors[term, 1]], weights[term]
            if factors[term, 2]:
                c, d = table[factors[term, 2]], table[factors[term, 3]]
                for i in range(_BLOCK):
                    total[i] += weight * a[i] * b[i] * c[i] * d[i]
            else:
                for i in range(_BLOCK):
                    total[i] += weight * a[i] * b[i]
        for i in range(count):
            out[first + i] = total[i]
