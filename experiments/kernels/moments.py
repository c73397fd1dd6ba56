"""Counts, means and scatter matrices of consecutive runs of values, and their merging."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from vrtkit.experiments.kernels.compiling import kernel

Array = NDArray[Any]


@kernel("reassoc", "contract")
def _sum(x: Array) -> float:
    total = 0.0
    for i in range(len(x)):
        total += x[i]
    return total


@kernel("reassoc", "contract")
def _dot(x: Array, y: Array) -> float:
    total = 0.0
    for i in range(len(x)):
        total += x[i] * y[i]
    return total


@kernel()
def reduce(
    values: Array, edges: Array, turn: int, pairs: Array, count: Array, mean: Array, scatter: Array
) -> None:
    """Cut each lane of `values` (columns, units) into equal parts, and take their moments.

    Lane i spans edges[i] to edges[i + 1], which may overhang `values` at either end. Parts are
    numbered from `turn + i`, so short lanes do not all fill the same few. An empty `scatter` asks
    for means only. Given `pairs` of columns, it has a row for each of those, and not for all.
    """
    columns, units = values.shape
    parts = count.shape[1]
    centred = np.empty((columns, units))
    for lane in range(len(edges) - 1):
        length = edges[lane + 1] - edges[lane]
        for part in range(parts):
            start = max(edges[lane] + length * part // parts, 0)
            stop = min(edges[lane] + length * (part + 1) // parts, units)
            if stop <= start:
                continue
            n, cell = stop - start, (part + turn + lane) % parts
            count[lane, cell], pair = n, 0
            for a in range(columns):
                # Sums are taken about the first value, so a large common level costs no digits.
                given, row = values[a, start:stop], centred[a, :n]
                for i in range(n):
                    row[i] = given[i] - given[0]
                shift = _sum(row) / n
                mean[lane, cell, a] = given[0] + shift
                if scatter.size:
                    for i in range(n):
                        row[i] -= shift
                    for b in range(0 if len(pairs) else a + 1):
                        product = _dot(row, centred[b, :n])
                        scatter[lane, cell, a, b] = scatter[lane, cell, b, a] = product
                    while pair < len(pairs) and pairs[pair, 0] == a:
                        scatter[lane, cell, pair, 0] = _dot(row, centred[pairs[pair, 1], :n])
                        pair += 1


@kernel()
def merge(
    pairs: Array,
    count: Array,
    mean: Array,
    scatter: Array,
    more: Array,
    more_mean: Array,
    more_scatter: Array,
) -> None:
    """Add the second set of moments to the first, cell by cell (Chan, Golub and LeVeque)."""
    columns = mean.shape[2]
    gap = np.empty(columns)
    for lane in range(more.shape[0]):
        for cell in range(more.shape[1]):
            m, n = count[lane, cell], more[lane, cell]
            if n == 0:
                continue
            count[lane, cell] = m + n
            for a in range(columns):
                gap[a] = more_mean[lane, cell, a] - mean[lane, cell, a]
                mean[lane, cell, a] += gap[a] * (n / (m + n))
            for pair in range(len(pairs)):
                between = gap[pairs[pair, 0]] * (m * n / (m + n)) * gap[pairs[pair, 1]]
                scatter[lane, cell, pair, 0] += more_scatter[lane, cell, pair, 0] + between
            if scatter.size and not len(pairs):
                for a in range(columns):
                    for b in range(columns):
                        between = gap[a] * (m * n / (m + n)) * gap[b]
                        scatter[lane, cell, a, b] += more_scatter[lane, cell, a, b] + between
