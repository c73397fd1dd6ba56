"""Point sets have their structure, whichever chunks they are made in."""

import numpy as np
import pytest
from scipy import stats
from scipy.stats import qmc

import vrtkit as vr
from vrtkit.experiments.uniforms.point_sets import Block, LatinHypercube, Sobol


def points(kind, size, dimensions, start=0, stop=None, seed=1, sets=1):
    """Points start to stop of each of several sets, as (dimensions, sets, points)."""
    random, stop = np.random.default_rng(seed), stop or size
    keys = random.random((dimensions, sets, 6))
    noise = random.random((dimensions, sets, size))[..., start:stop].reshape(dimensions, -1)
    edges, each = np.arange(sets + 1) * (stop - start), np.ones(sets, dtype=np.int64)
    block = Block(
        np.arange(dimensions), edges, start * each, 0 * each, size * each, keys, noise.copy, None
    )
    return kind.points(block).reshape(dimensions, sets, -1)


def test_sobol_points_form_a_net():
    x, y = points(Sobol(), 256, 2)[:, 0]
    for bits in range(9):
        boxes = np.floor(x * 2**bits) * 256 + np.floor(y * 2 ** (8 - bits))
        assert len(set(boxes)) == 256


def test_sobol_points_are_scipys_under_a_nested_scramble():
    ours, plain = points(Sobol(), 128, 40)[:, 0], qmc.Sobol(40, scramble=False).random(128).T
    for bits in range(1, 8):
        a, b = np.floor(ours * 2**bits), np.floor(plain * 2**bits)
        np.testing.assert_array_equal(a[:, :, None] == a[:, None], b[:, :, None] == b[:, None])


@pytest.mark.parametrize("size", [1, 2, 3, 100, 128, 1025])
def test_a_latin_hypercube_has_one_point_in_each_cell(size):
    cells = np.sort(np.floor(points(LatinHypercube(), size, 3, sets=2) * size))
    assert np.all(cells == np.arange(size))


@pytest.mark.parametrize("kind", [Sobol(), LatinHypercube()], ids=str)
@pytest.mark.parametrize(("start", "stop"), [(0, 1), (37, 200), (255, 256)])
def test_a_chunk_is_a_slice_of_the_whole(kind, start, stop):
    whole = points(kind, 256, 5, sets=3)
    np.testing.assert_array_equal(points(kind, 256, 5, start, stop, sets=3), whole[..., start:stop])


@pytest.mark.parametrize("kind", [Sobol(), LatinHypercube()], ids=str)
def test_each_point_is_uniform_on_the_square(kind):
    x, y = points(kind, 8, 2, sets=4000)
    assert min(x.min(), y.min()) > 0
    assert max(x.max(), y.max()) < 1
    for values, exact in [(x, 1 / 2), (y * y, 1 / 3), (x * y, 1 / 4)]:
        stderr = values.std(axis=0) / np.sqrt(len(values))
        assert np.all(abs(values.mean(axis=0) - exact) < 4 * stderr)


@pytest.mark.parametrize("size", [4, 5, 16, 100])
def test_a_latin_hypercube_pairs_its_axes_as_random_permutations_do(size):
    x, y = np.floor(points(LatinHypercube(), size, 2, sets=4000) * size) - (size - 1) / 2
    squared = np.square((x * y).sum(axis=1) / (x * x).sum(axis=1))
    # Spearman's correlation has variance 1 / (n - 1).
    assert abs(squared.mean() - 1 / (size - 1)) < 4 * squared.std() / np.sqrt(len(squared))


def test_sobol_points_have_limits():
    inputs = {"u": stats.uniform(), "unused": vr.Input(stats.uniform(), 21_300)}
    sample = vr.sobol()(vr.Experiment(inputs, lambda u: u, 32)).sample(seed=1)
    assert sample.inputs["unused"].shape == (32, 21_300)
    with pytest.raises(vr.DefinitionError, match="more randomisations"):
        vr.sobol()(vr.Experiment({"u": stats.uniform()}, lambda u: u, 2**38)).run(seed=1)
