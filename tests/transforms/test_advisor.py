import numpy as np
import pytest
from scipy import stats

import vrtkit as vr

EXP_U = vr.models.exponential_integral().experiment


def follow(problem, seed=1, **knowledge):
    """The advice, and its gain in variance over crude with the pilots' cost taken from the plan."""
    crude, name = problem.experiment, problem.experiment.statistics.names[0]
    advice, plan, exact = (
        vr.advise(crude, seed=seed, **knowledge),
        crude.plan.size,
        problem.exact[name],
    )
    assert advice.replications <= plan / 5
    estimate = (vr.sa.Resize(plan - advice.replications) >> advice.best)(crude).run(seed)[name]
    assert estimate.value == pytest.approx(exact, abs=4 * estimate.stderr)
    variance = exact * (1 - exact) / plan if name == "p" else crude.run(seed)[name].stderr ** 2
    return advice, variance / estimate.stderr**2


def problem(inputs, model, exact, plan=10_000, statistic=None):
    asked = {"p": statistic} if statistic else None
    crude = vr.Experiment(inputs, model, plan, asked)
    return vr.models.Problem(crude, {crude.statistics.names[0]: exact})


def test_the_asian_call_gains_a_thousandfold():
    advice, gain = follow(vr.models.asian_call(50_000))
    assert gain > 1000
    assert "geometric" in advice.wishes[0]


def test_the_exponential_tail_gains_a_millionfold():
    assert follow(vr.models.exponential_tail())[1] > 1e6


def test_both_tails_are_found():
    both = problem(
        {"x": stats.norm()}, np.abs, 2 * stats.norm.sf(4), 100_000, vr.Probability("y", above=4)
    )
    advice, gain = follow(both)
    assert gain > 1000
    assert "2 regions" in str(advice)


def test_a_second_failure_mode_in_other_units_is_found():
    inputs, below = {"a": stats.norm(), "b": stats.norm()}, vr.Probability("y", below=0)
    exact = 1 - stats.norm.cdf(4) ** 2
    assert (
        follow(
            problem(inputs, lambda a, b: np.minimum(4 - a, 100 * (4 - b)), exact, 100_000, below)
        )[1]
        > 100
    )


def test_a_rare_event_of_fifty_scalar_inputs():
    inputs, above = {f"x{i}": stats.expon() for i in range(50)}, vr.Probability("y", above=80)
    assert (
        follow(problem(inputs, lambda **x: sum(x.values()), stats.gamma(50).sf(80), 50_000, above))[
            1
        ]
        > 100
    )


def test_a_candidate_that_saw_nothing_of_a_rare_difference_does_not_win():
    tail = {"p": vr.Probability("y", above=4)}
    a, b = (vr.Experiment({"x": stats.norm(m)}, lambda x: x, 100_000, tail) for m in (0.2, 0))
    exact = stats.norm.sf(3.8) - stats.norm.sf(4)
    assert "importance" in follow(vr.models.Problem(vr.difference(a, b), {"p": exact}))[0].code


def test_an_impossible_event_gets_an_honest_answer():
    never = problem({"u": stats.uniform()}, lambda u: u, 0, statistic=vr.Probability("y", above=2))
    assert "too little change" in " ".join(vr.advise(never.experiment, seed=1).notes)


def test_a_rare_event_is_found_from_its_indicator_alone():
    x = {"x": vr.Input(stats.expon(), size=5)}
    hidden = problem(x, lambda x: x.sum(axis=1) > 25, stats.gamma(5).sf(25), 100_000)
    advice = vr.advise(hidden.experiment, seed=1)
    estimate = advice.best(hidden.experiment).run(seed=1)["y"]
    assert estimate.value == pytest.approx(hidden.exact["y"], abs=4 * estimate.stderr)
    assert estimate.stderr < 0.02 * estimate.value


@pytest.mark.parametrize("asked", [vr.Mean("works"), vr.Probability("life", above=1e-3)])
def test_a_reliability_near_one_is_estimated_by_its_shortfall(asked):
    def system(x):
        return {"life": x.max(axis=1), "works": x.max(axis=1) > 1e-3}

    crude = vr.Experiment({"x": vr.Input(stats.expon(), size=3)}, system, 50_000, {"r": asked})
    advice, fails = vr.advise(crude, seed=1), stats.expon.cdf(1e-3) ** 3
    for technique in (advice.best, eval(advice.code, {"vr": vr, "stats": stats})):
        estimate = technique(crude).run(seed=1)["r"]
        assert 1 - estimate.value == pytest.approx(fails, abs=4 * estimate.stderr)
        assert 0 < estimate.stderr < 0.01 * fails


@pytest.mark.filterwarnings("ignore::vrtkit.VRTWarning")
@pytest.mark.parametrize(
    ("law", "model", "above", "exact"),
    [
        (stats.norm(), lambda x: np.where(x < 1, np.inf, 4 - x), 1.5, stats.norm.cdf(2.5)),
        (stats.norm(25.4, 1e-4), lambda x: x, 25.4004, stats.norm.sf(4)),
        (stats.binom(123454, 0.001), lambda x: x, 170, stats.binom(123454, 0.001).sf(170)),
    ],
    ids=["an infinite life", "a fine tolerance", "a large count"],
)
def test_a_proposal_survives_being_written_down(law, model, above, exact):
    crude = vr.Experiment({"x": law}, model, 20_000, {"p": vr.Probability("y", above=above)})
    advice = vr.advise(crude, seed=1)
    estimate = advice.best(crude).run(seed=1)["p"]
    assert "importance_sampling" in advice.code
    assert estimate.value == pytest.approx(exact, abs=4 * estimate.stderr)
    assert estimate.stderr < 0.01 * min(exact, 1 - exact)


def test_the_code_builds_a_conditional_probability():
    event = vr.Probability("y", above=1)
    crude = vr.Experiment(
        {"x": stats.norm(), "z": stats.norm()}, lambda x, z: x + z, 5000, {"p": event}
    )
    conditional = {event: lambda x: stats.norm.sf(1 - x)}
    advice = vr.advise(crude, seed=1, conditional=conditional)
    built = eval(advice.code, {"vr": vr, "conditional": conditional})
    assert built(crude).run(seed=1)["p"].value == advice.best(crude).run(seed=1)["p"].value


def test_a_dominant_direction_is_found_where_no_named_construction_fits():
    weights = np.random.default_rng(0).standard_normal(40) / np.sqrt(40)
    z, size = {"z": vr.Input(stats.norm(), size=40)}, np.linalg.norm(weights)
    advice, gain = follow(
        problem(z, lambda z: np.maximum(z @ weights, 0), size / np.sqrt(2 * np.pi))
    )
    assert "Steer" in advice.code
    assert gain > 100


def test_it_says_so_when_nothing_helps():
    u = {"u": vr.Input(stats.uniform(), size=12)}
    advice, gain = follow(problem(u, lambda u: np.sin(2000 * np.pi * u.sum(axis=1) + 0.8), 0))
    assert advice.best == vr.identity()
    assert "Nothing beats the crude experiment" in str(advice)
    assert gain > 0.75


def test_pairs_are_not_advised_for_a_symmetric_output():
    advice, gain = follow(
        problem({"u": stats.uniform()}, lambda u: (u - 0.5) ** 2 + u**9 / 99, 1 / 12 + 1 / 990)
    )
    assert "antithetic" not in advice.code
    assert gain > 1


def test_numbers_are_common_only_where_the_systems_move_alike():
    inputs = {"x": stats.norm(), "z": stats.norm()}
    plus = vr.Experiment(inputs, lambda x, z: np.exp(x / 2) + np.tanh(z), 20_000)
    minus = vr.Experiment(inputs, lambda x, z: np.exp(x / 2) - np.exp(z / 2), 20_000)
    advice, gain = follow(vr.models.Problem(vr.difference(plus, minus), {"y": np.exp(1 / 8)}))
    assert advice.code.startswith("vr.common_random_numbers(['x'])")
    assert gain > 2


def test_a_stream_model():
    def count(gap):
        total, clock = 0, gap.sample()
        while clock < 20:
            total, clock = total + 1, clock + gap.sample()
        return total

    assert follow(problem({"gap": vr.Stream(stats.expon())}, count, 20, 4000))[1] > 3


def test_a_model_with_a_warm_up():
    settled = vr.warm_up(50)(vr.models.steady_queue(500, customers=200, load=0.3).experiment)
    estimate = vr.advise(settled, seed=1).best(settled).run(seed=1)["delay"]
    assert estimate.value == pytest.approx(0.09 / 0.7, abs=4 * estimate.stderr)


def test_a_quantile():
    asked = {"tail": vr.TailMean("y", 0.999), "var": vr.Quantile("y", 0.999)}
    crude = vr.Experiment(
        {"x": vr.Input(stats.norm(), size=4)}, lambda x: x.sum(axis=1), 50_000, asked
    )
    estimate = vr.advise(crude, seed=1, statistic="var").best(crude).run(seed=1)["var"]
    assert estimate.value == pytest.approx(2 * stats.norm.ppf(0.999), abs=4 * estimate.stderr)
    density = stats.norm(0, 2).pdf(estimate.value)
    assert estimate.stderr < np.sqrt(0.999 * 0.001 / 50_000) / density / 5


def test_prior_knowledge_is_used():
    call = vr.models.asian_call(20_000)
    advice, gain = follow(call, known_means={"geometric": call.exact["geometric"]})
    assert "'geometric'" in advice.code
    assert gain > 5000

    def height(u):
        return np.sqrt(1 - u * u)

    advice, gain = follow(vr.models.quarter_circle(), conditional={"y": height})
    assert advice.code.startswith("vr.conditional_expectation('y', height)")
    assert gain > 1000


def test_a_similar_system_is_used_and_its_runs_are_counted():
    def wave(x, bend):
        return np.sin(50 * x.sum(axis=1) + 0.8) + bend * x[:, 0]

    x = {"x": vr.Input(stats.norm(), size=8)}
    real, simple = (vr.Experiment(x, lambda x, b=b: wave(x, b), 10_000) for b in (0.1, 0))
    both = vr.models.Problem(vr.alongside(real, {"simple": simple}), {"y": 0})
    advice, gain = follow(both, known_means={"simple.y": 0})
    assert "external_controls" in advice.code
    (alone,) = (each for each in advice.ranking if each.name == "external CV")
    assert alone.ratio_interval[0] < (0.5 + 0.01) / 0.01 / 2 < alone.ratio_interval[1]
    assert gain > 25


def test_own_techniques_join_and_a_biased_one_is_ruled_out():
    u = {"u": vr.Input(stats.uniform(), size=12)}
    noise = problem(u, lambda u: np.sin(2000 * np.pi * u.sum(axis=1)) + u[:, 0] ** 2 / 50, 1 / 150)
    biased = vr.conditional_expectation("y", given=lambda u: 1 + u[:, 0] / 1e9)
    advice, _ = follow(noise, candidates={"mirror": vr.antithetic(), "biased": biased})
    assert "candidates['mirror']" in advice.code
    assert all("disagrees" in each.objection for each in advice.ranking if "biased" in each.name)
    assert "Ruled out (biased)" in str(advice)


@pytest.mark.parametrize(
    "make",
    [vr.models.queue, vr.models.activity_network, vr.models.conditional_tail, vr.models.bridge],
)
def test_the_same_seed_gives_the_same_advice_and_its_code_builds_it(make):
    crude = make().experiment
    advice = vr.advise(crude, seed=1)
    assert vr.advise(crude, seed=1) == advice
    assert advice.ranking[0].code == advice.code
    assert not any(each.certain for each in advice.knowledge)
    assert eval(advice.code, {"vr": vr, "stats": stats})(crude) == advice.best(crude)


def test_pilots_are_counted_and_share_no_draw_with_the_run():
    seen = []
    crude = vr.Experiment(
        {"u": stats.uniform()}, lambda u: seen.append(u.copy()) or np.exp(u), 5000
    )
    final = crude.run(seed=1) and crude.sample(seed=1).inputs["u"]
    seen.clear()
    advice = vr.advise(crude, seed=1, budget=700)
    assert advice.replications == sum(map(len, seen)) <= 700
    assert not np.isin(np.concatenate(seen), final).any()


def test_measured_cost_can_be_asked_for():
    assert vr.advise(EXP_U, seed=1, timed=True).ranking[0].variance_ratio > 10


@pytest.mark.parametrize(
    ("experiment", "options", "cause"),
    [
        (vr.antithetic()(EXP_U), {}, "crude experiment"),
        (vr.antithetic(), {}, "takes an Experiment"),
        (vr.sa.Resize(100)(EXP_U), {}, "budget="),
        (EXP_U, {"statistic": "yy"}, "Did you mean 'y'"),
        (EXP_U, {"known_means": {"z": 1}}, "named 'z'"),
        (EXP_U, {"conditional": np.exp}, "mapping"),
        (EXP_U, {"candidates": [vr.sobol]}, r"sobol\(\.\.\.\)"),
    ],
)
def test_bad_input(experiment, options, cause):
    with pytest.raises(vr.VRTError, match=cause):
        vr.advise(experiment, **options)
