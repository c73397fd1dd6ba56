"""Intervals on point sets, for outputs whose error comes from one extreme point in each set."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import vrtkit as vr

STORED = Path(__file__).parent / "running" / "stored"
TECHNIQUE = vr.sobol() >> vr.control_variates(["x"])


def square(plan):
    return TECHNIQUE(vr.Experiment({"x": stats.expon()}, lambda x: x * x, plan))


@pytest.mark.filterwarnings("ignore::vrtkit.VRTWarning")
@pytest.mark.long
def test_a_curved_control_under_a_precision_meets_the_audits_bar():
    """With no allowance for skew, 11% miss. This allows one standard error over 7.5%."""
    runs = [square(vr.Precision(abs_tol=4e-3)).run(seed)["y"] for seed in range(400)]
    low, high = np.transpose([each.interval() for each in runs])
    assert np.mean((low > 2) | (high < 2)) < 0.075 + np.sqrt(0.075 * 0.925 / 400)


def test_a_leaning_interval_is_stored_whole(tmp_path):
    result = square(2048).run(seed=1)
    low, high = result["y"].interval()
    reach = stats.t.isf(0.025, result["y"].df) * result["y"].stderr
    assert result["y"].value - low < reach < high - result["y"].value
    assert vr.Result.load(result.save(tmp_path / "result.json"))["y"].interval() == (low, high)


def test_a_checkpoint_with_no_mark_ends_as_it_would_have(tmp_path):
    path = shutil.copy(STORED / "incautious-2.checkpoint", tmp_path)
    resumed = square(vr.Precision(abs_tol=1e-3)).run(checkpoint=path)
    stored = vr.Result.load(STORED / "incautious-2.json")
    assert resumed.replications == stored.replications
    assert resumed["y"].interval() == pytest.approx(stored["y"].interval(), rel=1e-9)
