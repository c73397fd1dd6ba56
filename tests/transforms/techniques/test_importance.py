"""Importance sampling in all its forms."""

from math import exp, expm1, sqrt

import numpy as np
import pytest
from scipy import integrate, stats

import vrtkit as vr

N = 100_000
NORMAL = stats.norm()


def tail(above, law=NORMAL, model=lambda x: x, plan=N):
    return vr.Experiment({"x": law}, model, plan, {"y": vr.Probability("y", above=above)})


def total(x):
    return x.sum(axis=1)


def check(estimate, exact, variance=None):
    """`variance` is per replication. For these laws, 3% is over 4 standard errors of a stderr."""
    assert estimate.value == pytest.approx(exact, abs=4 * estimate.stderr)
    if variance is None:
        assert estimate.stderr < 0.03 * abs(exact)
    else:
        assert estimate.stderr == pytest.approx(sqrt(variance / N), rel=0.03)


def shifted_variance(a):
    """Of 1(X > a)·W, when the standard normal X is drawn with mean a."""
    return exp(a * a) * NORMAL.sf(2 * a) - NORMAL.sf(a) ** 2


def test_classes():
    weighted = ("DR", "EA", "AI", "EI")
    assert vr.importance_sampling({"x": NORMAL}).classes == weighted
    assert vr.exponential_tilting("x", tilt=1).classes == weighted
    assert vr.cross_entropy().classes == weighted
    assert vr.what_if("other", {"x": NORMAL}).classes == ("EA", "AI", "EI")
    assert vr.replace_and_allocate("x", NORMAL).classes == (*weighted, "SA", "EI")


@pytest.mark.parametrize("a", [3, 9.26234])
def test_a_normal_tail(a):
    estimate = vr.importance_sampling({"x": stats.norm(a)})(tail(a)).run(seed=1)["y"]
    check(estimate, NORMAL.sf(a), shifted_variance(a))
    effective = N / (1 + shifted_variance(a) / NORMAL.sf(a) ** 2)
    assert estimate.effective_sample_size == pytest.approx(effective, rel=0.05)


def test_a_probability_whose_square_underflows():
    check(vr.exponential_tilting("x", mean=30)(tail(30)).run(seed=1)["y"], NORMAL.sf(30))


def test_the_quantile_with_an_upper_tail_of_1e_20():
    crude = vr.Experiment({"x": NORMAL}, lambda x: -x, N, {"q": vr.Quantile("y", 1e-20)})
    check(vr.exponential_tilting("x", mean=9)(crude).run(seed=1)["q"], -9.26234)


@pytest.mark.parametrize(
    ("technique", "shares"),
    [
        (vr.importance_sampling({"x": stats.norm(3)}, defensive=0.2), [0, 0.2, 0.8]),
        (vr.exponential_tilting("x", tilt=3, defensive=0.2), [0, 0.2, 0.8]),
        (
            vr.importance_sampling(
                {"x": vr.Mixture([stats.norm(-3), NORMAL, stats.norm(3)], weights=[1, 1, 2])}
            ),
            [0.25, 0.25, 0.5],
        ),
    ],
    ids=str,
)
def test_mixtures_are_weighted_by_their_whole_density(technique, shares):
    def square(x):
        return NORMAL.pdf(x) ** 2 / (NORMAL.pdf(x - np.array([-3, 0, 3])) @ shares)

    variance = integrate.quad(square, 3, 12)[0] - NORMAL.sf(3) ** 2
    check(technique(tail(3)).run(seed=1)["y"], NORMAL.sf(3), variance)


@pytest.mark.parametrize("self_normalised", [False, True])
def test_self_normalising_suits_an_output_far_from_zero(self_normalised):
    wide, centre = stats.norm(0, 2), 100 * self_normalised
    square = integrate.quad(
        lambda x: (x + 100 - centre) ** 2 * NORMAL.pdf(x) ** 2 / wide.pdf(x), -12, 12
    )[0]
    technique = vr.importance_sampling({"x": wide}, self_normalised=self_normalised)
    estimate = technique(vr.Experiment({"x": NORMAL}, lambda x: x + 100, N)).run(seed=1)["y"]
    check(estimate, 100, square - (100 - centre) ** 2)


@pytest.mark.parametrize(
    ("law", "above", "exact"),
    [
        (stats.norm(1, 2), 24, stats.norm(4, 4).sf(24)),
        (stats.expon(loc=1, scale=2), 44, stats.gamma(4).sf(20)),
        (stats.gamma(2.5), 30, stats.gamma(10).sf(30)),
        (stats.erlang(2), 30, stats.gamma(8).sf(30)),
        (stats.chi2(3), 50, stats.chi2(12).sf(50)),
        (stats.uniform(), 3.8, 0.2**4 / 24),
        (stats.bernoulli(0.01), 2.5, stats.binom(4, 0.01).sf(2)),
        (stats.binom(10, 0.1), 15.5, stats.binom(40, 0.1).sf(15)),
        (stats.poisson(2), 25.5, stats.poisson(8).sf(25)),
        (stats.geom(0.5), 30.5, stats.nbinom(4, 0.5).sf(26)),
        (stats.nbinom(3, 0.6), 35.5, stats.nbinom(12, 0.6).sf(35)),
        (stats.randint(1, 7), 22.5, 5 / 6**4),
    ],
    ids=lambda value: getattr(getattr(value, "dist", None), "name", ""),
)
def test_tilting_hits_its_target_mean(law, above, exact):
    crude = tail(above, vr.Input(law, size=4), total, 20_000)
    better = vr.exponential_tilting("x", mean=above)(crude)
    sums = better.sample(seed=1).outputs["y"]
    assert sums.mean() == pytest.approx(above, abs=4 * stats.sem(sums))
    check(better.run(seed=1)["y"], exact)


def test_tilting_a_multivariate_normal():
    crude = tail(8, stats.multivariate_normal([0, 0], [[1, 0.5], [0.5, 2]]), total)
    estimate = vr.exponential_tilting("x", mean=8)(crude).run(seed=1)["y"]
    check(estimate, NORMAL.sf(4), shifted_variance(4))


def test_tilting_several_inputs_together():
    inputs, asked = {"a": stats.norm(0, 3), "b": stats.norm(0, 4)}, vr.Probability("y", below=-20)
    crude = vr.Experiment(inputs, lambda a, b: a + b, N, {"p": asked})
    estimate = vr.exponential_tilting(["a", "b"], mean=-20)(crude).run(seed=1)["p"]
    check(estimate, NORMAL.sf(4), shifted_variance(4))


def test_a_mean_given_a_rare_event():
    asked = {"z": vr.Mean("y", given=vr.Probability("y", above=5))}
    crude = vr.Experiment({"x": NORMAL}, lambda x: x, N, asked)
    estimate = vr.exponential_tilting("x", mean=5)(crude).run(seed=1)["z"]
    check(estimate, NORMAL.pdf(5) / NORMAL.sf(5))


LIVES, STRANGLE = vr.Input(stats.expon(), size=3), 2 * (NORMAL.pdf(4) - 4 * NORMAL.sf(4))


def in_other_units(x):
    first, second = (total(half) / sqrt(15) - 4.5 for half in (x[:, :15], x[:, 15:]))
    return np.maximum(20 * first, second)


def strangle(x):
    return np.maximum(np.abs(total(x)) / 2 - 4, 0)


@pytest.mark.parametrize(
    ("crude", "exact"),
    [
        (tail(5), NORMAL.sf(5)),
        (tail(5, model=lambda x: np.abs(x)), 2 * NORMAL.sf(5)),
        (tail(5, model=lambda x: np.maximum(x, -x - 0.3)), NORMAL.sf(5) + NORMAL.sf(5.3)),
        (tail(15, vr.Input(NORMAL, size=9), lambda x: np.abs(total(x))), 2 * NORMAL.sf(5)),
        (tail(5, vr.Input(NORMAL, size=3), lambda x: x.max(axis=1)), 1 - NORMAL.cdf(5) ** 3),
        (tail(15, vr.Input(stats.expon(), size=3), lambda x: x.max(axis=1)), 3 * exp(-15)),
        (tail(5.5, vr.Input(stats.bernoulli(0.01), size=10), total), stats.binom(10, 0.01).sf(5)),
        (tail(5, vr.Input(NORMAL, size=10), lambda x: x.max(axis=1)), 1 - NORMAL.cdf(5) ** 10),
        (tail(-1e-4, LIVES, lambda x: -np.median(x, axis=1)), stats.binom(3, -expm1(-1e-4)).sf(1)),
        (tail(0, vr.Input(NORMAL, size=30), in_other_units), 1 - NORMAL.cdf(4.5) ** 2),
        (vr.Experiment({"x": vr.Input(NORMAL, size=4)}, strangle, N), STRANGLE),
    ],
    ids=[
        *("one side", "two", "two unequal", "two of a sum", "any of three", "exponential"),
        *("k of n", "any of ten", "two of three lives", "two sums in other units", "a payoff"),
    ],
)
def test_cross_entropy_finds_every_way_to_the_event(crude, exact):
    result = vr.cross_entropy()(crude).run(seed=1)
    assert 0 < result.pilot_replications <= N / 2
    assert result.replications <= N
    check(result["y"], exact)


def test_cross_entropy_finds_the_cuts_of_a_bridge_from_its_state_alone():
    def down(x):
        paths = ([0, 3], [1, 4], [0, 2, 4], [1, 2, 3])
        return 1.0 - np.max([x[:, path].min(axis=1) for path in paths], axis=0)

    q = 0.002
    crude = vr.Experiment({"x": vr.Input(stats.bernoulli(1 - q), size=5)}, down, N)
    result = (vr.cross_entropy() >> vr.sobol())(crude).run(seed=1)
    check(result["y"], 2 * q**2 + 2 * q**3 - 5 * q**4 + 2 * q**5)
    # Each cut of three holds a thousandth of the answer, so the check would notice its loss.
    assert result["y"].stderr < 2e-4 * result["y"].value


def test_the_search_stays_where_a_model_is_defined():
    def model(x):
        return x[:, 0] + 0 * np.sqrt(7 + x[:, 1])

    check(vr.cross_entropy()(tail(4, vr.Input(NORMAL, size=2), model)).run(1)["y"], NORMAL.sf(4))


def test_a_model_that_fails_in_the_search_only_gets_a_warning():
    crude = tail(4, model=lambda x: np.where(x < -5.5, np.nan, x))
    with pytest.warns(vr.VRTWarning, match="failed at extreme inputs.*NaN"):
        result = vr.cross_entropy()(crude).run(seed=1)
    check(result["y"], NORMAL.sf(4))


def test_a_thinned_tail_is_eased_where_the_event_allows_large_values():
    """The matched scale of the second input is 0.4, at which the weights have no third moment."""
    crude = tail(3, vr.Input(stats.expon(), size=2), lambda x: x[:, 0] - 1.5 * x[:, 1])
    better = vr.cross_entropy()(crude)
    check(better.run(seed=1)["y"], exp(-3) / 2.5)
    assert 0.48 < better.sample(seed=1).inputs["x"][:, 1].mean() < 0.8


def test_cross_entropy_for_one_statistic_and_chosen_inputs():
    asked = {"low": vr.Probability("x", below=-4), "high": vr.Probability("x", above=4)}
    crude = vr.Experiment({"x": NORMAL, "z": NORMAL}, lambda x, z: x + z, N, asked)
    drawn = vr.cross_entropy("low", inputs="x")(crude).sample(seed=1).inputs
    assert drawn["x"].mean() < -3
    assert abs(drawn["z"].mean()) < 4 * stats.sem(drawn["z"])


def test_what_if():
    crude = vr.Experiment({"x": NORMAL}, lambda x: x, N)
    technique = vr.what_if("up", {"x": stats.norm(0.2)}) >> vr.what_if("same", {"x": NORMAL})
    result = technique(crude).run(seed=1)
    assert list(result) == ["y", "y | up", "y | same"]
    assert result["y | same"].value == pytest.approx(crude.run(seed=1)["y"].value)
    check(result["y"], 0, 1)
    check(result["y | up"], 0.2, exp(0.2**2) * (1 + 0.4**2) - 0.2**2)


@pytest.mark.parametrize("order", [1, -1])
def test_what_if_under_a_proposal(order):
    both = [vr.what_if("up", {"x": stats.norm(1)}), vr.exponential_tilting("x", mean=4)]
    first, second = both[::order]
    result = (first >> second)(tail(4)).run(seed=1)
    check(result["y"], NORMAL.sf(4), shifted_variance(4))
    check(result["y | up"], NORMAL.sf(3), shifted_variance(3))


def test_replacing_a_law_makes_optimal_allocation_possible():
    proposal = stats.norm(3, 2)
    estimate = vr.replace_and_allocate("x", proposal, 20)(tail(4)).run(seed=1)["y"]
    check(estimate, NORMAL.sf(4))
    proportional = vr.importance_sampling({"x": proposal}) >> vr.stratified("x", 20)
    assert estimate.stderr < proportional(tail(4)).run(seed=1)["y"].stderr / 2


@pytest.mark.parametrize(
    ("law", "proposal", "message"),
    [
        (NORMAL, stats.expon(), "below 0"),
        (stats.expon(), stats.uniform(0, 50), "above 50"),
        (stats.poisson(2), stats.binom(30, 0.2), "never sampled"),
        (stats.uniform(0, 3), vr.Mixture([stats.uniform(), stats.uniform(2)]), "never sampled"),
        (stats.poisson(2), stats.norm(2), "discrete"),
        (stats.expon(), stats.poisson(2), "discrete"),
    ],
)
def test_a_proposal_that_misses_part_of_the_support_is_refused(law, proposal, message):
    with pytest.raises(vr.CompositionError, match=f"'x'.*{message}"):
        vr.importance_sampling({"x": proposal})(tail(1, law))


def test_a_mixture_that_can_never_draw_two_rare_failures_is_refused():
    crude = vr.Experiment({"x": vr.Input(stats.bernoulli(0.999999), size=2)}, total, N)
    singly = vr.Mixture([stats.bernoulli([0.5, 1]), stats.bernoulli([1, 0.5])])
    with pytest.raises(vr.CompositionError, match="combinations"):
        vr.importance_sampling({"x": singly})(crude)


def test_a_scenario_outside_the_sampled_support_is_refused():
    with pytest.raises(vr.CompositionError, match="'x'"):
        vr.what_if("wider", {"x": stats.uniform(0, 2)})(tail(0.5, stats.uniform()))


@pytest.mark.parametrize("option", [{"zero_outside": True}, {"defensive": 0.1}], ids=str)
def test_a_narrow_proposal_with_a_way_out(option):
    technique = vr.importance_sampling({"x": stats.expon(4, 0.25)}, **option)
    check(technique(tail(4)).run(seed=1)["y"], NORMAL.sf(4))


def test_equal_weights_give_the_crude_result_and_no_warning():
    crude = vr.Experiment({"x": NORMAL}, lambda x: x, 1000)
    estimate = vr.importance_sampling({"x": stats.norm()})(crude).run(seed=1)["y"]
    assert estimate.effective_sample_size == pytest.approx(1000)
    assert estimate.stderr == pytest.approx(crude.run(seed=1)["y"].stderr)


@pytest.mark.parametrize("self_normalised", [False, True])
def test_one_weight_that_dwarfs_the_rest(self_normalised):
    crude = vr.Experiment({"x": NORMAL}, lambda x: x, 1000)
    technique = vr.importance_sampling({"x": stats.norm(1000)}, self_normalised=self_normalised)
    with pytest.warns(vr.VRTWarning) as caught:
        estimate = technique(crude).run(seed=1)["y"]
    assert any("effective sample size is 1" in str(each.message) for each in caught)
    assert estimate.effective_sample_size == pytest.approx(1)
    assert not estimate.reliable
    assert not np.isnan([estimate.value, estimate.stderr, *estimate.interval()]).any()


def test_weights_of_infinite_variance_are_reported():
    crude = vr.Experiment({"x": stats.expon()}, lambda x: x, N)
    with pytest.warns(vr.VRTWarning, match="heavy tail"):
        result = vr.importance_sampling({"x": stats.expon(scale=0.3)})(crude).run(seed=1)
    assert not result["y"].reliable


def test_a_replaced_law_without_weights_warns():
    with pytest.warns(vr.VRTWarning, match=r"'x'.*no longer estimates θ"):
        result = vr.dr.Replace({"x": stats.norm(3)})(tail(3)).run(seed=1)
    check(result["y"], 0.5, 0.25)


@pytest.mark.parametrize(
    ("law", "options"),
    [
        (stats.expon(), {"tilt": 1}),
        (stats.expon(), {"mean": -1}),
        (stats.bernoulli(0.1), {"mean": 2}),
        (stats.lognorm(1), {"tilt": 0.1}),
    ],
)
def test_an_impossible_tilt_is_refused(law, options):
    with pytest.raises(vr.CompositionError, match="'x'"):
        vr.exponential_tilting("x", **options)(tail(0.5, law))


@pytest.mark.filterwarnings("ignore::vrtkit.VRTWarning")
@pytest.mark.parametrize("asked", [vr.Probability("y", above=4), vr.Mean("hit")])
def test_a_point_set_allows_for_a_jump_that_no_randomisation_crossed(asked):
    """The jump is 3% of the way into a cell, so most runs have every point on one side of it."""
    crude = vr.Experiment({"x": NORMAL}, lambda x: {"y": x, "hit": x > 4}, 2**14, {"p": asked})
    shifted = stats.norm(4 - NORMAL.ppf(0.5 + 0.03 / 1024))
    better = (vr.importance_sampling({"x": shifted}) >> vr.sobol())(crude)
    low, high = np.array([better.run(seed)["p"].interval() for seed in range(100)]).T
    assert np.mean((low < NORMAL.sf(4)) & (NORMAL.sf(4) < high)) > 0.95 - 3 * 0.022


@pytest.mark.parametrize(
    ("statistic", "exact"),
    [
        (vr.Smooth(lambda high, low: high + low), NORMAL.sf(4) + NORMAL.sf(4.1)),
        (vr.Ratio("high", "common"), NORMAL.sf(4) / NORMAL.sf(-2)),
    ],
)
def test_cross_entropy_serves_every_term(statistic, exact):
    def events(x):
        return {"high": x > 4, "low": x < -4.1, "common": x > -2}

    crude = vr.Experiment({"x": NORMAL}, events, N, {"s": statistic})
    check(vr.cross_entropy()(crude).run(seed=1)["s"], exact)


def test_a_term_that_the_proposal_never_reaches_is_reported():
    asked = {"s": vr.Smooth(lambda high, low: high + low)}
    crude = vr.Experiment({"x": NORMAL}, lambda x: {"high": x > 4, "low": x < -4}, N, asked)
    with pytest.warns(vr.VRTWarning, match="One term of 's' was 0 in every"):
        assert not vr.importance_sampling({"x": stats.norm(4)})(crude).run(seed=1)["s"].reliable


def test_pilots_too_few_to_look_for_regions_say_so():
    crude = vr.Experiment({"x": vr.Input(NORMAL, size=3)}, lambda x: x.max(axis=1) > 3.5, 1000)
    with pytest.warns(vr.VRTWarning) as caught:
        assert not vr.cross_entropy()(crude).run(seed=1)["y"].reliable
    assert any("too few to look for all the regions" in str(w.message) for w in caught)
