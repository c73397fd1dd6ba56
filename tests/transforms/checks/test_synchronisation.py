"""The share of common numbers that serve the same purpose, on models where it can be counted."""

from functools import partial

import pytest
from scipy import stats

import vrtkit as vr


def check(a, b, inputs=None, common=None):
    inputs = inputs or {"u": vr.Stream(leading=2)}
    both = vr.difference(vr.Experiment(inputs, a, 50), vr.Experiment(inputs, b, 50))
    return vr.synchronisation(vr.common_random_numbers(common)(both), seed=1)


def two_purposes(u, *, firsts):
    first = u.sample(size=firsts).sum()
    return first + 2 * sum(u.sample() for _ in range(10 - firsts))


@pytest.mark.parametrize(("firsts", "share"), [(2, 1), (3, 0.9), (8, 0.4)])
def test_the_share_is_counted_number_by_number(firsts, share):
    found = check(partial(two_purposes, firsts=2), partial(two_purposes, firsts=firsts))
    assert found.share == found["u"] == pytest.approx(share)


def test_entities_mend_a_change_of_order():
    def model(u, *, order, split):
        def draw(key):
            return (u.entity(key) if split else u).sample()

        return sum(draw(key) if key == "x" else -draw(key) for key in order)

    # Every draw passes through one line, so only the correlation can tell.
    for split, correlation in {False: -1, True: 1}.items():
        found = check(*(partial(model, order=order, split=split) for order in ("xz", "zx")))
        assert (found.share, found.correlation) == (1, pytest.approx(correlation))


def test_separate_programs_have_their_lines_paired():
    def a(u):
        return sum(u.sample() - u.sample() for _ in range(5))

    def b(u):
        return sum(2 * u.sample() - u.sample() for _ in range(9))

    assert check(a, b).share == 1


def test_an_input_that_is_not_common_has_no_share():
    def model(u, v, x):
        return u.sample(size=3).sum() + v.sample(size=6).sum() + x

    inputs = {"u": vr.Stream(), "v": vr.Stream(), "x": stats.uniform()}
    found = check(model, model, inputs, common=["u", "x"])
    assert dict(found) == {"u": 1, "v": 0, "x": 1}
    assert found.share == pytest.approx(0.4)
    assert abs(found.correlation - 0.4) < 4 / found.replications**0.5
    assert "40.0% of the numbers" in repr(found)
