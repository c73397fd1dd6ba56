"""The event-driven queues agree with the array model, and with their own definitions."""

import sys

import numpy as np
import pytest

import vrtkit as vr
from vrtkit.cases import CASES


@pytest.mark.parametrize("servers", [1, 2])
@pytest.mark.parametrize(
    "technique", [vr.identity(), vr.antithetic(), vr.swapped("arrival", "service")], ids=repr
)
def test_simpy_gives_the_array_models_delays_on_the_same_seed(servers, technique):
    events, arrays = (
        technique(model(20, servers=servers).experiment).sample(1)
        for model in (vr.models.simpy_queue, vr.models.queue)
    )
    np.testing.assert_allclose(events.outputs["delay"], arrays.outputs["delay"], rtol=1e-7)
    np.testing.assert_allclose(events.outputs["work"], arrays.inputs["service"].mean(axis=1))
    np.testing.assert_allclose(events.outputs["gap"], arrays.inputs["arrival"].mean(axis=1))


def test_one_stream_still_simulates_the_right_queue():
    problem = vr.models.simpy_queue(1500, servers=2, customers=10, synchronised=False)
    estimate = problem.experiment.run(1)["delay"]
    assert abs(estimate.value - problem.exact["delay"]) < 4 * estimate.stderr


def test_the_long_run_follows_lindleys_recursion():
    sample = vr.models.steady_queue(2, customers=300, phases=2).experiment.sample(1)
    comes, leaves = np.cumsum(sample.inputs["arrival"][0]), [0]
    for came, work in zip(comes, sample.inputs["service"][0], strict=True):
        leaves.append(max(came, leaves[-1]) + work)
    leaves, outputs = np.array(leaves[1:]), {name: y[0] for name, y in sample.outputs.items()}
    np.testing.assert_allclose(outputs["time"].values, leaves - comes)
    found = [(leaves[:i] > came).sum() for i, came in enumerate(comes)]
    assert outputs["found"].values.tolist() == found
    area = outputs["present"].values[:-1] @ np.diff(outputs["present"].times)
    assert area == pytest.approx((np.minimum(leaves, comes[-1]) - comes).sum())


@pytest.mark.parametrize("name", [name for name in CASES if name.startswith("simpy")])
def test_a_case_says_when_simpy_is_missing(name, monkeypatch):
    monkeypatch.setitem(sys.modules, "simpy", None)
    with pytest.raises(vr.VRTError, match=r"^This model needs SimPy"):
        CASES[name].run(1)
