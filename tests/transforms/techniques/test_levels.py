"""Cheaper models that help a costly one. Errors are held to four standard errors."""

import random
from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import vrtkit as vr

NORM, COSTS = stats.norm, [1, 4, 16, 64]
BLACK_SCHOLES, NESTED_OPTIMUM = 10.450583572, 2.9129e-5


@cache
def call(steps, plan=2000, scheme="euler"):
    return vr.models.euler_call(plan, steps=steps, scheme=scheme)


def ladder(costs=COSTS):
    return vr.multilevel([call(steps).experiment for steps in (1, 4, 16)], costs=costs)


def area(steps, plan=1000, asked=None, law=None, seen=None):
    """A Brownian motion's right Riemann sum: normal, with the variance that `spread` squares."""

    def model(z):
        if seen is not None:
            seen.append(z.copy())
        return (z if law else z / steps**0.5).cumsum(axis=1).mean(axis=1)

    return vr.Experiment({"z": vr.Input(law or NORM(), size=steps)}, model, plan, asked)


def spread(steps):
    return ((1 + 1 / steps) * (2 + 1 / steps) / 6) ** 0.5


def power(n, plan=100):
    return vr.Experiment({"u": stats.uniform()}, lambda u: u**n, plan)


def right(result, exact, name="y"):
    assert np.all(abs(result[name].value - exact) < 4 * result[name].stderr)
    return result[name].stderr


def test_the_scheme_has_its_stated_price():
    one_step = 100 * np.exp(-0.05) * (0.05 * NORM.cdf(0.25) + 0.2 * NORM.pdf(0.25))
    assert call(1).exact["y"] == pytest.approx(one_step, rel=1e-7)
    assert call(2**14, scheme="milstein").exact["y"] == pytest.approx(BLACK_SCHOLES, abs=1e-4)


def test_the_levels_share_a_budget_in_runs_of_the_finest():
    problem, technique = call(64), ladder()
    result = technique(problem.experiment).run(seed=1)
    assert technique.classes == ("EA", "DI", "SA", "AI", "EI")
    assert 3 * right(result, problem.exact["y"]) < problem.experiment.run(seed=1)["y"].stderr
    levels = result.levels
    spent = sum(level.count * level.cost for level in levels) + result.pilot_replications
    assert 1990 < spent <= result.replications <= 2000
    assert [level.cost * 64 for level in levels] == pytest.approx([1, 5, 20, 80])
    assert sum(x.mean["y"] for x in levels) == pytest.approx(result["y"].value)
    assert sum(x.variance["y"] / x.count for x in levels) == pytest.approx(result["y"].stderr ** 2)
    assert f"{levels[0].count:,}" in repr(result)
    assert "level 0" in result._repr_html_()


@pytest.mark.parametrize(
    ("other", "gain"),
    [
        (vr.antithetic(), 1.1),
        (vr.sobol(), 2),
        (vr.brownian_bridge("z") >> vr.sobol(), 3),
        (vr.principal_components("z") >> vr.stratified("z", 8), 1.3),
        (vr.principal_components("z") >> vr.poststratified("z", 8), 1.3),
        (vr.control_variates(["z"]), 1.2),
        (vr.importance_sampling({"z": NORM(0.1)}), 1.5),
        (vr.cross_entropy(), 0.3),
    ],
    ids=str,
)
def test_other_techniques_add_their_gain_in_either_order(other, gain):
    problem = call(64)
    alone = ladder()(problem.experiment).run(seed=2)["y"].stderr
    for both in (ladder() >> other, other >> ladder()):
        result = both(problem.experiment).run(seed=2)
        assert gain * right(result, problem.exact["y"]) < alone
        assert result.replications <= 2000


def test_lines_are_integrated_at_every_level():
    problem = call(64, 40_000)
    lines = vr.line_integration(direction={"z": [1] * 16 + [0] * 48})
    result = (ladder() >> lines)(problem.experiment).run(seed=1)
    assert len(result.levels) > 1
    right(result, problem.exact["y"])


def test_coarse_increments_are_the_fine_ones_summed_and_no_more_are_drawn_than_needed():
    fine, coarse = [], []
    technique = vr.multilevel([area(3, seen=coarse)], costs=[0.01, 1])
    technique(area(12, seen=fine)).run(seed=1)
    own = next(z for z in reversed(coarse) if len(z) == len(fine[-1]))
    assert own == pytest.approx(fine[-1].reshape(-1, 3, 4).sum(axis=2) / 2)


@pytest.mark.parametrize("steps", [(3, 7), (2, 5, 11)])
def test_steps_need_not_divide_and_increments_need_not_be_standard(steps):
    asked = {"y": vr.Variance("y")}
    *coarser, finest = (area(n, 2000, asked, NORM(0, n**-0.5)) for n in (*steps, 24))
    result = vr.multilevel(coarser, costs=[*steps, 200])(finest).run(seed=1)
    assert 2 * right(result, spread(24) ** 2) < finest.run(seed=1)["y"].stderr


@pytest.mark.parametrize("make", [vr.multilevel, vr.multifidelity])
def test_every_kind_of_statistic_is_served(make):
    law = NORM(0, spread(32))
    asked = {"p": vr.Probability("y", above=0.5), "q": vr.Quantile("y", 0.9)}
    asked |= {"tail": vr.TailMean("y", 0.9), "given": vr.Mean("y", given=asked["p"])}
    exact = law.sf(0.5), law.ppf(0.9), 10 * law.var() * law.pdf(law.ppf(0.9))
    finest = area(32, 4000, asked)
    result, crude = make([area(8)], costs=[1, 50])(finest).run(seed=1), finest.run(seed=1)
    for name, value in zip(asked, (*exact, law.var() * law.pdf(0.5) / law.sf(0.5)), strict=True):
        assert right(result, value, name) < crude[name].stderr


@pytest.mark.parametrize("law", [NORM(0.1), NORM(0.1, 0.95)])
def test_a_scenario_holds_for_the_finest_increments_at_every_level(law):
    exact = 0.1 * 17 / 8
    technique = vr.multilevel([area(1), area(4)], costs=[1, 4, 100]) >> vr.what_if("w", {"z": law})
    assert right(technique(area(16, 2000)).run(seed=1), exact, "y | w") < exact / 10


def test_a_precision_is_met():
    problem = call(64, vr.Precision(abs_tol=0.04))
    for technique in (ladder(), ladder() >> vr.sobol()):
        result = technique(problem.experiment).run(seed=1)
        assert 1.96 * right(result, problem.exact["y"]) < 0.04
        assert result.replications < 30_000  # crude takes 520,000


def test_a_level_that_does_not_pay_is_dropped_and_one_that_is_no_help_is_said_to_be():
    stranger = vr.Experiment({"other": NORM()}, lambda other: 10 * other, 2)
    levels = {"good": call(4).experiment, "stranger": stranger}
    result = vr.multilevel(levels, costs=[4, 16, 64])(call(64).experiment).run(seed=1)
    assert [level.models for level in result.levels] == [("good",), ("finest", "good")]
    with pytest.warns(vr.VRTWarning, match="No cheaper model pays"):
        result = vr.multilevel([stranger], costs=[1, 64])(call(64).experiment).run(seed=1)
    assert result["y"].reliable
    right(result, call(64).exact["y"])


def test_costs_are_measured_without_a_calls_overhead_and_once_in_a_process(monkeypatch):
    clock = [0.0]

    def ticking(seconds):
        def model(u):
            clock[0] += 1e-4 + seconds * len(u)
            return u + seconds * np.sin(9 * u)

        return vr.Experiment({"u": stats.uniform()}, model, 2000)

    fake = SimpleNamespace(perf_counter=lambda: clock[0], thread_time=lambda: clock[0])
    monkeypatch.setattr("vrtkit.experiments.running.stand_ins.time", fake)
    experiment = vr.multilevel([ticking(1e-6)])(ticking(128e-6))
    result = experiment.run(seed=1)
    assert [level.cost for level in result.levels] == [1 / 128, 1 + 1 / 128]
    monkeypatch.setattr("vrtkit.experiments.running.stand_ins.time", None)
    assert experiment.run(seed=1) == result


def test_a_coupling_of_ones_own_need_not_keep_the_coarse_law():
    def terms(count):
        weights = 1 / np.arange(1, count + 1) ** 2
        return vr.Experiment({"z": vr.Input(NORM(), size=count)}, lambda z: z**2 @ weights, 1000)

    first = {"z": lambda z: 1.02 * z[:, : z.shape[1] // 4]}
    technique = vr.multilevel([terms(2), terms(8)], costs=[1, 10, 100], coupling=first)
    stderr = right(technique(terms(32)).run(seed=1), (1 / np.arange(1, 33) ** 2).sum())
    assert 4 * stderr < terms(32).run(seed=1)["y"].stderr


def test_other_laws_fewer_elements_fixed_parameters_and_own_inputs_are_all_shared_rightly():
    def model(x, n, noise=0):
        return x[:, :3].sum(axis=1) * n / n + 0.01 * x[:, 3:].sum(axis=1) + 0.01 * noise

    finest = vr.Experiment({"x": vr.Input(stats.gamma(1.1), size=8), "n": 8}, model, 1000)
    fewer = vr.Experiment({"x": vr.Input(stats.gamma(1.1), size=4), "n": 4}, model, 2)
    other = vr.Experiment({"x": vr.Input(stats.expon(), size=3), "n": 3, "noise": NORM()}, model, 2)
    for cheap in (fewer, other):
        for more in (vr.identity(), vr.importance_sampling({"x": stats.gamma(1.1, scale=1.05)})):
            result = (vr.multilevel([cheap], costs=[0.01, 1]) >> more)(finest).run(seed=1)
            assert 4 * right(result, 3.05 * 1.1) < finest.run(seed=1)["y"].stderr


@pytest.mark.parametrize("law", [stats.expon(), stats.gamma(1.05)])
def test_models_of_streams_read_the_same_draws_from_the_start(law):
    def discounted(count, law):
        def model(x):
            return sum(x.sample() / 2**k for k in range(count))

        return vr.Experiment({"x": vr.Stream(law, leading=count // 2)}, model, 300)

    finest = discounted(12, stats.expon())
    technique = vr.multilevel([discounted(4, law)], costs=[0.1, 1]) >> vr.antithetic()
    assert 2 * right(technique(finest).run(seed=1), 2 - 2**-11) < finest.run(seed=1)["y"].stderr


def test_programs_share_the_draws_of_the_places_that_pair():
    def costly():
        return sum(random.expovariate(1) / 2**k for k in range(40))

    def cheap():
        return sum(random.expovariate(1.1) / 2**k for k in range(4))

    finest, rough = (vr.from_program(each, plan=200) for each in (costly, cheap))
    result = vr.multifidelity([rough], costs=[0.1, 1])(finest).run(seed=1)
    assert 2 * right(result, 2) < finest.run(seed=1)["y"].stderr


def test_a_cheaper_model_of_a_series_has_the_same_warm_up_and_batches():
    def settling(digits):
        def model(z):
            return vr.Tally(z.sample(size=60).round(digits) + 9 / 2.0 ** np.arange(60))

        return vr.Experiment({"z": vr.Stream(stats.expon())}, model, 150)

    steady = vr.warm_up(20) >> vr.batch_means(2)
    result = (vr.multilevel([settling(1)], costs=[0.1, 1]) >> steady)(settling(9)).run(seed=1)
    assert 2 * right(result, 1) < steady(settling(9)).run(seed=1)["y"].stderr


def test_a_model_that_writes_into_its_arguments_harms_no_other():
    def model(u):
        u **= 2
        return u

    cheap = vr.Experiment({"u": stats.uniform()}, model, 2)
    technique = vr.multifidelity([cheap, cheap, power(1)], costs=[0.01, 0.02, 0.001, 1])
    assert right(technique(power(3, 500)).run(seed=1), 1 / 4) < 0.004


def test_multifidelity_is_within_a_fifth_of_the_best_nested_variance():
    technique = vr.multifidelity([power(n) for n in (3, 1, 4, 2)], costs=[1e-2, 1e-4, 0.1, 1e-3, 1])
    found = [technique(power(5)).run(seed) for seed in range(24)]
    errors = np.array([each["y"].value - 1 / 6 for each in found])
    assert max(each.replications for each in found) <= 100
    assert np.mean(errors**2) < 1.2 * NESTED_OPTIMUM
    scores = errors / [each["y"].stderr for each in found]
    assert stats.chi2(24).ppf(1e-4) < scores @ scores < stats.chi2(24).isf(1e-4)


def test_each_element_has_coefficients_of_its_own():
    def pair(n, scales):
        return vr.Experiment({"u": stats.uniform()}, lambda u: np.outer(u**n, scales), 1000)

    result = vr.multifidelity([pair(4, [-300, 0.01])], costs=[0.01, 1])(pair(5, [1, 1])).run(seed=1)
    assert (3 * right(result, 1 / 6) < pair(5, [1, 1]).run(seed=1)["y"].stderr).all()


def rungs(scheme):
    return vr.randomised_levels(
        lambda level: call(2**level, scheme=scheme).experiment, costs=lambda level: 2**level
    )


def test_randomised_levels_estimate_the_limit_and_not_the_level_that_they_are_applied_to():
    problem = call(1, 600_000, "milstein")
    result = rungs("milstein")(problem.experiment).run(seed=1)
    assert abs(problem.exact["y"] - BLACK_SCHOLES) > 12 * right(result, BLACK_SCHOLES)
    assert result["y"].reliable
    assert result.levels[-1].models[0].endswith("or finer")


def test_the_last_tier_reaches_past_all_the_levels_that_have_counts():
    def level(number):
        return vr.Experiment({"u": stats.uniform()}, lambda u: u * (1 - 0.45**number), 100_000)

    result = vr.randomised_levels(level, costs=lambda number: 1.5**number)(level(0)).run(seed=1)
    last = result.levels[-1]
    beyond = 0.5 * 0.45 ** (len(result.levels) - 2)
    assert abs(last.mean["y"] - beyond) < 4 * (last.variance["y"] / last.count) ** 0.5 < beyond
    right(result, 0.5)


def test_randomised_levels_warn_when_the_variance_falls_no_faster_than_the_cost_grows():
    with pytest.warns(vr.VRTWarning, match="does not fall fast enough"):
        assert not rungs("euler")(call(1, 600_000).experiment).run(seed=1)["y"].reliable


@pytest.mark.parametrize("name", ["multilevel", "multifidelity", "randomised_levels"])
def test_workers_and_storage_change_nothing(name, tmp_path):
    entry = vr.catalogue[name]
    experiment = (entry.technique >> vr.sobol())(entry.experiment)
    result = experiment.run(seed=3, checkpoint=tmp_path / "run")
    assert (
        experiment.run(seed=3, workers=2) == result == experiment.run(checkpoint=tmp_path / "run")
    )
    assert vr.Result.load(result.save(tmp_path / "result.json")) == result


@pytest.mark.parametrize("make", [vr.multilevel, vr.multifidelity])
def test_an_interrupted_run_resumes_with_the_costs_that_it_measured(make, tmp_path, monkeypatch):
    calls, last = [], [np.inf]

    def model(z):
        calls.append(len(z))
        if len(calls) > last[0]:
            raise KeyboardInterrupt
        return z.cumsum(axis=1).mean(axis=1) / 2**1.5

    cheap = vr.Experiment({"z": vr.Input(NORM(), size=8)}, model, 2)
    experiment = make([cheap])(area(64, 4000))
    monkeypatch.setattr(vr.Pilot, "cost", lambda *_: 0.005)
    whole = experiment.run(seed=1)
    last[0] = 2 * len(calls) - 8
    with pytest.raises(KeyboardInterrupt):
        experiment.run(seed=1, checkpoint=tmp_path / "run")
    monkeypatch.setattr(vr.Pilot, "cost", lambda *_: 0.02)
    calls[:], last[0] = [], np.inf
    assert experiment.run(checkpoint=tmp_path / "run") == whole
    assert sum(calls) < whole.levels[0].count


def test_a_failure_names_its_level_and_can_be_replayed_or_counted():
    cheap = vr.Experiment({"u": stats.uniform()}, lambda u: np.where(u < 1e-3, np.nan, u**4), 2)
    experiment = vr.multifidelity({"rough": cheap}, costs=[0.01, 1])(power(5, 1000))
    with pytest.raises(vr.ModelError, match=r"In 'rough'.*NaN") as caught:
        experiment.run(seed=1)
    assert caught.value.inputs["u"] < 1e-3
    assert np.isnan(caught.value.replay())
    with pytest.warns(vr.VRTWarning, match="failed"):
        right(experiment.run(seed=1, on_failure="count"), 1 / 6)


def test_the_estimate_and_the_advisor_take_cheaper_models(tmp_path):
    problem, coarser = call(64, 8000), [call(steps).experiment for steps in (1, 4, 16)]
    told = {"cheaper": coarser, "costs": COSTS, "checkpoint": tmp_path / "run"}
    result = vr.estimate(problem.experiment, seed=1, **told)
    assert result.advice.code.startswith("vr.multilevel(cheaper, costs=[1.0, 4.0, 16.0, 64.0])")
    assert 20 * right(result, problem.exact["y"]) < problem.experiment.run(seed=1)["y"].stderr
    assert vr.estimate(problem.experiment, **told) == result

    def rough(frequency):
        inputs = {"u": vr.Input(stats.uniform(), size=12)}
        return vr.Experiment(inputs, lambda u: np.sin(frequency * u.sum(axis=1)), 20_000)

    advice = vr.advise(rough(20), seed=1, cheaper=[rough(20.01)], costs=[0.02, 1])
    assert "vr.multifidelity(cheaper" in advice.code


class Unbalanced(vr.EquivalentInformation):
    def statistics(self, experiment):
        return experiment.statistics.combine({"y": [[0.9]]})


TWO = vr.Experiment({"u": stats.uniform()}, lambda u: {"a": u, "b": u}, 100)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: vr.multilevel([]), "at least one"),
        (lambda: vr.multilevel([power(1)], costs=[1]), "takes 2"),
        (lambda: vr.multilevel([power(1)], costs=[0, 1]), "positive"),
        (lambda: vr.multilevel([call(1)])(power(2)), "Pass its .experiment"),
        (lambda: vr.multilevel([vr.antithetic()(power(1))])(power(2)), "crude"),
        (lambda: vr.multilevel([power(1)])(TWO), "no output '[ab]'"),
        (lambda: vr.multilevel([power(1)], coupling={"v": abs})(power(2)), "'v'"),
        (lambda: (ladder() >> ladder())(call(64).experiment), "one technique"),
        (lambda: (ladder() >> Unbalanced())(call(64).experiment), "add up to 0.9"),
        (lambda: vr.randomised_levels([power(1)]), "function"),
        (lambda: vr.randomised_levels(lambda level: 1 / 0)(power(1)), "ZeroDivisionError"),
        (lambda: rungs("milstein")(call(1, 100).experiment).run(seed=1), "too small"),
        (lambda: vr.estimate(power(2), costs=[1, 2]), "cheaper="),
        (lambda: vr.plots.levels(power(2).run(seed=1)), "multilevel"),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(vr.VRTError, match=message):
        make()
