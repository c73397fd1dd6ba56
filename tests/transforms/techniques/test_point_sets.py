"""Point sets of one's own, moment matching, and statistics over the independent units."""

from functools import partial

import numpy as np
import pytest
from scipy import stats
from scipy.stats import qmc

import vrtkit as vr

INPUTS = {"x": vr.Input(stats.norm(), size=2), "u": stats.uniform()}
EXACT = np.exp(0.09) * (np.e - 1)


def crude(plan=8192, **options):
    return vr.Experiment(INPUTS, lambda x, u: np.exp(0.3 * x.sum(axis=-1) + u), plan, **options)


def lattice(n, d, rng):
    vector = np.array([pow(1571, j, n) for j in range(d)])
    return (np.outer(np.arange(n), vector) / n + rng.random(d)) % 1


def in_order(n, d, rng):
    """Uniform as a whole, though its first point is always small."""
    return (np.arange(n)[:, None] + rng.random((n, d))) / n


class Median(vr.EquivalentInformation):
    def statistics(self, experiment):
        return experiment.statistics.over_units(np.median)


class OverUnits(vr.EquivalentInformation):
    def __init__(self, function):
        self.function = function

    def statistics(self, experiment):
        return experiment.statistics.over_units(self.function)


def near(estimate, exact=EXACT):
    return estimate.reliable and abs(estimate.value - exact) < 4.5 * estimate.stderr


@pytest.mark.parametrize(
    "generator",
    [lattice, qmc.Halton, qmc.Sobol, qmc.LatinHypercube, partial(qmc.Sobol, bits=40)],
    ids=["lattice", "Halton", "Sobol", "LatinHypercube", "partial"],
)
def test_a_point_set_is_right_and_gains(generator):
    estimate = vr.point_set(generator)(crude()).run(seed=1)["y"]
    assert near(estimate)
    assert estimate.df == pytest.approx(15)
    assert estimate.stderr < crude().run(seed=1)["y"].stderr / 2


@pytest.mark.parametrize(
    "other",
    [
        vr.antithetic(),
        vr.antithetic("u"),
        vr.stratified("u", 3, allocation="neyman"),
        vr.control_variates(["u"]),
        vr.exponential_tilting("x", tilt=0.3),
        vr.principal_components("x"),
        vr.sobol("u"),
    ],
    ids=str,
)
def test_a_point_set_composes_in_either_order(other):
    for technique in (vr.point_set(lattice) >> other, other >> vr.point_set(lattice)):
        assert near(technique(crude()).run(seed=1)["y"])


def test_the_model_gets_the_generators_points_whole_across_chunks():
    sized = vr.Experiment({"u": stats.uniform(), "v": stats.uniform()}, lambda u, v: u * v, 2**16)
    sample = vr.point_set(lattice, randomisations=2)(sized).sample(seed=1)
    for u, v in zip(*(sample.inputs[name].reshape(2, -1) for name in "uv"), strict=True):
        assert np.diff(np.sort(u)) == pytest.approx(2.0**-15)
        assert np.exp(2j * np.pi * (v - 1571 * u)).std() < 1e-6


def test_sets_have_a_power_of_two_unless_their_number_is_fixed():
    def sizes(plan, **options):
        asked = set()
        technique = vr.point_set(lambda n, d, rng: asked.add(n) or rng.random((n, d)), **options)
        technique(crude(plan)).run(seed=1)
        return asked

    assert sizes(10_090) == {512}
    assert sizes(10_090, randomisations=10) == {1009}
    assert all(n & (n - 1) == 0 for n in sizes(vr.Precision(abs_tol=0.005)))


def test_a_precision_is_reached_with_the_same_bits_on_workers_and_from_a_checkpoint(tmp_path):
    better = vr.point_set(lattice)(crude(vr.Precision(abs_tol=1e-3)))
    result = better.run(seed=1, checkpoint=tmp_path / "run")
    assert result.replications > 4096
    assert near(result["y"])
    assert result == better.run(seed=1, workers=2) == better.run(checkpoint=tmp_path / "run")


def test_a_point_set_goes_to_worker_processes():
    better = vr.point_set(lattice)(crude(1024, vectorized=False))
    assert better.run(seed=1, workers=2) == better.run(seed=1)


def test_two_sets_in_order_are_not_tied_to_each_other():
    product = vr.Experiment({"u": stats.uniform(), "v": stats.uniform()}, lambda u, v: u * v, 4096)
    both = vr.point_set(in_order, "u") >> vr.point_set(partial(in_order), "v")
    assert near(both(product).run(seed=1)["y"], 0.25)


def test_a_coordinate_of_exactly_0_or_1_gives_finite_variates():
    def with_ends(n, d, rng):
        return np.vstack([np.zeros(d), np.ones(d), rng.random((n - 2, d))])

    assert np.isfinite(vr.point_set(with_ends)(crude()).sample(seed=1).inputs["x"]).all()


@pytest.mark.parametrize(
    ("generator", "cause"),
    [
        (lambda n, d, rng: rng.random((n, d)) ** 1.2, "uniformly"),
        (lambda n, d, rng: 0.01 + 0.98 * lattice(n, d, rng), "uniformly"),
        (in_order, "uniformly"),
        (lambda n, d, rng: lattice(n, d, np.random.default_rng(0)), "same values"),
        (partial(qmc.LatinHypercube, scramble=False), "same values"),
    ],
)
def test_a_biased_generator_is_not_reliable(generator, cause):
    with pytest.warns(vr.VRTWarning) as caught:
        result = vr.point_set(generator)(crude()).run(seed=1)
    assert any(cause in str(warning.message) for warning in caught)
    assert not result["y"].reliable


@pytest.mark.parametrize(
    ("generator", "cause"),
    [
        (lambda n, d, rng: rng.random((d, n)), r"shape \(3, 512\)"),
        (lambda n, d, rng: rng.normal(size=(n, d)), r"must lie in \[0, 1\]"),
        (lambda n, d, rng: np.full((n, d), np.nan), r"must lie in \[0, 1\]"),
        (lambda n, d: 0, "n = 512 and d = 3, raised TypeError"),
    ],
)
def test_a_broken_generator_is_named(generator, cause):
    with pytest.raises(vr.ModelError, match=cause):
        vr.point_set(generator)(crude()).run(seed=1)


def test_an_engine_is_taken_as_its_class():
    with pytest.raises(vr.DefinitionError, match="Pass its class, Halton"):
        vr.point_set(qmc.Halton(2))


def test_a_point_set_is_drawn_and_placed():
    technique = vr.point_set(lattice)
    assert "lattice" in vr.diagram(technique).source
    assert "lattice" in vr.diagram(technique(crude())).source
    assert "sobol" in vr.catalogue.place(technique).residents


def test_moment_matching_matches_two_moments_to_order_one_over_n():
    square = vr.Experiment({"z": stats.norm()}, lambda z: z * z, 16 * 256)
    z = vr.moment_matching()(square).sample(seed=1).inputs["z"].reshape(16, 256)
    assert z.mean(axis=1) == pytest.approx(0, abs=1 / 256)
    assert z.var(axis=1) == pytest.approx(1, abs=3 / 256)


@pytest.mark.parametrize("size", [2, 3, 16])
def test_moment_matching_has_no_bias_in_small_sets_of_many_elements(size):
    inputs = {"z": vr.Input(stats.norm(), 200)}
    wide = vr.Experiment(inputs, lambda z: np.abs(z).mean(axis=1), size * 200)
    estimate = vr.moment_matching(randomisations=200)(wide).run(seed=1)["y"]
    assert estimate.value == pytest.approx(np.sqrt(2 / np.pi), abs=4 * estimate.stderr)


def test_the_median_is_that_of_the_randomisations_means():
    design = vr.sobol(randomisations=9)
    means = design(crude(9 * 64)).sample(seed=1).outputs["y"].reshape(9, -1).mean(axis=1)
    estimate = (design >> Median())(crude(9 * 64)).run(seed=1)["y"]
    assert estimate.value == pytest.approx(np.median(means))
    assert estimate.stderr == pytest.approx(
        np.hypot(stats.sem(means), estimate.value - means.mean())
    )


@pytest.mark.parametrize(
    "design",
    [
        vr.identity(),
        vr.stratified("u", allocation=range(1, 5)),
        vr.sobol() >> vr.stratified("u", 2),
    ],
    ids=str,
)
def test_the_units_estimates_average_to_the_mean_and_have_its_spread(design):
    seen = []
    technique = design >> vr.control_variates(["x"])
    plain = technique(crude(1280)).run(seed=1)["y"]
    (technique >> OverUnits(lambda each: seen.append(each) or 0.0))(crude(1280)).run(seed=1)
    (estimates,) = seen
    assert len(estimates) >= 16
    assert estimates.mean() == pytest.approx(plain.value)
    assert 0.4 < stats.sem(estimates) / plain.stderr < 1.8


@pytest.mark.parametrize("function", [np.median, np.max])
@pytest.mark.parametrize("design", [vr.identity(), vr.point_set(lattice)], ids=str)
def test_any_function_of_the_units_has_an_honest_interval(design, function):
    found = vr.audit(design >> OverUnits(function), vr.models.Problem(crude(1024), {"y": EXACT}))
    assert found.coverage > 0.95 - 3 * np.sqrt(0.05 * 0.95 / found.runs)


def test_a_function_of_the_units_that_fails_is_named():
    with pytest.raises(vr.ModelError, match="sorted, given to over_units, failed on the 16"):
        OverUnits(sorted)(crude()).run(seed=1)
