"""The arithmetic of tallies and time averages, against sums done by hand."""

import math

import numpy as np
import pytest
from scipy import stats

import vrtkit as vr


def average(series, statistic=None, technique=None):
    """The statistic of a fixed series. The run warns that it does not vary."""
    asked = {"z": statistic or vr.Mean("y")}
    crude = vr.Experiment({"u": vr.Stream()}, lambda u: series, 2, asked)
    with pytest.warns(vr.VRTWarning):
        return (technique or vr.identity())(crude).run(1)["z"].value


STEPS = vr.TimeWeighted([2, 0, 9, 5], times=[1, 2, 4, 4], end=8)


@pytest.mark.parametrize(
    ("series", "warm_up", "expected"),
    [
        (vr.Tally([1, 2, 6]), None, 3),
        (vr.Tally([1, 2, 6]), 1, 4),
        (vr.Tally([1, 2, 6], times=[0, 1, 50]), None, 3),
        (vr.Tally([1, 2, 6], times=[30, 10, 20]), 20, 3.5),
        (vr.Tally([1, 3], times=[7, 7]), None, 2),
        (vr.Tally([True, False]), None, 0.5),
        (STEPS, None, 22 / 7),
        (STEPS, 0.5, 22 / 7),
        (STEPS, 1.5, 21 / 6.5),
        (vr.TimeWeighted([2, 0, 9], times=[0, 1, 4]), None, 0.5),
        (vr.TimeWeighted([2], times=[0], end=3), 1, 2),
    ],
)
def test_averages(series, warm_up, expected):
    technique = None if warm_up is None else vr.warm_up(warm_up)
    assert average(series, technique=technique) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("series", "statistic", "expected"),
    [
        (vr.Tally([1, 2, 6, 7]), vr.Probability("y", above=2), 0.5),
        (vr.Tally([1, 2, 6, 7]), vr.Probability("y", above=1, below=6), 0.25),
        (vr.Tally([1, 2, 6, 7]), vr.Mean("y", given=vr.Probability("y", above=2)), 6.5),
        (STEPS, vr.Probability("y", above=0), 5 / 7),
        (STEPS, vr.Mean("y", given=vr.Probability("y", above=0)), 22 / 5),
    ],
)
def test_events_go_by_observation(series, statistic, expected):
    assert average(series, statistic) == pytest.approx(expected)


def test_replications_count_equally_however_long():
    def model(u):
        return vr.Tally([1] * 99 if u.sample() < 0.5 else [0])

    estimate = vr.Experiment({"u": vr.Stream()}, model, 1000).run(1)["y"]
    assert abs(estimate.value - 0.5) < 4 * estimate.stderr


def test_a_probability_has_the_error_of_the_replications_shares():
    asked = {"p": vr.Probability("y", above=0.7)}
    crude = vr.Experiment({"u": vr.Stream()}, lambda u: vr.Tally(u.sample(size=50)), 800, asked)
    estimate, error = crude.run(1)["p"], math.sqrt(0.21 / 50 / 800)
    assert abs(estimate.value - 0.3) < 4 * error
    assert estimate.stderr == pytest.approx(error, rel=4 / math.sqrt(2 * 800))
    low, high = estimate.interval()
    assert high - low == pytest.approx(2 * 1.96 * estimate.stderr, rel=0.02)


def test_a_vectorised_model_returns_a_row_for_each_replication():
    def model(x):
        times = np.cumsum(x, axis=1)
        held = vr.TimeWeighted(x, times - x, end=times[:, -1])
        return {"tally": vr.Tally(x), "even": vr.TimeWeighted(x, range(5), end=5), "held": held}

    crude = vr.Experiment({"x": vr.Input(stats.uniform(), size=5)}, model, 200)
    x, result = crude.sample(1).inputs["x"], crude.run(1)
    assert result["tally"].value == pytest.approx(x.mean())
    assert result["even"].value == pytest.approx(x.mean())
    assert result["held"].value == pytest.approx(np.mean((x * x).sum(axis=1) / x.sum(axis=1)))


def test_a_large_offset_leaves_the_error_alone():
    def error(offset):
        model = lambda u: vr.Tally(offset + u.sample(size=1000))  # noqa: E731
        return vr.Experiment({"u": vr.Stream()}, model, 20).run(1)["y"].stderr

    assert error(1e9) == pytest.approx(error(0), rel=1e-4)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: vr.Tally(["a"]), "numbers"),
        (lambda: vr.Tally(3), "sequence"),
        (lambda: vr.Tally([1, 2], [1]), "times of shape"),
        (lambda: vr.Tally([1], [math.nan]), "missing or infinite"),
        (lambda: vr.TimeWeighted([1], None), "times"),
        (lambda: vr.TimeWeighted([1, 2], [1, 0]), "must not fall"),
        (lambda: vr.TimeWeighted([1, 2], [0, 5], end=4), "its end"),
        (lambda: vr.TimeWeighted([1, 2], [0, 5], end=math.inf), "end"),
        (lambda: vr.TimeWeighted([1, 2], [0, 5], end="late"), "end"),
        (lambda: vr.TimeWeighted([1, 2], [0, 5], end=[6, 7, 8]), "end"),
    ],
)
def test_a_bad_series_is_refused(make, cause):
    with pytest.raises(vr.DefinitionError, match=cause):
        make()


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (lambda u: vr.Tally([]), "'y' as a series with no observations"),
        (lambda u: vr.TimeWeighted([], [], end=1), "'y' as a series with no observations"),
        (lambda u: vr.TimeWeighted([1], [0]), "'y' as a series that ends at 0"),
        (lambda u: vr.Tally([1, math.nan]), "'y' as a series with NaN"),
        (lambda u: vr.Tally([[1, 2]]), "one series for each replication"),
        (lambda u: vr.Tally([1]) if u.sample() < 0.5 else 1, "series"),
        (lambda u: [1] * int(1 + 9 * u.sample()), "vr.Tally"),
    ],
)
def test_an_unusable_series_names_its_cause(model, cause):
    with pytest.raises(vr.ModelError, match=cause):
        vr.Experiment({"u": vr.Stream()}, model, 50).run(1)


def test_a_quantile_of_a_series_is_refused():
    asked = {"q": vr.Quantile("y", 0.9)}
    with pytest.raises(vr.VRTError, match="series"):
        vr.Experiment({"u": vr.Stream()}, lambda u: vr.Tally(u.sample(size=9)), 50, asked).run(1)
