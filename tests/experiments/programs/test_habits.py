"""How real programs draw. Estimates are held to four standard errors."""

import copy
import multiprocessing
import pickle
import random
import secrets
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest
from scipy import stats

import vrtkit as vr

IMPORTS = "import random, numpy as np\nfrom scipy import stats\n"
HELD = {
    "imported": ("from random import random as draw", "draw()"),
    "NumPy's": ("from numpy.random import rand as draw", "draw()"),
    "a generator's": ("draw = np.random.default_rng().random", "draw()"),
    "a module's generator": ("rng = random.Random()", "rng.random()"),
    "in a partial": (
        "import functools; draw = functools.partial(random.uniform, 0, 1)",
        "draw()",
    ),
    "in a dictionary": ("laws = {'u': (random.random, ())}", "laws['u'][0]()"),
    "as a default": ("draw = lambda u=random.random: u()", "draw()"),
    "on a class": ("class Law: draw = staticmethod(random.random)", "Law.draw()"),
    "a frozen law's": ("draw = stats.uniform().rvs", "draw()"),
    "by a subclass": ("class Dice(random.Random): pass", "Dice().random()"),
}


@pytest.mark.parametrize("name", HELD)
def test_methods_that_were_bound_earlier_are_captured(name, loaded):
    model = loaded(f"{IMPORTS}{HELD[name][0]}\ndef f():\n    return {HELD[name][1]}\n")
    before = dict(vars(model))
    with pytest.warns(vr.VRTWarning, match="did not vary|no variation|the same"):
        estimate = vr.antithetic()(vr.from_program(model.f, 100)).run(seed=1)["y"]
    assert (estimate.value, estimate.stderr) == pytest.approx((0.5, 0), abs=1e-12)
    assert all(value is before[key] for key, value in vars(model).items())


def test_a_parameter_named_rng_gets_a_generator(places):
    def program(rng):
        assert isinstance(rng, np.random.Generator)
        return rng.exponential(2) + stats.norm.rvs(random_state=rng)

    laws = [law for law, _ in places(vr.from_program(program, 100)).values()]
    assert laws == ["expon(scale=2)", "norm()"]


def test_a_helper_has_a_place_for_each_caller(loaded, places):
    model = loaded("""
        import random
        def wait(mean):
            return random.expovariate(1 / mean)
        def f():
            gap = wait(1)
            return gap + wait(2) + wait(4)
    """)
    assert places(vr.from_program(model.f, 100)) == {
        "model.py:f:5 > model.py:wait:3": ("expon()", 1),
        "model.py:f:6 > model.py:wait:3 #1": ("expon(scale=2)", 1),
        "model.py:f:6 > model.py:wait:3 #2": ("expon(scale=4)", 1),
    }


def test_objects_that_draw_at_one_line_have_a_place_each(loaded, places):
    model = loaded("""
        import numpy as np
        class Law:
            def __init__(self, mean, seed):
                self.mean, self.rng = mean, np.random.default_rng(seed)
            def sample(self):
                return self.rng.exponential(self.mean)
        def f(count):
            seeds = np.random.SeedSequence().spawn(count)
            return sum(Law(1 + i, seed).sample() for i, seed in enumerate(seeds))
    """)
    few = places(vr.from_program(lambda: model.f(3), 100))
    assert [law for law, _ in few.values()] == ["expon()", "expon(scale=2)", "expon(scale=3)"]
    crowd = places(vr.from_program(lambda: model.f(50), 100))
    assert list(crowd.values()) == [("expon(), moved and scaled", 50)]


def test_generators_still_behave_as_objects(run, agrees):
    def program():
        rng, own = np.random.default_rng(), random.Random()
        assert type(rng) is np.random.Generator
        assert rng.bit_generator.state["bit_generator"] == "PCG64"
        assert len(own.getstate()[1]) == 625
        copies = copy.deepcopy(rng), pickle.loads(pickle.dumps(own)), rng.spawn(1)[0]
        method = pickle.loads(pickle.dumps(random.random))
        return sum(each.random() for each in copies) + method()

    experiment = vr.from_program(program, 300)
    assert agrees(run(experiment)["y"], 2)
    assert run(experiment) == run(experiment)


@pytest.mark.parametrize("rewinds", [False, True])
def test_a_program_that_expects_its_numbers_again_is_warned(rewinds, run):
    def program():
        rng = random.Random()
        twin, state, first = copy.copy(rng), rng.getstate(), rng.random()
        if rewinds:
            rng.setstate(state)
        return first - (rng if rewinds else twin).random()

    assert "copied or rewound" in run(vr.from_program(program, 100)).warnings[0]


def test_pandas_networkx_and_qmc_give_valid_and_repeatable_draws(run, agrees, places):
    import networkx
    import pandas as pd

    def program(rng):
        return {
            "row": pd.Series([0, 1, 5]).sample(2, random_state=rng).sum(),
            "edges": networkx.gnp_random_graph(5, 0.3, seed=42).number_of_edges(),
            "NumPy's edges": networkx.gnp_random_graph(5, 0.3, seed=rng).number_of_edges(),
            "laid out": networkx.random_layout([0], seed=7)[0][0],
            "point": stats.qmc.Sobol(2, seed=3).random(1)[0, 1],
            "cube": stats.qmc.LatinHypercube(1, seed=rng).random(3)[0, 0],
        }

    experiment = vr.from_program(program, 200)
    result = run(experiment)
    assert all(map(agrees, result.values(), [4, 3, 3, 0.5, 0.5, 0.5]))
    assert result == run(experiment)
    assert all(estimate.reliable for estimate in result.values())
    assert not any("compilation" in name for name in places(experiment))


def test_no_spare_normal_is_carried_over():
    state = np.random.RandomState()
    experiment = vr.from_program(lambda: 3 + random.gauss(0, 1) + state.normal(), 101)
    random.gauss(0, 1), state.normal()
    assert experiment.run(seed=1) == experiment.run(seed=1)


def test_a_place_that_is_first_reached_late_still_draws(places, agrees):
    def program():
        rare = random.random() < chance
        return np.random.default_rng().gamma(4, size=100).sum() if rare else 0

    chance = 0
    experiment = vr.from_program(program, 4000)
    chance = 0.2
    assert len(places(experiment)) == 1
    for technique in (vr.identity(), vr.antithetic()):
        assert agrees(technique(experiment).run(seed=1)["y"], 80)


def test_parameters_that_the_survey_never_saw_are_still_those_of_the_call(agrees):
    def program():
        return {
            "moved": stats.poisson.rvs(2, loc=given),
            "scaled": random.gauss(given, given),
            "reshaped": random.gammavariate(given, 1),
            "array": np.random.default_rng().poisson(given, 40).mean(),
        }

    given = 5
    experiment = vr.from_program(program, 2000)
    given = 50
    assert all(map(agrees, experiment.run(seed=1).values(), [52, 50, 50, 50]))


def test_results_that_pile_up_between_calls_are_doubted(run):
    kept = []

    def program():
        kept.append(random.random())
        return np.mean(kept)

    result = run(vr.from_program(program, 100))
    assert "same replication, run twice, gave two answers" in result.warnings[0]
    assert not result["y"].reliable


def test_the_systems_randomness_is_valid_and_reported(loaded, run):
    model = loaded("import secrets\ndef f():\n    return secrets.randbelow(2**40) / 2**40\n")
    result = run(vr.antithetic()(vr.from_program(model.f, 1000)))
    assert abs(result["y"].value - 0.5) < 6 * result["y"].stderr  # no seed reaches these
    (warning,) = result.warnings
    assert "cannot be captured" in warning
    assert "model.py:f:3" in warning
    assert secrets.randbelow(1) == 0


@pytest.mark.parametrize("seeding", ["pass", "np.random.seed(1)"])
def test_numba_compiles_its_own_draws_and_they_are_reported(seeding, loaded, run):
    pytest.importorskip("numba")
    model = loaded(f"""
        import random, numba, numpy as np
        @numba.njit
        def kernel():
            {seeding}
            return np.random.random()
        def f():
            return kernel() + random.random()
    """)
    result = run(vr.from_program(model.f, 1000))
    assert "numba's own generator, in model.py:kernel:2" in result.warnings[0]
    assert result["y"].reliable == (seeding == "pass")
    if seeding == "pass":
        assert abs(result["y"].value - 1) < 6 * result["y"].stderr


def test_draws_in_the_programs_own_thread_are_valid_and_reported(run):
    def program():
        found = []
        thread = threading.Thread(target=lambda: found.append(random.random()))
        thread.start()
        thread.join()
        return found[0]

    result = run(vr.from_program(program, 400))
    assert "another thread" in result.warnings[0]
    assert abs(result["y"].value - 0.5) < 6 * result["y"].stderr


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_forked_children_do_not_repeat_one_another(run):
    context, seen = multiprocessing.get_context("fork"), []

    def program():
        random.seed(1)
        for _ in range(2):
            ours, theirs = context.Pipe()
            send = theirs.send
            child = context.Process(target=lambda s=send: s((random.random(), np.random.rand())))  # noqa: NPY002
            child.start()
            seen.extend(ours.recv())
            child.join()
        return seen[-1]

    with pytest.warns() as said:
        vr.from_program(program, 4).run(seed=1)
    assert any("another process" in str(each.message) for each in said)
    assert len(set(seen)) == len(seen)


def test_cached_draws_are_doubted(run):
    rate = cache(lambda: random.uniform(1, 5))
    result = run(vr.from_program(lambda: random.expovariate(rate()), 1000))
    assert "They are cached" in result.warnings[0]
    assert not result["y"].reliable


@pytest.mark.parametrize(
    ("draws", "cause"), [(True, "seeded with a constant"), (False, "two answers")]
)
def test_a_thread_hides_neither_its_seed_nor_state_that_is_kept(draws, cause, run):
    kept = []

    def program():
        with ThreadPoolExecutor(1) as pool:
            own = pool.submit(lambda: random.Random(1).random() if draws else len(kept)).result()
        kept.append(own)
        return own + random.random()

    result = run(vr.from_program(program, 100))
    assert cause in result.warnings[-1]
    assert not result["y"].reliable


def test_a_program_that_draws_nothing_is_told_so(run):
    assert "No draw was captured" in run(vr.from_program(lambda: 1, 100)).warnings[0]


def test_a_program_returns_what_any_model_may(agrees):
    def program():
        return {"x": random.random(), "late": random.random() > 0.9}

    asked = {"median": vr.Quantile("x", 0.5), "late": vr.Mean("late")}
    result = vr.from_program(program, vr.Precision(abs_tol=0.02), asked).run(seed=1)
    assert agrees(result["median"], 0.5)
    assert agrees(result["late"], 0.1)


@pytest.mark.parametrize(
    ("function", "error", "cause"),
    [
        (3.5, vr.DefinitionError, "takes a function, not a float"),
        (lambda nurses: nurses, vr.DefinitionError, "'nurses' has no value"),
        (lambda: None, vr.ModelError, "None"),
        (lambda: {}, vr.ModelError, "no outputs"),
        (lambda: random.choice([]), vr.ModelError, "IndexError"),
    ],
)
def test_bad_programs(function, error, cause):
    with pytest.raises(error, match=cause):
        vr.from_program(function, 100)
