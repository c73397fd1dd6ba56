"""The addressed uniforms are NumPy's PCG64DXSM sequence."""

import numpy as np
import pytest

from vrtkit.experiments.kernels.uniforms import fill


def filled(state, increment, position, replication, shape):
    out = np.empty(shape)
    key = np.array([*divmod(state, 2**64), *divmod(increment, 2**64)], dtype=np.uint64)
    fill(key, position, replication, out)
    return out


@pytest.mark.parametrize(("position", "replication"), [(0, 0), (1, 7), (9_999_999, 2**62 + 5)])
def test_any_address_gives_numpys_bits(position, replication):
    generator = np.random.PCG64DXSM(1)
    state = generator.state["state"]
    out = filled(state["state"], state["inc"], position, replication, (3, 100))
    for i, row in enumerate(out):
        raw = generator.jumped(position + i).advance(replication).random_raw(100)
        np.testing.assert_array_equal(row, ((raw >> 11) | 1) * 2.0**-53)


def test_an_output_of_zero_bits_stays_inside_the_interval():
    assert filled(0, 1, 0, 0, (1, 1)).item() == 2.0**-53


def test_complements_are_exact_and_inside_the_interval():
    u = filled(12345, 6789, 0, 0, (4, 10_000))
    assert np.all((u > 0) & (u < 1))
    assert np.all(u * 2**53 % 2 == 1)
