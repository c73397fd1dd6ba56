"""Lattices, and the widening that makes an output periodic."""

import numpy as np
import pytest
from scipy import stats

import vrtkit as vr
from vrtkit.experiments.uniforms import lattices
from vrtkit.experiments.uniforms.generating_vector import VECTOR


def cube(size, model, plan):
    return vr.Experiment({"u": vr.Input(stats.uniform(), size=size)}, model, plan)


def points(size, count, **options):
    technique = vr.lattice(randomisations=2, **options)
    return technique(cube(size, lambda u: u[:, 0], 2 * count)).sample(seed=1).inputs["u"][:count]


def test_the_stored_vector_is_the_one_that_is_constructed():
    assert tuple(lattices.construct(6)) == VECTOR[:6]


def test_each_component_is_the_best_by_a_direct_search():
    bits, vector = 7, lattices.construct(4, bits=7)

    def added(before, z, m):
        x = np.outer(np.arange(2**m), [*before, z]) % 2**m / 2**m
        weights = [lattices._weight(index) for index in range(len(before))]
        kernel = lattices._kernel(x)
        return ((1 + weights * kernel[:, :-1]).prod(axis=1) * kernel[:, -1]).mean()

    for index in (1, 2, 3):
        odd, sizes = range(1, 2**bits, 2), range(4, bits + 1)
        errors = np.array([[added(vector[:index], z, m) for m in sizes] for z in odd])
        worst = (errors / errors.min(axis=0)).max(axis=1)
        assert worst[vector[index] // 2] <= 1.001 * worst.min()


@pytest.mark.parametrize("size", [3, 300])
def test_without_the_tent_a_set_is_a_shifted_lattice(size):
    steps = (points(size, 64, tent=False) - points(size, 64, tent=False)[0]) % 1 * 64
    assert np.allclose(steps, steps.round(), atol=1e-9)
    steps = steps.round().astype(int) % 64
    vector = steps[steps[:, 0] == 1][0]
    assert np.array_equal(steps, np.outer(steps[:, 0], vector) % 64)
    assert np.array_equal(vector[:3], np.array(VECTOR[:3]) % 64)
    assert (vector % 2 == 1).all()


def test_the_tent_folds_those_points():
    assert np.allclose(points(3, 64), 1 - np.abs(2 * points(3, 64, tent=False) - 1), atol=1e-12)


def test_a_run_that_doubles_refines_the_same_lattices():
    def run(plan):
        return vr.lattice()(cube(2, lambda u: np.exp(u.sum(axis=1)), plan)).run(seed=1)

    grown = run(vr.Precision(abs_tol=2e-6))
    assert grown.replications > 1024
    assert grown["y"].value == pytest.approx(run(grown.replications)["y"].value, rel=1e-13)


def test_it_beats_sobol_on_a_smooth_bounded_output():
    crude, exact = cube(3, lambda u: np.exp(u.sum(axis=1) / 2), 2**14), (2 * np.expm1(0.5)) ** 3
    own, net = (
        np.array([technique(crude).run(seed)["y"].value - exact for seed in range(30)])
        for technique in (vr.lattice(), vr.sobol())
    )
    assert abs(own.mean()) < 4 * stats.sem(own)
    assert own.std() < net.std()


@pytest.mark.parametrize(
    ("law", "exact"), [(stats.norm(), np.exp(3 / 32)), (stats.gamma(2), (4 / 3) ** 6)]
)
def test_widening_makes_a_lattice_converge_far_faster(law, exact):
    crude = vr.Experiment({"x": vr.Input(law, size=3)}, lambda x: np.exp(x.sum(axis=1) / 4), 2**16)
    found = (vr.widening() >> vr.lattice(tent=False))(crude).run(seed=1)["y"]
    assert abs(found.value - exact) < 4 * found.stderr
    assert found.stderr < vr.sobol()(crude).run(seed=1)["y"].stderr / 30


def test_widening_refuses_to_narrow_and_a_stream():
    with pytest.raises(vr.DefinitionError, match="at least 1"):
        vr.widening(factor=0.5)
    with pytest.raises(vr.CompositionError, match="no set of scores"):
        vr.widening()(vr.Experiment({"u": vr.Stream()}, lambda u: u.sample(), 100))


def test_a_run_that_converges_past_rounding_is_still_reliable():
    crude = cube(2, lambda u: np.exp(u.sum(axis=1)), vr.Precision(abs_tol=1e-10))
    found = (vr.widening(factor=2.5) >> vr.lattice(tent=False))(crude).run(seed=1)["y"]
    assert found.reliable
    assert abs(found.value - np.expm1(1) ** 2) < 4 * found.stderr
