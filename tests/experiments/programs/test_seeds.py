"""Programs that seed themselves. Estimates are held to four standard errors."""

import math
import random
from functools import partial

import numpy as np
import pytest

import vrtkit as vr

SEEDED = {
    "random.seed(42)": "random.random()",
    "np.random.seed(0)": "np.random.rand()",
    "rng = np.random.default_rng(42)": "rng.random()",
    "rng = np.random.RandomState(42)": "rng.rand()",
    "rng = np.random.Generator(np.random.MT19937(42))": "rng.random()",
    "rng = random.Random('forty-two')": "rng.random()",
    "rng = 42": "stats.uniform.rvs(random_state=rng)",
}
IMPORTS = "import random, numpy as np\nfrom scipy import stats\n"


@pytest.mark.parametrize("seeding", SEEDED)
def test_a_constant_seed_is_ignored_and_named(seeding, loaded, run, agrees):
    model = loaded(f"{IMPORTS}def f():\n    {seeding}\n    return {SEEDED[seeding]}\n")
    result = run(vr.from_program(model.f, 1000))
    assert agrees(result["y"], 0.5)
    assert result["y"].stderr == pytest.approx(1 / math.sqrt(12_000), rel=0.1)
    assert result["y"].reliable
    (warning,) = result.warnings
    assert f"constant seed is set at model.py:f:{5 if seeding == 'rng = 42' else 4}" in warning
    assert "leave='model.py:f:" in warning
    assert "θ differs" in warning


def test_two_scenarios_warn_once_of_one_seed(loaded, run):
    model = loaded(f"{IMPORTS}def f(k):\n    random.seed(1)\n    return k * random.random()\n")
    a, b = (vr.from_program(partial(model.f, k), 100) for k in (1, 2))
    assert len(run(vr.common_random_numbers()(vr.difference(a, b))).warnings) == 1


@pytest.mark.parametrize("leave", ["model.py:build:5", "model.py:build", ["model.py:f:9"]])
def test_a_generator_that_builds_the_model_can_be_left_alone(leave, loaded, run, places, agrees):
    model = loaded("""
        import random
        import numpy as np

        def build():
            rng = np.random.default_rng(7)
            return rng.exponential(size=3).sum()

        def f():
            fixed = build()
            return {"fixed": fixed, "y": fixed * random.random()}
    """)
    left = vr.from_program(model.f, 500, leave=leave)
    assert list(places(left)) == ["model.py:f:10"]
    assert run(left)["fixed"].value == pytest.approx(model.build())
    assert not any("constant seed" in each for each in run(left).warnings)
    assert agrees(run(vr.from_program(model.f, 500))["fixed"], 3)


def test_the_shared_generator_can_be_left_alone_until_it_is_seeded_again(loaded, run, agrees):
    model = loaded("""
        import random
        def f():
            random.seed(7)
            fixed = random.random()
            random.seed()
            return {"fixed": fixed, "y": random.random()}
    """)
    result = run(vr.from_program(model.f, 500, leave="model.py:f:3"))
    assert result["fixed"].value == pytest.approx(random.Random(7).random())
    assert agrees(result["y"], 0.5)


def test_leaving_what_seeds_nothing_is_an_error(loaded):
    model = loaded("import random\ndef f():\n    random.seed(1)\n    return random.random()\n")
    with pytest.raises(vr.DefinitionError, match=r"model\.py:f:3"):
        vr.from_program(model.f, 100, leave="model.py:f:4")


def test_seeds_that_are_drawn_make_no_place(places, run, agrees):
    def program():
        seeds = np.random.default_rng(1).integers(2**31, size=2)
        first, second = (np.random.default_rng(seed) for seed in seeds)
        return first.random() * second.random() * random.Random(random.getrandbits(32)).random()

    experiment = vr.from_program(program, 2000)
    assert list(places(experiment).values()) == [("uniform()", 1)] * 3
    assert agrees(run(experiment)["y"], 1 / 8)


def test_a_seed_that_is_used_twice_is_warned_of(run):
    def program():
        seed = random.getrandbits(30)
        return np.random.default_rng(seed).random() - np.random.default_rng(seed).random()

    assert "a seed is used twice" in run(vr.from_program(program, 100)).warnings[0]


def test_leaving_a_generator_that_also_simulates_lists_what_is_fixed(loaded, run):
    model = loaded("""
        import random, numpy as np
        def f():
            np.random.seed(7)
            roads = np.random.rand(3)
            return np.random.exponential(roads).sum() + random.random()
    """)
    (warning,) = run(vr.from_program(model.f, 100, leave="model.py:f:3")).warnings
    assert "model.py:f:4, model.py:f:5" in warning
