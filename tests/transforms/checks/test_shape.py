"""The checks of monotonicity and concordance, on models whose correlations are known."""

import math

import numpy as np
import pytest
from scipy import stats

import vrtkit as vr

NORMALS = {name: stats.norm() for name in ("x", "z", "idle")}


def about(found, exact, replications=1000):
    assert abs(found.correlation - exact) < 4 / math.sqrt(replications)


def test_monotonicity_input_by_input():
    crude = vr.Experiment(NORMALS, lambda x, z, idle: z * z - x, 50)
    check = vr.monotonicity(crude, replications=4000, seed=1)
    assert [found.verdict for found in check.values()] == ["helps", "backfires", "unclear"]
    assert (check["x"].share, check["idle"].share) == (1, None)
    assert abs(check["z"].share - 0.5) < 4 * 0.5 / math.sqrt(4000)
    for name, exact in {"x": -1 / 3, "z": 2 / 3, "idle": 0}.items():
        about(check[name], exact, 4000)
    assert check.replications == 4000 * (1 + 3 * 3)
    assert "backfires" in repr(check)


def test_each_element_may_push_its_own_way():
    crude = vr.Experiment({"x": vr.Input(stats.norm(), size=2)}, lambda x: x[:, 0] - x[:, 1], 50)
    found = vr.monotonicity(crude, seed=1)["x"]
    assert (found.share, found.correlation) == (1, pytest.approx(-1))


@pytest.mark.parametrize("source", [lambda u: u, lambda u: u.entity(0)], ids=["stream", "entity"])
def test_the_numbers_of_a_stream_are_changed_too(source):
    def model(rising, folded):
        return source(rising).sample(size=3).sum() + 4 * (source(folded).sample() - 0.5) ** 2

    crude = vr.Experiment({"rising": vr.Stream(), "folded": vr.Stream()}, model, 50)
    check = vr.monotonicity(crude, seed=1)
    assert (check["rising"].share, check["rising"].verdict) == (1, "helps")
    assert check["folded"].verdict == "backfires"
    assert check["folded"].share < 0.8


def test_concordance_changes_the_same_entity_in_both_systems():
    def system(order, sign):
        def model(u):
            return sum((1 if key == "x" else sign) * u.entity(key).sample() for key in order)

        return vr.Experiment({"u": vr.Stream(leading=2)}, model, 50)

    for sign, share in {1: 1, -1: 0.5}.items():
        both = vr.difference(system("xz", 1), system("zx", sign))
        assert vr.concordance(both, replications=200, seed=1)["u"].share == share


def test_a_ratio_is_judged_by_its_linear_part():
    inputs = {"x": stats.uniform(1), "z": stats.uniform(1)}
    crude = vr.Experiment(inputs, lambda x, z: {"a": x, "b": z}, 50, {"r": vr.Ratio("a", "b")})
    for found in vr.monotonicity(crude, seed=1).values():
        about(found, -0.5)


def test_concordance_input_by_input():
    a = vr.Experiment(NORMALS, lambda x, z, idle: x + z, 50)
    b = vr.Experiment(NORMALS, lambda x, z, idle: x - z + idle, 50)
    check = vr.concordance(vr.difference(a, b), seed=1)
    found = {name: (each.share, each.verdict) for name, each in check.items()}
    assert found == {"x": (1, "helps"), "z": (0, "backfires"), "idle": (None, "unclear")}
    about(check["x"], 1 / math.sqrt(6))
    about(check["z"], -1 / math.sqrt(6))


def test_the_two_queues_are_concordant():
    both = vr.difference(*(vr.models.queue(servers=k).experiment for k in (1, 2)))
    check = vr.concordance(both, replications=4000, seed=1)
    for name, right in {"arrival": 0.33, "service": 0.50}.items():
        assert (check[name].share, check[name].verdict) == (1, "helps")
        about(check[name], right, 4000)


def test_a_check_repeats_from_its_seed():
    crude = vr.Experiment({"u": stats.uniform()}, lambda u: np.sin(5 * u), 50)
    check = vr.monotonicity(crude)
    assert vr.monotonicity(crude, seed=check.seed) == check


TWO = vr.Experiment(NORMALS, lambda x, z: {"first": x, "second": z}, 50)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: vr.monotonicity(vr.models.queue()), "takes an Experiment"),
        (lambda: vr.monotonicity(TWO), "first"),
        (lambda: vr.monotonicity(TWO, "frist"), "Did you mean 'first'"),
        (lambda: vr.monotonicity(TWO, "first", replications=3), "replications"),
        (lambda: vr.monotonicity(TWO, "first")["xx"], "Did you mean 'x'"),
        (lambda: vr.concordance(TWO, "first"), "vr.difference"),
        (lambda: vr.synchronisation(TWO, "first"), "vr.difference"),
    ],
)
def test_bad_arguments(call, cause):
    with pytest.raises(vr.VRTError, match=cause):
        call()


def test_a_stream_that_neither_system_reads_does_not_drift():
    inputs = {"used": vr.Stream(), "idle": vr.Stream()}
    system = vr.Experiment(inputs, lambda used, idle: used.sample(), plan=100)
    both = vr.common_random_numbers()(vr.difference(system, system))
    assert vr.synchronisation(both, replications=10, seed=1).drifting == ()
