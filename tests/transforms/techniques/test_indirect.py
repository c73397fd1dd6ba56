"""Indirect estimation, on a customer whose delay and service are independent exponentials."""

import math

import pytest
from scipy import stats

import vrtkit as vr

N = 20_000


def visit(delay, service):
    return {"w": delay + service, "L": 2 * (delay + service), "d": delay, "s": service}


def customer(delay=1, service=3):
    inputs = {"delay": stats.expon(scale=delay), "service": stats.expon(scale=service)}
    return vr.Experiment(inputs, visit, N, {name: vr.Mean(name) for name in ("w", "L")})


def check(estimate, exact, variance):
    """An exponential's kurtosis is 9, so an error from N of them is itself off by √(2/N)."""
    assert abs(estimate.value - exact) < 4 * estimate.stderr
    assert estimate.stderr == pytest.approx(math.sqrt(variance / N), rel=4 * math.sqrt(2 / N))


FROM_DELAY = vr.indirect_estimation("w", lambda d: d + 3)


def test_a_known_mean_is_not_estimated():
    assert FROM_DELAY.classes == ("AI", "EI")
    result = FROM_DELAY(customer()).run(1)
    check(result["w"], 4, 1)
    check(result["L"], 8, 40)


def test_relations_chain():
    little = vr.indirect_estimation("L", lambda w: 2 * w)
    check((FROM_DELAY >> little)(customer()).run(1)["L"], 8, 4)


def test_a_nonlinear_relation_takes_the_delta_method():
    check(vr.indirect_estimation("w", lambda d: 4 * d**2)(customer()).run(1)["w"], 4, 64)


def test_the_weights_are_those_of_least_variance():
    # Two independent estimates of variances 1 and 9 combine to 0.9.
    inputs = {"x": stats.expon(), "z": stats.expon(scale=3)}
    crude = vr.Experiment(inputs, lambda x: x, N)
    mixed = vr.indirect_estimation("y", lambda z: z - 2, weighted=True)(crude).run(1)["y"]
    check(mixed, 1, 0.9)


def test_relations_that_repeat_one_another_do_no_harm():
    relations = [lambda d: d + 3, lambda delay: delay + 3, lambda L: L / 2]
    check(vr.indirect_estimation("w", relations, weighted=True)(customer()).run(1)["w"], 4, 1)


def test_a_wrong_relation_is_reported():
    wrong = vr.indirect_estimation("w", lambda d: d + 2.5, weighted=True)
    with pytest.warns(vr.VRTWarning, match="estimates of 'w' are far apart"):
        assert not wrong(customer()).run(1)["w"].reliable


def test_each_side_of_a_difference_has_its_own_relation():
    both = vr.difference(customer(2, 3), customer(1, 1))
    first = vr.indirect_estimation("a.w", lambda d: d + 3)
    second = vr.indirect_estimation("b.w", lambda d: d + 1)
    check(first(both).run(1)["w"], 3, 4 + 2)
    check((first >> second)(both).run(1)["w"], 3, 4 + 1)
    check((first >> vr.common_random_numbers() >> second)(both).run(1)["w"], 3, 1)
    with pytest.raises(vr.CompositionError, match=r"'w' is a difference.*a\.w"):
        FROM_DELAY(both)


@pytest.mark.parametrize("order", [1, -1])
def test_a_what_if_does_not_inherit_the_relation(order):
    first, second = [FROM_DELAY, vr.what_if("fast", {"service": stats.expon(scale=2.5)})][::order]
    result = (first >> second)(customer()).run(1)
    check(result["w"], 4, 1)
    assert abs(result["w | fast"].value - 3.5) < 4 * result["w | fast"].stderr


def test_it_commutes_with_importance_sampling():
    tilt = vr.exponential_tilting("delay", tilt=0.5)
    result = (tilt >> FROM_DELAY)(customer()).run(1)
    assert (FROM_DELAY >> tilt)(customer()).run(1) == result
    # The second moment of x·W is ∫ 2x²·exp(−3x/2) dx.
    check(result["w"], 4, 32 / 27 - 1)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: vr.indirect_estimation("w", 3), "function"),
        (lambda: vr.indirect_estimation("w", []), "function"),
        (lambda: vr.indirect_estimation("w", lambda: 3), "parameters"),
        (lambda: vr.indirect_estimation("w", [lambda d: d, lambda s: s]), "weighted=True"),
        (lambda: vr.indirect_estimation("ww", lambda d: d)(customer()), "Did you mean 'w'"),
        (lambda: vr.indirect_estimation("w", lambda dela: dela)(customer()), "mean 'delay'"),
    ],
)
def test_bad_arguments(make, cause):
    with pytest.raises(vr.VRTError, match=cause):
        make()
