import importlib

import pytest
from numba import njit

from vrtkit.experiments.kernels.compiling import kernel
from vrtkit.taxonomy.errors import VRTError


def test_a_kernel_runs_where_no_cache_can_be_written():
    homeless = eval(compile("lambda x: 2 * x", "<nowhere>", "eval"))
    with pytest.raises(RuntimeError, match="no locator"):
        njit(cache=True)(homeless)
    assert kernel()(homeless)(21) == 42


def test_a_damaged_cache_or_a_full_disk_costs_only_a_compilation(tmp_path, monkeypatch):
    (source := tmp_path / "twice.py").write_text("def twice(x):\n    return 2 * x\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    twice = importlib.import_module(source.stem).twice
    assert kernel()(twice)(21) == 42
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"")
    with pytest.raises(EOFError):
        njit(cache=True)(twice)(21)
    assert kernel()(twice)(21) == 42

    def full(*arguments):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.replace", full)
    assert kernel()(twice)(0.5) == 1


def test_switching_numba_off_is_refused_by_name(monkeypatch):
    monkeypatch.setattr("numba.config.DISABLE_JIT", 1)
    with pytest.raises(VRTError, match="NUMBA_DISABLE_JIT"):
        kernel()
