"""Replications that fail. Estimates must be within 4 standard errors of exact values."""

import copy
import math
import os
import pickle
import random
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import vrtkit as vr

INPUTS = {"x": stats.expon(), "w": stats.uniform()}
CHANCE, GIVEN = np.exp(-3), stats.truncexpon(3)


def assert_near(estimate, exact):
    assert abs(estimate.value - exact) <= 4 * estimate.stderr


def raises(x, w):
    if np.any(x > 3):
        raise ArithmeticError("diverged")
    return {"y": x + w, "c": x}


def gives_nan(x, w):
    return {"y": np.where(x > 3, np.nan, x + w), "c": x}


def counted(experiment, **options):
    with pytest.warns(vr.VRTWarning) as said:
        result = experiment.run(seed=1, on_failure="count", **options)
    assert "every estimate is given success" in str(said[0].message)
    return result


@pytest.mark.parametrize(
    "technique",
    [
        vr.identity(),
        vr.antithetic(),
        vr.sobol(),
        vr.stratified("x", 8, allocation="neyman"),
        vr.poststratified("x", 4) >> vr.control_variates(["x"]),
        vr.control_variates({"c": 1}),
        vr.importance_sampling({"x": stats.expon(scale=1.5)}),
        vr.importance_sampling({"x": stats.expon(scale=1.5)}, self_normalised=True),
        vr.cross_entropy("y", defensive=0.3),
    ],
    ids=str,
)
@pytest.mark.parametrize("model", [raises, gives_nan])
def test_estimates_are_given_success_under_every_technique(technique, model):
    asked = {
        "y": vr.Mean("y"),
        "q": vr.Quantile("c", 0.9),
        "p": vr.Probability("c", above=2),
        "v": vr.Variance("c"),
    }
    result = counted(technique(vr.Experiment(INPUTS, model, 8192, asked)))
    exact = {"y": GIVEN.mean() + 0.5, "q": GIVEN.ppf(0.9), "p": GIVEN.sf(2), "v": GIVEN.var()}
    for name, value in exact.items():
        assert_near(result[name], value)
    assert_near(result.failures.probability, CHANCE)


@pytest.mark.parametrize("vectorized", [True, False])
def test_the_failures_are_named_saved_and_resumed(tmp_path, vectorized):
    crude = vr.Experiment(INPUTS, raises, 3000, vectorized=vectorized)
    result = counted(crude, checkpoint=tmp_path / "run")
    x = vr.Experiment(INPUTS, lambda x: x, 3000).sample(seed=1).inputs["x"]
    assert result.failures.count == (x > 3).sum()
    assert result.failures.replications == tuple(np.flatnonzero(x > 3)[:100])
    np.testing.assert_allclose(result.failures.inputs["x"], x[x > 3][:100])
    assert "ArithmeticError('diverged')" in result.failures.problems[0]
    assert result["c"].value == pytest.approx(x[x <= 3].mean())
    assert vr.Result.load(result.save(tmp_path / "r.json")) == result
    assert counted(crude, checkpoint=tmp_path / "run") == result
    with pytest.raises(vr.StorageError, match="on_failure='count'"):
        crude.run(checkpoint=tmp_path / "run")


def test_counting_changes_nothing_when_nothing_fails():
    tail = vr.Experiment(INPUTS, lambda x: x, 4000, {"p": vr.Probability("y", above=20)})
    stopped, went_on = (
        vr.cross_entropy(defensive=0.1)(tail).run(seed=1, on_failure=how)
        for how in ("stop", "count")
    )
    assert went_on["p"].interval() == pytest.approx(stopped["p"].interval(), rel=1e-9)
    assert (stopped.failures, went_on.failures.count) == (None, 0)


def test_each_system_is_given_its_own_success():
    both = vr.difference(
        *(
            vr.Experiment(INPUTS, f, 20_000, {"y": vr.Mean("y")})
            for f in (gives_nan, lambda x, w: x + w)
        )
    )
    assert_near(counted(vr.common_random_numbers()(both))["y"], GIVEN.mean() - 1)


def test_a_stream_model_that_mostly_fails_and_returns_a_series():
    def model(x):
        if (first := x.sample()) > 0.4:
            raise OverflowError
        return vr.Tally([first, x.sample()])

    result = counted(vr.Experiment({"x": vr.Stream()}, model, 1000))
    assert_near(result["y"], 0.35)
    assert_near(result.failures.probability, 0.6)


def test_a_conditional_expectation_is_doubted_once_anything_fails():
    technique = vr.conditional_expectation("y", lambda c: c + 0.5)
    assert not counted(technique(vr.Experiment(INPUTS, raises, 1000)))["y"].reliable


@pytest.mark.parametrize(
    "technique", [vr.identity(), vr.antithetic(), vr.sobol(randomisations=64)], ids=str
)
@pytest.mark.parametrize("vectorized", [True, False])
def test_by_default_the_run_stops_and_the_error_has_the_result_so_far(technique, vectorized):
    whole = technique(vr.Experiment(INPUTS, lambda x: x, 4096)).sample(seed=1).inputs["x"]

    def model(x):
        return np.where(np.isclose(x, whole[3001], 1e-9, 0), np.nan, x)

    with pytest.raises(vr.ModelError, match=r"replication 3001.*\.result.*on_failure") as caught:
        technique(vr.Experiment(INPUTS, model, 4096, vectorized=vectorized)).run(seed=1)
    so_far = caught.value.result
    assert 3001 - 64 < so_far.replications <= 3001
    assert so_far["y"].value == pytest.approx(whole[: so_far.replications].mean())
    assert not so_far["y"].reliable


def test_a_mean_given_an_event_ignores_values_outside_it():
    asked = {"y": vr.Mean("y", given=vr.Probability("c", below=3))}
    assert_near(vr.Experiment(INPUTS, gives_nan, 5000, asked).run(seed=1)["y"], GIVEN.mean() + 0.5)
    with pytest.raises(vr.ModelError, match="'y' as NaN"):
        vr.Experiment(
            INPUTS, gives_nan, 5000, {"y": vr.Mean("y", given=vr.Probability("c", below=4))}
        ).run(1)


def test_a_replication_that_ends_its_worker_is_found():
    x, home = vr.Experiment(INPUTS, lambda x: x, 40).sample(seed=1).inputs["x"], os.getpid()

    def model(x, fatal=x[37]):
        if x == fatal and os.getpid() != home:
            os._exit(1)
        return x

    with pytest.raises(vr.ModelError, match="ended its worker process in replication 37") as caught:
        vr.Experiment(INPUTS, model, 40, vectorized=False).run(seed=1, workers=2)
    assert (caught.value.inputs, caught.value.result.replications) == ({"x": x[37]}, 37)


ORPHANING = """
import os, time, vrtkit as vr
from scipy import stats
def model(x, home=os.getpid()):
    if os.getpid() != home:
        print("running", flush=True)
        time.sleep(60)
    return x
vr.Experiment({"x": stats.norm()}, model, 100, vectorized=False).run(workers=2)
"""


@pytest.mark.skipif(not Path("/proc/self/stat").exists(), reason="lists processes through /proc")
def test_workers_end_with_a_parent_that_is_killed():
    def alive(session):
        found = []
        for stat in Path("/proc").glob("[0-9]*/stat"):
            try:
                state, _, _, own = stat.read_text().rpartition(")")[2].split()[:4]
            except OSError:
                continue
            found += [stat] * (int(own) == session and state != "Z")
        return found

    options = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "start_new_session": True}
    with subprocess.Popen([sys.executable, "-c", ORPHANING], **options) as parent:
        assert parent.stdout.readline().startswith(b"running")
        assert len(alive(parent.pid)) >= 3
        parent.send_signal(signal.SIGKILL)
    deadline = time.monotonic() + 30
    while alive(parent.pid) and time.monotonic() < deadline:
        time.sleep(0.1)
    assert not alive(parent.pid)


@pytest.mark.parametrize(
    "technique",
    [
        vr.exponential_tilting("x", mean=4.5),
        vr.importance_sampling({"x": stats.truncnorm(-1, 9)}, zero_outside=True),
        vr.stratified("x", boundaries=[-1], stratum_means={0: 0}),
    ],
    ids=str,
)
def test_a_design_that_cannot_see_the_failures_is_doubted(technique):
    crude = vr.Experiment({"x": stats.norm()}, lambda x: np.where(x < 0, np.nan, x > 2), 4000)
    with pytest.warns(vr.VRTWarning) as said:
        result = technique(crude).run(seed=1, on_failure="count")
    assert "their probability is not known" in str(said[0].message)
    assert not result["y"].reliable


@pytest.mark.parametrize("nothing", [None, np.nan])
def test_returning_nothing_is_a_failure(nothing):
    crude = vr.Experiment(
        INPUTS, lambda x, w: nothing if x > 0.5 else [x, w], 2000, vectorized=False
    )
    assert_near(counted(crude).failures.probability, np.exp(-0.5))


def test_a_captured_program_that_often_raises():
    def program():
        return math.sqrt(random.uniform(-3, 1))

    assert_near(counted(vr.from_program(program, 1000))["y"], 2 / 3)


def test_the_batches_of_a_failed_run_count_once():
    def model(x):
        return vr.Tally(np.where(x[:, :1] < 0.7, x, np.nan))

    crude = vr.Experiment({"x": vr.Input(stats.uniform(), size=40)}, model, 400)
    stderr = counted(vr.batch_means(10)(crude)).failures.probability.stderr
    assert stderr == pytest.approx(np.sqrt(0.21 / 400), rel=0.15)


def test_the_error_can_leave_a_process_with_its_result():
    crude = vr.Experiment({"u": stats.uniform()}, lambda u: np.where(u > 0.999, np.nan, u), 20_000)
    with pytest.raises(vr.ModelError) as raised:
        crude.run(seed=1)
    error = raised.value
    sent = pickle.loads(pickle.dumps(error))
    assert (str(sent), sent.inputs, sent.result["y"]) == (
        str(error),
        error.inputs,
        error.result["y"],
    )
    assert np.isnan(copy.copy(error).replay())
