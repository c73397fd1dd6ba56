import json
from pathlib import Path

import pytest
from scipy import stats

import vrtkit as vr

pytestmark = pytest.mark.filterwarnings("ignore::vrtkit.VRTWarning")
ASKED = {
    "mean <&>": vr.Mean("y"),
    "確率": vr.Probability("y", above=1),
    "never": vr.Probability("y", above=50),
    "median": vr.Quantile("y", 0.5),
    "far": vr.TailMean("y", 0.99999),
}


def result(technique, asked=ASKED):
    return technique(vr.Experiment({"x": stats.norm()}, lambda x: x, 1000, asked)).run(2**100)


@pytest.mark.parametrize(
    "technique", [vr.identity(), vr.sobol() >> vr.stratified("x", 2), vr.cross_entropy("確率")]
)
def test_a_result_comes_back_whole(technique, tmp_path):
    saved = result(technique)
    loaded = vr.Result.load(saved.save(tmp_path / "result.json"))
    assert loaded == saved
    assert repr(loaded) == repr(saved)
    assert loaded.intervals(0.8) == saved.intervals(0.8)


def test_an_undefined_estimate_is_strict_json(tmp_path):
    saved = result(vr.identity(), {"y": vr.Mean("y", given=ASKED["never"])})
    path = saved.save(tmp_path / "result.json")
    assert json.loads(path.read_text(), parse_constant=pytest.fail)["version"] == 1
    assert repr(vr.Result.load(path)) == repr(saved)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda text: text[:-9], "not JSON"),
        (lambda text: "[]", "not a vrtkit result"),
        (lambda text: text.replace('"version": 1', '"version": 3'), "Upgrade"),
        (lambda text: text.replace('"stderr"', '"other"'), "damaged.*stderr"),
    ],
)
def test_a_damaged_result_is_refused(damage, cause, tmp_path):
    path = result(vr.identity()).save(tmp_path / "result.json")
    path.write_text(damage(path.read_text()))
    with pytest.raises(vr.StorageError, match=cause):
        vr.Result.load(path)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(vr.StorageError, match="absent"):
        vr.Result.load(tmp_path / "absent.json")


def test_a_result_of_version_2_opens():
    loaded = vr.Result.load(Path(__file__).parent / "running" / "stored" / "version-2.json")
    assert loaded["mean"].value.shape == (2, 1)
    assert loaded["mean"].interval()[0][1, 0] == pytest.approx(-0.73764547)
    assert loaded["spread[0, 0]"].interval() == pytest.approx((0.78046583, 1.2197061))
    assert (loaded.failures.count, loaded.failures.inputs["x"].shape) == (2, (2,))
