import importlib
import os
import subprocess
import sys

import pytest
from numba import njit

from vrtkit.experiments.kernels.compiling import kernel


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


SCRIPT = """
import warnings
from scipy import stats
import vrtkit as vr

warnings.simplefilter("ignore", vr.VRTWarning)
inputs = {"x": stats.norm(), "w": stats.expon(), "k": stats.poisson(3), "u": stats.uniform()}
inputs["n"] = vr.Conditional(lambda w: stats.poisson(30 * w))
crude = vr.Experiment(inputs, lambda x, w, k, u, n: x + w + k + u + n, 256)
result = (vr.sobol(["x", "k"]) >> vr.latin_hypercube("w"))(crude).run(seed=1)
"""


def test_with_numba_switched_off_a_run_is_the_same_and_warns_that_it_is_slow():
    command = [sys.executable, "-c", SCRIPT + "print(result['y'].value, *result.warnings)"]
    printed = subprocess.check_output(
        command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, text=True
    )
    exec(SCRIPT, compiled := {})
    assert float(printed.split()[0]) == pytest.approx(compiled["result"]["y"].value, rel=1e-12)
    assert "NUMBA_DISABLE_JIT is set" in printed
