"""Antithetic variates, common random numbers, point sets and path constructions."""

from math import e, exp, sqrt

import numpy as np
import pytest
from scipy import integrate, stats

import vrtkit as vr

N = 100_000
VARIANCE = (e**2 - 1) / 2 - (e - 1) ** 2  # of exp(U)
PAIR_COVARIANCE = e - (e - 1) ** 2  # of exp(U) and exp(1 − U)
TWO = {"u": stats.uniform(), "v": stats.uniform()}


def exp_u(plan=N):
    return vr.Experiment({"u": stats.uniform()}, lambda u: np.exp(u), plan)


def scaled(scale, **extra):
    inputs = {**extra, "x": stats.expon(scale=scale)}
    return vr.Experiment(inputs, lambda **draws: sum(draws.values()), N)


def check(estimate, exact, variance):
    """`variance` is per replication. For these laws, 3% is over 4 standard errors of a stderr."""
    assert estimate.value == pytest.approx(exact, abs=4 * estimate.stderr)
    assert estimate.stderr == pytest.approx(sqrt(variance / N), rel=0.03)


@pytest.mark.parametrize(
    ("technique", "kind"),
    [
        (vr.antithetic(), "DI"),
        (vr.swapped("u", "v"), "DI"),
        (vr.common_random_numbers(), "DI"),
        (vr.latin_hypercube(), "DI"),
        (vr.sobol(), "DI"),
        (vr.principal_components("z"), "EA"),
        (vr.brownian_bridge("z"), "EA"),
    ],
    ids=str,
)
def test_classes(technique, kind):
    assert technique.classes == (kind,)


def test_pairs_are_the_units():
    estimate = vr.antithetic()(exp_u(1000)).run(seed=1)["y"]
    assert estimate.stderr == pytest.approx(0.0028, rel=0.1)
    assert estimate.df == pytest.approx(499)


def test_antithetic_pairs():
    check(vr.antithetic()(exp_u()).run(seed=1)["y"], e - 1, VARIANCE + PAIR_COVARIANCE)


def test_antithetic_on_chosen_inputs_leaves_the_others_independent():
    crude = vr.Experiment(TWO, lambda u, v: np.exp(u) + v, N)
    estimate = vr.antithetic("u")(crude).run(seed=1)["y"]
    check(estimate, e - 0.5, VARIANCE + PAIR_COVARIANCE + 1 / 12)


@pytest.mark.parametrize("size", [4, 5])
def test_rotation_sampling(size):
    # A group's mean of U is uniform over an interval of length 1 / size.
    crude = vr.Experiment({"u": stats.uniform()}, lambda u: u, N)
    check(vr.antithetic(size=size)(crude).run(seed=1)["y"], 0.5, 1 / (12 * size))


def test_antithetic_reflects_arrays_and_multivariate_normals():
    normal = stats.multivariate_normal([1, 2], [[1, 0.6], [0.6, 2]])
    inputs = {"m": normal, "a": vr.Input(stats.uniform(), size=(2, 3))}
    crude = vr.Experiment(inputs, lambda m, a: m[:, 0] * a[:, 1, 2], 100)
    drawn = vr.antithetic()(crude).sample(seed=1).inputs
    np.testing.assert_allclose(drawn["m"][::2] + drawn["m"][1::2], [[2, 4]] * 50)
    np.testing.assert_allclose(drawn["a"][::2] + drawn["a"][1::2], 1)


def test_swapping_two_inputs_numbers():
    # A pair's mean is (U + V) / 2, for Y = 2U − V.
    crude = vr.Experiment(TWO, lambda u, v: 2 * u - v, N)
    check(vr.swapped("u", "v")(crude).run(seed=1)["y"], 0.5, 1 / 12)


@pytest.mark.parametrize(
    ("technique", "plan", "used"),
    [
        (vr.antithetic(), 1001, 1000),
        (vr.antithetic(size=3), 1000, 999),
        (vr.sobol(), 1000, 992),
        (vr.sobol(randomisations=10), 1000, 640),
        (vr.latin_hypercube(randomisations=7), 1000, 994),
    ],
    ids=str,
)
def test_the_count_really_used_is_reported(technique, plan, used):
    better = technique(exp_u(plan))
    assert better.run(seed=1).replications == len(better.sample(seed=1).outputs["y"]) == used


@pytest.mark.parametrize(
    ("technique", "variance"),
    [
        (vr.identity(), 2**2 + 1),
        (vr.common_random_numbers(), 1),
        # log U and log(1 − U) have correlation 1 − π²/6.
        (vr.common_random_numbers() >> vr.antithetic(), 2 - np.pi**2 / 6),
        (vr.antithetic() >> vr.common_random_numbers(), 2 - np.pi**2 / 6),
    ],
    ids=str,
)
def test_common_random_numbers(technique, variance):
    check(technique(vr.difference(scaled(2), scaled(1))).run(seed=1)["y"], 1, variance)


def test_common_numbers_on_chosen_inputs():
    both = vr.difference(scaled(2, z=stats.norm()), scaled(1, z=stats.norm()))
    check(vr.common_random_numbers("x")(both).run(seed=1)["y"], 1, 1 + 2)


def test_an_extra_input_leaves_the_shared_ones_synchronised():
    both = vr.difference(scaled(2, extra=stats.norm()), scaled(1))
    drawn = vr.common_random_numbers()(both).sample(seed=1).inputs
    np.testing.assert_allclose(drawn["a.x"], 2 * drawn["b.x"], rtol=1e-9)


def test_a_longer_array_shares_its_leading_elements():
    a, b = (
        vr.Experiment({"x": vr.Input(stats.norm(), size=n)}, lambda x: x.sum(axis=1), N)
        for n in (5, 4)
    )
    check(vr.common_random_numbers()(vr.difference(a, b)).run(seed=1)["y"], 0, 1)


@pytest.mark.parametrize("points", [vr.latin_hypercube, vr.sobol])
def test_a_point_sets_error_matches_its_spread_over_seeds(points):
    better = points()(vr.Experiment(TWO, lambda u, v: np.exp(u + v), 512))
    estimates = [better.run(seed)["y"] for seed in range(200)]
    values = np.array([each.value for each in estimates])
    reported = sqrt(np.mean([each.stderr**2 for each in estimates]))
    assert len(set(values)) == len(values)
    assert values.mean() == pytest.approx((e - 1) ** 2, abs=4 * reported / sqrt(200))
    assert values.std(ddof=1) == pytest.approx(reported, rel=4 / sqrt(2 * 199))


def test_a_latin_hypercube_leaves_only_the_interaction():
    crude = vr.Experiment(TWO, lambda u, v: u * v, N)
    estimate = vr.latin_hypercube(randomisations=400)(crude).run(seed=1)["y"]
    assert estimate.df == pytest.approx(399)
    assert estimate.value == pytest.approx(0.25, abs=4 * estimate.stderr)
    assert estimate.stderr == pytest.approx(sqrt(1 / 144 / N), rel=4 / sqrt(2 * 399))


@pytest.mark.parametrize("points", [vr.latin_hypercube, vr.sobol])
def test_a_point_set_stratifies_the_chosen_inputs_only(points):
    crude = vr.Experiment(TWO, lambda u, v: u + v, 4 * 64)
    drawn = points("u", randomisations=4)(crude).sample(seed=1).inputs
    assert np.bincount((64 * drawn["u"]).astype(int)).tolist() == [4] * 64
    assert np.bincount((64 * drawn["v"]).astype(int)).tolist() != [4] * 64


@pytest.mark.parametrize("points", [vr.latin_hypercube, vr.sobol])
@pytest.mark.parametrize("law", [stats.cauchy(), stats.expon(), stats.geom(0.1), stats.poisson(3)])
def test_a_point_set_stays_inside_the_support(points, law):
    crude = vr.Experiment({"x": law}, lambda x: x, 4096)
    x = (points() >> vr.antithetic())(crude).sample(seed=0).inputs["x"]
    assert np.isfinite(x).all()
    assert x.min() >= law.support()[0]


def path(model, plan=N):
    return vr.Experiment({"z": vr.Input(stats.norm(), size=12)}, model, plan)


@pytest.mark.parametrize("construction", [vr.principal_components, vr.brownian_bridge])
def test_a_path_construction_keeps_the_law(construction):
    z = construction("z")(path(lambda z: z.sum(axis=1), 20_000)).sample(seed=1).inputs["z"]
    np.testing.assert_allclose(z.T @ z / len(z), np.eye(12), atol=4 * sqrt(2 / len(z)))


def test_the_bridge_lets_strata_fix_the_end_of_the_path():
    technique = vr.brownian_bridge("z") >> vr.stratified("z", 2)
    estimate = technique(path(lambda z: z.sum(axis=1))).run(seed=1)["y"]
    check(estimate, 0, 12 * (1 - 2 / np.pi))


def test_principal_components_let_strata_fix_the_largest_mode():
    normal = stats.multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]])
    crude = vr.Experiment({"x": normal}, lambda x: x.sum(axis=1), N)
    technique = vr.principal_components("x") >> vr.stratified("x", 2)
    check(technique(crude).run(seed=1)["y"], 0, 3.6 * (1 - 2 / np.pi))


@pytest.mark.parametrize("construction", [vr.principal_components, vr.brownian_bridge])
def test_a_path_construction_sharpens_sobol_on_a_geometric_asian_option(construction):
    crude = path(lambda z: np.maximum(np.exp(0.05 * z.cumsum(axis=1).mean(axis=1)) - 1, 0), 2**14)
    sigma = 0.05 * sqrt(13 * 25 / (6 * 12))
    exact = integrate.quad(lambda t: (exp(sigma * t) - 1) * stats.norm.pdf(t), 0, 12)[0]
    estimate = (construction("z") >> vr.sobol())(crude).run(seed=1)["y"]
    assert estimate.value == pytest.approx(exact, abs=4 * estimate.stderr)
    assert estimate.stderr < vr.sobol()(crude).run(seed=1)["y"].stderr / 2


@pytest.mark.parametrize(
    ("technique", "message"),
    [
        (vr.antithetic("uu"), "Did you mean 'u'"),
        (vr.sobol("uu"), "Did you mean 'u'"),
        (vr.swapped("u", "a"), "sizes differ"),
        (vr.swapped("u", "u"), "'u'"),
        (vr.common_random_numbers(), "vr.difference"),
        (vr.antithetic(size=200), "too small"),
        (vr.latin_hypercube(randomisations=200), "too small"),
    ],
    ids=str,
)
def test_refusals(technique, message):
    inputs = {"u": stats.uniform(), "a": vr.Input(stats.expon(), size=3)}
    with pytest.raises(vr.CompositionError, match=message):
        technique(vr.Experiment(inputs, lambda u, a: u + a.sum(axis=1), 100))
