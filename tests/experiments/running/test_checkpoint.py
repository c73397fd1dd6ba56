import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import vrtkit as vr

STORED = Path(__file__).parent / "stored"
TECHNIQUES = {
    "crude": vr.identity(),
    "sobol": vr.sobol() >> vr.poststratified("x", 3),
    "pilots": vr.cross_entropy("mean") >> vr.stratified("x", 3, allocation="neyman"),
}


class Model:
    """It counts its replications, and presses Ctrl-C once they pass `patience`."""

    def __init__(self, patience=np.inf, level=0.0):
        self.rows, self.patience, self.level = 0, patience, level

    def __call__(self, x):
        self.rows += len(x)
        if self.rows > self.patience:
            raise KeyboardInterrupt
        return np.exp(x / 2) + self.level


def experiment(model, plan=200_000, law=None, p=0.9):
    asked = {"mean": vr.Mean("y"), "var": vr.Quantile("y", p)}
    return vr.Experiment({"x": law or stats.norm()}, model, plan, asked)


def interrupt(path, make=experiment, patience=130_000):
    with pytest.raises(KeyboardInterrupt):
        make(Model(patience)).run(seed=1, checkpoint=path)


@pytest.mark.parametrize("name", TECHNIQUES)
def test_an_interrupted_run_resumes_to_the_same_bits(name, tmp_path):
    def make(model):
        return TECHNIQUES[name](experiment(model, 400_000))

    interrupt(tmp_path / "run", make, patience=300_000)
    resumed = make(model := Model()).run(checkpoint=tmp_path / "run", workers=2)
    assert resumed == make(Model()).run(seed=1)
    assert model.rows < 300_000
    assert [path.name for path in tmp_path.iterdir()] == ["run"]


def test_a_precision_resumes_in_a_later_round(tmp_path):
    def make(model):
        return experiment(model, vr.Precision(abs_tol=0.006))

    interrupt(tmp_path / "run", make)
    assert make(Model()).run(seed=1, checkpoint=tmp_path / "run") == make(Model()).run(seed=1)


def test_a_round_that_adds_randomisations_resumes(tmp_path):
    def make(model):
        plan = vr.Precision(abs_tol=1e-9, max_replications=200_000)
        return (vr.sobol() >> vr.stratified("x", 2))(experiment(model, plan))

    with pytest.warns(vr.VRTWarning, match="did not reach"):
        whole = make(Model()).run(seed=1)
    assert 2**17 < 190_000 < whole.replications
    interrupt(tmp_path / "run", make, patience=170_000)
    with pytest.warns(vr.VRTWarning, match="did not reach"):
        assert make(Model()).run(checkpoint=tmp_path / "run") == whole


def test_batches_resume(tmp_path):
    batched = vr.batch_means()(vr.models.steady_queue(2, customers=2000, load=0.3).experiment)
    first = batched.run(seed=1, checkpoint=tmp_path / "run")
    assert batched.run(checkpoint=tmp_path / "run") == first == batched.run(seed=1)


def test_a_killed_process_resumes_to_the_same_bits(tmp_path):
    script = (
        "import sys, time, numpy as np, vrtkit as vr\n"
        "from scipy import stats\n"
        "slow = vr.Experiment({'x': stats.norm()}, lambda x: time.sleep(0.2) or np.exp(x), 5e6)\n"
        "slow.run(seed=1, checkpoint=sys.argv[1])\n"
    )
    path = tmp_path / "run"
    with subprocess.Popen([sys.executable, "-c", script, path]) as process:
        while not path.exists() and process.poll() is None:
            time.sleep(0.05)
        process.kill()
    assert path.exists()
    fast = vr.Experiment({"x": stats.norm()}, lambda x: np.exp(x), 5e6)
    assert fast.run(seed=1, checkpoint=path) == fast.run(seed=1)


@pytest.mark.parametrize(
    ("other", "seed", "cause"),
    [
        (lambda: experiment(Model()), 2, "another seed, 1"),
        (lambda: experiment(Model(level=1e-3)), 1, "other outputs"),
        (lambda: experiment(Model(), plan=300_000), 1, "other plan"),
        (lambda: experiment(Model(), law=stats.norm(0, 1.001)), 1, "other inputs"),
        (lambda: experiment(Model(), p=0.95), 1, "other statistics"),
        (lambda: vr.antithetic()(experiment(Model())), 1, "other techniques"),
    ],
)
def test_another_runs_checkpoint_is_refused_and_left(other, seed, cause, tmp_path):
    interrupt(path := tmp_path / "run")
    before = path.read_bytes()
    with pytest.raises(vr.StorageError, match=cause):
        other().run(seed=seed, checkpoint=path)
    assert path.read_bytes() == before


def test_a_small_edit_to_an_indicator_is_refused(tmp_path):
    def tail(level):
        return vr.Experiment({"x": stats.norm()}, lambda x: x > level, 6000, vectorized=False)

    tail(2.5).run(seed=1, checkpoint=tmp_path / "run")
    with pytest.raises(vr.StorageError, match="other outputs"):
        tail(2.3).run(seed=1, checkpoint=tmp_path / "run")


def test_a_change_that_shows_only_in_a_rare_event_is_refused(tmp_path):
    def tail(cost):
        return vr.Experiment({"x": stats.norm()}, lambda x: cost * (x > 4.5), 1e7)

    assert not vr.sa.Resize(2**14)(tail(1)).sample(seed=1).outputs["y"].any()
    tail(1).run(seed=1, checkpoint=tmp_path / "run")
    with pytest.raises(vr.StorageError, match="other outputs"):
        tail(2).run(seed=1, checkpoint=tmp_path / "run")


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda whole: b"", "damaged"),
        (lambda whole: whole[:-1], "damaged"),
        (lambda whole: whole[:999] + bytes([whole[999] ^ 1]) + whole[1000:], "damaged"),
        (lambda whole: b"my thesis", "not a checkpoint"),
        (lambda whole: whole.replace(b"checkpoint 2", b"checkpoint 3", 1), "later vrtkit"),
    ],
)
def test_a_damaged_checkpoint_is_refused_and_left(damage, cause, tmp_path):
    interrupt(path := tmp_path / "run")
    path.write_bytes(damaged := damage(path.read_bytes()))
    with pytest.raises(vr.StorageError, match=cause):
        experiment(Model()).run(seed=1, checkpoint=path)
    assert path.read_bytes() == damaged


def test_a_missing_folder_is_refused_before_the_run(tmp_path):
    crude = experiment(model := Model())
    tried = model.rows
    with pytest.raises(vr.StorageError, match="no folder"):
        crude.run(checkpoint=tmp_path / "absent" / "run")
    assert model.rows == tried


def test_a_failed_write_leaves_the_last_checkpoint(tmp_path, monkeypatch):
    interrupt(path := tmp_path / "run")
    before = path.read_bytes()

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(vr.StorageError, match="No space"):
        experiment(Model()).run(checkpoint=path)
    assert path.read_bytes() == before
    assert list(tmp_path.iterdir()) == [path]


def stored_experiment(patience=np.inf):
    """The experiment whose interrupted run, and whose result, are in stored/."""
    model = Model(patience)
    asked = {"mean": vr.Mean("y"), "var": vr.Quantile("y", 0.9), "p": vr.Probability("y", above=2)}
    crude = vr.Experiment(
        {"x": stats.norm()}, lambda x: model(np.array([x]))[0], 512, asked, vectorized=False
    )
    return (vr.exponential_tilting("x", tilt=0.2) >> vr.sobol())(crude)


@pytest.mark.filterwarnings("ignore::vrtkit.VRTWarning")
def test_files_of_version_1_still_open(tmp_path):
    path = shutil.copy(STORED / "version-1.checkpoint", tmp_path)
    resumed = stored_experiment(patience=400).run(checkpoint=path)
    result = vr.Result.load(STORED / "version-1.json")
    assert (result.seed, result.replications, list(result)) == (1, 512, list(resumed))
    for name, estimate in result.items():
        assert resumed[name].interval(0.9) == pytest.approx(estimate.interval(0.9), rel=1e-9)


def test_a_checkpoint_whose_draws_came_from_scipys_search_resumes(tmp_path):
    path = tmp_path / "run"
    path.write_bytes((Path(__file__).parent / "stored" / "searched-2.checkpoint").read_bytes())
    crude = vr.Experiment({"x": stats.vonmises(100)}, lambda x: x, 300)
    assert crude.run(checkpoint=path)["y"].stderr == pytest.approx(
        crude.run(seed=1)["y"].stderr, rel=1e-4
    )


@pytest.mark.filterwarnings("ignore::vrtkit.VRTWarning")
def test_a_checkpoint_that_knows_the_steady_state_steps_as_sa_resumes(tmp_path):
    calls = []

    def delays(a, s):
        calls.append(1)
        gaps, works = a.sample(size=400), s.sample(size=400)
        rise = np.append(0, np.cumsum(works[:-1] - gaps[1:]))
        return vr.Tally(rise - np.minimum.accumulate(rise))

    inputs = {"a": vr.Stream(stats.expon(scale=2)), "s": vr.Stream(stats.expon())}
    technique = vr.regenerative("y", batches=4) >> vr.warm_up()
    technique >>= vr.stratified("s", 2, allocation="neyman")
    path = shutil.copy(STORED / "steady-2.checkpoint", tmp_path)
    resumed = technique(vr.Experiment(inputs, delays, 400)).run(checkpoint=path)
    whole = vr.Result.load(STORED / "steady-2.json")
    assert resumed["y"].interval() == pytest.approx(whole["y"].interval(), rel=1e-9)
    assert len(calls) < 250
