"""The algebra of techniques, on randomly drawn compositions."""

from functools import reduce
from operator import rshift

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import vrtkit as vr

FACETS = {
    "DR": "inputs",
    "DI": "dependence",
    "EA": "outputs",
    "SA": "plan",
    "EI": "statistics",
    "AI": "arguments",
}
CRUDE = vr.Experiment(
    {"x": vr.Input(stats.norm(), size=3), "w": vr.Input(stats.expon(), size=3)},
    lambda x, w: np.exp(x.mean(axis=1)) + w[:, 0],
    plan=100_000,
)
CATALOGUE = [
    vr.identity(),
    vr.antithetic(),
    vr.antithetic("x", size=3),
    vr.swapped("x", "w"),
    vr.sobol(),
    vr.latin_hypercube("w"),
    vr.principal_components("x"),
    vr.brownian_bridge("x"),
    vr.control_variates(["x"]),
    vr.control_variates({"w[0]": 1}),
    vr.stratified("x", 3),
    vr.stratified("w", 2, allocation="neyman"),
    vr.poststratified("w"),
    vr.conditional_expectation("y", given=lambda x: np.exp(x.mean(axis=1)) + 1),
    vr.importance_sampling({"x": stats.norm(0.3)}),
    vr.exponential_tilting("w", tilt=0.1),
    vr.cross_entropy("y"),
    vr.what_if("less", {"w": stats.expon(scale=0.9)}),
    vr.sa.Resize(50_000),
]
techniques = st.lists(st.sampled_from(CATALOGUE), max_size=2).map(
    lambda parts: reduce(rshift, parts, vr.identity())
)
seeded = settings(max_examples=100, derandomize=True, deadline=None, database=None)


@seeded
@given(techniques, techniques)
def test_each_class_leaves_the_other_five_facets_unchanged(first, second):
    before = CRUDE
    for step in (first >> second).steps:
        after = step.transformation(before)
        changed = {k for k, name in FACETS.items() if getattr(after, name) != getattr(before, name)}
        assert changed <= {step.kind}
        before = after


def test_every_class_in_the_catalogue_does_change_its_own_facet():
    changed = set()
    for technique in CATALOGUE:
        before = CRUDE
        for step in technique.steps:
            after, facet = step.transformation(before), FACETS[step.kind]
            changed |= {step.kind} if getattr(after, facet) != getattr(before, facet) else set()
            before = after
    assert changed == set(FACETS)


@seeded
@given(techniques, techniques, techniques)
def test_composition_is_associative(a, b, c):
    left, right = (a >> b) >> c, a >> (b >> c)
    assert left == right
    assert left.classes == a.classes + b.classes + c.classes
    assert left(CRUDE) == right(CRUDE) == c(b(a(CRUDE)))


@seeded
@given(techniques)
def test_identity_changes_nothing_and_experiments_remember_their_steps(technique):
    assert vr.identity() >> technique == technique == technique >> vr.identity()
    assert technique(CRUDE).steps == technique.steps
    assert CRUDE.steps == ()


@pytest.mark.parametrize("other", [vr.antithetic, "AV", CRUDE])
def test_only_techniques_compose(other):
    with pytest.raises(vr.DefinitionError, match="joins two techniques"):
        vr.antithetic() >> other
