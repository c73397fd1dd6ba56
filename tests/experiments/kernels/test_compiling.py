import pytest
from numba import njit

from vrtkit.experiments.kernels.compiling import kernel


def test_a_kernel_runs_where_no_cache_can_be_written():
    homeless = eval(compile("lambda x: 2 * x", "<nowhere>", "eval"))
    with pytest.raises(RuntimeError, match="no locator"):
        njit(cache=True)(homeless)
    assert kernel()(homeless)(21) == 42
