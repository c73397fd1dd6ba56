"""Moments that are reduced and merged in pieces equal NumPy's of the whole."""

import numpy as np
import pytest

from vrtkit.experiments.kernels.moments import merge, reduce

ALL = np.empty((0, 2), dtype=np.int64)
EDGES = np.array([0, 400, 403, 403, 1000])  # among them a short lane and an empty one


def moments(values, edges, parts, scatter=True):
    shape, columns = (len(edges) - 1, parts), len(values)
    second = np.zeros((*shape, columns, columns) if scatter else (0, 0, 0, 0))
    found = np.zeros(shape), np.zeros((*shape, columns)), second
    reduce(np.ascontiguousarray(values), edges, 0, ALL, *found)
    return found


@pytest.mark.parametrize("level", [0, 1e9])
@pytest.mark.parametrize("cut", [0, 1, 401, 777])
def test_merged_pieces_match_numpy(level, cut):
    values = level + np.random.default_rng(1).normal(size=(3, 1000))
    count, mean, scatter = moments(values[:, :cut], EDGES, 1)
    merge(ALL, count, mean, scatter, *moments(values[:, cut:], EDGES - cut, 1))
    np.testing.assert_array_equal(count[:, 0], np.diff(EDGES))
    rounding = 4 * np.spacing(level + 100.0)
    for lane in (0, 1, 3):
        noise = values[:, EDGES[lane] : EDGES[lane + 1]] - level
        np.testing.assert_allclose(mean[lane, 0] - level, noise.mean(axis=1), 0, rounding)
        covariance = scatter[lane, 0] / count[lane, 0]
        np.testing.assert_allclose(covariance, np.cov(noise, ddof=0), 0, rounding)


@pytest.mark.parametrize("scatter", [True, False])
def test_parts_share_each_lane_evenly(scatter):
    values = np.random.default_rng(1).normal(size=(1, 1000))
    count, mean, _ = moments(values, EDGES, 7, scatter)
    assert np.ptp(count, axis=1).max() == 1
    sums = [lane.sum() for lane in np.split(values[0], EDGES[1:-1])]
    np.testing.assert_allclose((count * mean[..., 0]).sum(axis=1), sums, rtol=1e-12)
