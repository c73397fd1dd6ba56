"""Warm-up, batch means and cycles give honest intervals for the steady state, or are refused."""

import math
import warnings
from functools import partial

import numpy as np
import pytest
from scipy import signal, stats

import vrtkit as vr


def near(estimate, exact):
    assert abs(estimate.value - exact) < 4 * estimate.stderr, estimate


def autoregression(noise, *, length, memory, start):
    """Its steady state has mean 0, and its average the variance 1 / (length · (1 − memory)²)."""
    path, _ = signal.lfilter([1], [1, -memory], noise.sample(size=length), zi=[start])
    return vr.Tally(path)


def series(plan=1, length=20_000, memory=0.5, start=0):
    model = partial(autoregression, length=length, memory=memory, start=start)
    return vr.Experiment({"noise": vr.Stream(stats.norm())}, model, plan)


def test_a_warm_up_removes_the_bias_of_the_start():
    crude = series(200, length=500, memory=0.9, start=50)
    near(crude.run(1)["y"], 50 / (1 - 0.9) / 500)
    near(vr.warm_up(100)(crude).run(1)["y"], 0)


def test_mser_finds_the_warm_up_from_pilots_within_the_plan():
    result = vr.warm_up()(series(200, length=1000, memory=0.9, start=50)).run(1)
    near(result["y"], 0)
    assert (result.replications, result.pilot_replications) == (200, 20)


def test_mser_serves_a_single_run():
    crude = series(memory=0.9, start=1000)
    result = (vr.warm_up() >> vr.batch_means())(crude).run(1)
    # Without the warm-up the mean is 0.5, which is seven of these.
    assert abs(result["y"].value) < 4 * 10 / math.sqrt(20_000)
    assert result.replications == 1


def test_mser_warns_of_a_series_that_never_settles():
    crude = vr.Experiment({"u": vr.Stream()}, lambda u: vr.Tally(u.sample(size=200).cumsum()), 40)
    with pytest.warns(vr.VRTWarning, match="no steady state in the first half of 'y'"):
        assert not vr.warm_up()(crude).run(1)["y"].reliable


@pytest.mark.parametrize("plan", [1, 3])
def test_batch_means_by_hand(plan):
    crude = series(plan, length=1100)
    experiment = (vr.warm_up(100) >> vr.batch_means(10))(crude)
    runs = [run.values[100:] for run in experiment.sample(1).outputs["y"]]
    means, estimate = np.reshape(runs, (-1, 100)).mean(axis=1), experiment.run(1)["y"]
    assert estimate.value == pytest.approx(means.mean())
    assert estimate.stderr == pytest.approx(stats.sem(means))
    assert estimate.df == pytest.approx(10 * plan - 1)


def test_correlated_batches_are_reported():
    with pytest.warns(vr.VRTWarning, match="Successive batches of 'y' are correlated"):
        result = vr.batch_means(100)(series(length=2000, memory=0.99)).run(1)
    assert not result["y"].reliable


@pytest.mark.filterwarnings("ignore:.*too narrow")  # no interval is used
def test_cycles_by_hand():
    def walk(u):
        path = [4]
        for step in u.sample(size=2000):
            path.append(max(path[-1] + (1 if step < 0.3 else -1), 0))
        return vr.Tally(path)

    experiment = vr.regenerative("y", 0)(vr.Experiment({"u": vr.Stream()}, walk, 1))
    path = experiment.sample(1).outputs["y"][0].values
    first, *_, last = np.flatnonzero(path == 0)
    assert experiment.run(1)["y"].value == pytest.approx(path[first:last].mean())


PLANS = {
    "batches": vr.warm_up(100) >> vr.batch_means(),
    "cycles of a tally": vr.regenerative("found", 0),
    "cycles of a time average": vr.regenerative("present", 0),
}
each_plan = pytest.mark.parametrize("plan", PLANS.values(), ids=PLANS)


def quietly(experiment, seed=1):
    """Some of many short runs show skew or correlation. Their intervals are tested regardless."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*too narrow", vr.VRTWarning)
        return experiment.run(seed)


@each_plan
def test_intervals_cover(plan):
    problem = vr.models.steady_queue(customers=6000, load=0.4)
    results = [quietly(plan(problem.experiment), seed) for seed in range(100)]
    for name, exact in problem.exact.items():
        hits = sum(low < exact < high for low, high in (r[name].interval() for r in results))
        assert stats.binomtest(hits, 100, 0.95).pvalue > 1e-3, name


@each_plan
def test_common_numbers_sharpen_a_steady_difference(plan):
    a, b = (vr.models.steady_queue(customers=40_000, load=load) for load in (0.6, 0.55))
    both = vr.difference(a.experiment, b.experiment)
    apart, common = quietly(plan(both)), quietly((plan >> vr.common_random_numbers())(both))
    for name in a.exact:
        near(apart[name], a.exact[name] - b.exact[name])
        near(common[name], a.exact[name] - b.exact[name])
        assert common[name].stderr < apart[name].stderr / 2


@each_plan
def test_controls_work_batch_by_batch(plan):
    problem = vr.models.steady_queue(30, customers=10_000, load=0.5)
    control = vr.control_variates(["arrival", "service"])
    plain = quietly(plan(problem.experiment))
    result = quietly((plan >> control)(problem.experiment))
    assert quietly((control >> plan)(problem.experiment)) == result
    for name, exact in problem.exact.items():
        near(result[name], exact)
    # Of the delay's asymptotic variance of 7.25, arrivals explain 1 and services 2.25.
    left, ratio = 4 / 7.25, (result["delay"].stderr / plain["delay"].stderr) ** 2
    assert abs(ratio - left) < 4 * 2 * left * math.sqrt((1 - left) / plain["delay"].df)


def test_antithetic_runs_pair_their_batches():
    def model(u):
        return vr.Tally(np.exp(u.sample(size=10_000)))

    crude = vr.Experiment({"u": vr.Stream()}, model, 2)
    estimate = (vr.antithetic() >> vr.batch_means(100))(crude).run(1)["y"]
    near(estimate, math.e - 1)
    assert estimate.stderr == pytest.approx(math.sqrt(0.0039125 / 10_000), rel=4 / math.sqrt(198))


def test_a_function_of_a_series_goes_by_observation():
    problem = vr.models.steady_queue(customers=50_000, load=0.5)
    condition = vr.conditional_expectation("delay", given=lambda found: 0.5 * found)
    plain = quietly(vr.batch_means()(problem.experiment))["delay"]
    conditioned = quietly((condition >> vr.batch_means())(problem.experiment))["delay"]
    near(conditioned, problem.exact["delay"])
    assert conditioned.value != plain.value


def mixed(*names):
    def model(u, level):
        x = u.sample(size=400)
        timed = vr.Tally(x, np.arange(400) / 7)
        return {"x": vr.Tally(x), "total": x.sum(), "timed": timed, "state": vr.Tally(x < 0.5)}

    asked = {name: vr.Mean(name) for name in names}
    return vr.Experiment({"u": vr.Stream(), "level": vr.Input(stats.norm(), 9)}, model, 40, asked)


ONE_LEVEL = vr.Experiment(
    {"u": vr.Stream(), "level": stats.norm()},
    lambda u, level: vr.Tally(level + u.sample(size=100)),
    40,
)
NO_SERIES = vr.models.exponential_integral().experiment
BATCHES = vr.batch_means()


@pytest.mark.parametrize(
    ("crude", "technique", "cause"),
    [
        (NO_SERIES, vr.warm_up(1), "No output is a series"),
        (NO_SERIES, vr.warm_up(), "No output is a series"),
        (NO_SERIES, BATCHES, "No output is a series"),
        (mixed("total"), BATCHES, "'total' is one number for a whole run"),
        (mixed("x"), BATCHES >> vr.control_variates({"total": 200}), "'total' is one number"),
        (mixed("x"), BATCHES >> vr.control_variates(["u[0]"]), "'u' is one number"),
        (ONE_LEVEL, BATCHES, "'level' is drawn once"),
        (mixed("x"), vr.exponential_tilting("u", tilt=0.1) >> BATCHES, "tilting.*likelihood ratio"),
        (mixed("x"), BATCHES >> vr.exponential_tilting("u", tilt=0.1), "batch means.*likelihood"),
        (mixed("x"), BATCHES >> vr.poststratified("u", 2), "poststratum"),
        (mixed("x"), vr.regenerative("stat"), "Did you mean 'state'"),
        (mixed("x"), vr.regenerative("total"), "'total'"),
    ],
)
def test_refusals(crude, technique, cause):
    with pytest.raises(vr.CompositionError, match=cause):
        technique(crude)


@pytest.mark.parametrize(
    ("name", "technique", "cause"),
    [
        ("x", vr.warm_up(400), "ends at 400.*outlast"),
        ("x", vr.regenerative("state", 7), "'state' comes to 7 only 0 times"),
        ("timed", vr.regenerative("state", 1), "another clock than 'state'"),
    ],
)
def test_a_series_that_does_not_fit_the_plan(name, technique, cause):
    with pytest.raises(vr.ModelError, match=cause):
        technique(mixed(name)).run(1)


def test_one_run_without_batches_has_no_error():
    with pytest.raises(vr.VRTError, match="too small for an interval"):
        series().run(1)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: vr.warm_up(-1), "negative"),
        (lambda: vr.warm_up("welch"), "mser"),
        (lambda: vr.warm_up(math.nan), "warm-up"),
        (lambda: vr.batch_means(1), "batches"),
        (lambda: vr.batch_means(10**6), "limit"),
        (lambda: vr.regenerative("y", "empty"), "state"),
    ],
)
def test_bad_arguments(make, cause):
    with pytest.raises(vr.DefinitionError, match=cause):
        make()
