"""Techniques on unchanged programs, held to four standard errors of exact values."""

import math
import random

import numpy as np
import pytest
from scipy import stats
from unchanged.bank import bank

import vrtkit as vr


def compound():
    """A Poisson number, of random mean, of positive normals. Its mean is 3 · √(2/π)."""
    total = 0
    for _ in range(np.random.default_rng().poisson(random.uniform(1, 5))):
        while (x := random.gauss(0, 1)) < 0:
            pass
        total += x
    return total


COMPOUND = 3 * math.sqrt(2 / math.pi)
TECHNIQUES = {
    "antithetic": (lambda names: vr.antithetic(), 1.5),
    "antithetic at one place": (lambda names: vr.antithetic(names[0]), 1.05),
    "Latin hypercube": (lambda names: vr.latin_hypercube(), 2),
    "Sobol": (lambda names: vr.sobol(), 2),
    "strata": (lambda names: vr.stratified(names[:2], 4), 2),
    "controls": (lambda names: vr.control_variates(names), 3),
}


@pytest.fixture(scope="module")
def crude_error():
    return vr.from_program(compound, 8192).run(seed=1)["y"].stderr


@pytest.mark.parametrize("name", TECHNIQUES)
def test_each_technique_is_right_and_helps(name, places, agrees, crude_error):
    crude, (make, gain) = vr.from_program(compound, 8192), TECHNIQUES[name]
    better = make(list(places(crude)))(crude).run(seed=1)["y"]
    assert agrees(better, COMPOUND)
    assert (crude_error / better.stderr) ** 2 > gain


def test_importance_sampling_at_a_place(places, agrees):
    def program():
        return sum(random.expovariate(0.5) for _ in range(5)) + random.random() * 0

    crude = vr.from_program(program, 10_000, {"p": vr.Probability("y", above=50)})
    name = next(name for name, (law, _) in places(crude).items() if law == "expon(scale=2)")
    for technique in (
        vr.importance_sampling({name: stats.expon(scale=10)}),
        vr.exponential_tilting(name, tilt=0.4),
        vr.cross_entropy(),
    ):
        estimate = technique(crude).run(seed=1)["p"]
        assert agrees(estimate, stats.gamma(5, scale=2).sf(50))
        assert estimate.stderr < 0.1 * estimate.value


def test_importance_sampling_where_the_parameters_are_random(places, agrees):
    crude = vr.from_program(compound, 8192)
    (name,) = (name for name, (law, _) in places(crude).items() if "varying" in law)
    assert agrees(vr.importance_sampling({name: stats.norm(0.5)})(crude).run(1)["y"], COMPOUND)


def test_the_advisor_finds_a_gain(agrees):
    crude = vr.from_program(lambda: math.exp(random.random() + random.gauss(0, 0.5)), 20_000)
    estimate = vr.advise(crude, seed=1).best(crude).run(seed=2)["y"]
    assert agrees(estimate, (math.e - 1) * math.exp(0.125))
    assert estimate.stderr < crude.run(seed=2)["y"].stderr / 5


def test_one_server_against_two(agrees):
    apart = vr.difference(*(vr.from_program(lambda s=s: bank(s), 400) for s in (1, 2)))
    common = vr.common_random_numbers()(apart)
    estimate = common.run(seed=1)["y"]
    assert agrees(estimate, 4.134185 - 3.700020)
    assert (apart.run(seed=1)["y"].stderr / estimate.stderr) ** 2 > 100
    assert vr.synchronisation(common, seed=1).drifting == ()


def test_printing_lists_the_places_and_the_diagram_is_drawn():
    experiment = vr.from_program(bank, 100)
    rows = [line.split() for line in str(experiment).splitlines()]
    assert ["bank.py:customer:18", "expon(scale=0.9)", "100"] in rows
    assert ["bank.py:door:22", "expon()", "100"] in rows
    assert "bank.py:door:22" in vr.diagram(vr.antithetic("bank.py:door:22")(experiment)).svg
    with pytest.raises(vr.CompositionError, match=r"bank\.py:door:22"):
        vr.antithetic("bank.py:door:23")(experiment)


def test_synchronisation_names_the_place_that_drifts(loaded):
    model = loaded("""
        import random
        def shop(limit):
            total = 0
            for _ in range(20):
                if random.random() < limit:
                    total += random.expovariate(1)
            return total
    """)
    a, b = (vr.from_program(lambda x=x: model.shop(x), 200) for x in (0.4, 0.8))
    found = vr.synchronisation(vr.common_random_numbers()(vr.difference(a, b)), seed=1)
    assert found.drifting == ("model.py:shop:6",)
    assert "drift apart: model.py:shop:6" in str(found)


BEFORE = """
import random
def f():
    gap = random.expovariate(1)
    work = random.expovariate(2)
    return gap - work
"""
EDITS = {
    "lines moved": BEFORE.replace("def f():", "def f():\n    # one line down"),
    "lines swapped": "import random\ndef f():\n    work = random.expovariate(2)\n"
    "    gap = random.expovariate(1)\n    return gap - work\n",
    "a rate changed": "\n" + BEFORE.replace("(2)", "(2.0001)").replace("import", "pass\nimport"),
    "all renamed": BEFORE.replace("gap", "a").replace("work", "b"),
}


@pytest.mark.parametrize("edit", EDITS)
def test_places_pair_after_an_edit(edit, loaded, run):
    old, new = loaded(BEFORE, "old/model.py"), loaded(EDITS[edit], "new/model.py")
    both = vr.difference(vr.from_program(old.f, 200), vr.from_program(new.f, 200))
    assert run(vr.common_random_numbers()(both))["y"].stderr < 1e-4


def test_places_that_find_no_partner_are_reported(loaded, run, agrees):
    old = loaded(BEFORE.replace("return gap", "return random.gauss(0, 1) + gap"), "old/model.py")
    extra = BEFORE.replace("- work", "- work * factor()") + "def factor():\n"
    new = loaded(extra + "    return random.uniform(0, 2)\n", "new/model.py")
    both = vr.difference(vr.from_program(old.f, 200), vr.from_program(new.f, 200))
    result = run(vr.common_random_numbers()(both))
    assert agrees(result["y"], 0)
    assert any("no partner" in each and "model.py:factor:7" in each for each in result.warnings)
