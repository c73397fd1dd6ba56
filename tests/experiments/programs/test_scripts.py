import sys
from pathlib import Path

import pytest
import unchanged.bank

import vrtkit as vr

PROGRAMS = Path(unchanged.bank.__file__).parent


def y(names):
    return names["y"]


def test_a_script_runs_silently_as_main(written, capsys, agrees):
    written("SCALE = 2\n", "helper.py")
    path = written("""
        import argparse, random, sys
        from helper import SCALE
        argparse.ArgumentParser().parse_args()
        print("working")
        print("careful", file=sys.stderr)
        if __name__ == "__main__":
            y = SCALE * random.random()
            sys.exit(0)
    """)
    before = sys.stdout, sys.argv, list(sys.path)
    assert agrees(vr.from_script(path, y, 300).run(seed=1)["y"], 1)
    assert capsys.readouterr() == ("", "")
    assert (sys.stdout, sys.argv, sys.path) == before


@pytest.mark.parametrize(
    "assignment",
    [
        "N = 1",
        "N: int = 1",
        "M, N = 5, 1",
        "M = N = 1",
        "N = int(sys.argv[1])",
        "if __name__ == '__main__':\n    N = 1",
        "N = 1\ndef f():\n    N = 7\n    assert N == 7\nf()",
    ],
)
def test_constants_override_assignments(assignment, written, agrees):
    path = written(f"import random, sys\n{assignment}\nTWICE = 2 * N\ny = TWICE + random.random()")
    assert agrees(vr.from_script(path, y, 100, constants={"N": 3}).run(seed=1)["y"], 6.5)


def test_a_constant_that_the_script_changes_is_fresh_each_time(written, agrees):
    path = written("import random\nSEEN = []\nSEEN.append(random.random())\ny = sum(SEEN)")
    assert agrees(vr.from_script(path, y, 100, constants={"SEEN": [2]}).run(seed=1)["y"], 2.5)


def test_no_plot_is_shown_or_left_open(written, monkeypatch):
    from matplotlib import pyplot

    monkeypatch.setattr(pyplot, "show", lambda: pytest.fail("A window was opened."))
    path = written("""
        import random
        import matplotlib.pyplot as plt
        y = random.random()
        plt.plot([0, y])
        plt.show()
    """)
    figures = pyplot.get_fignums()
    assert 0 < vr.from_script(path, y, 4).run(seed=1)["y"].value < 1
    assert pyplot.get_fignums() == figures


def test_a_script_can_pickle_its_own_classes(written, agrees):
    path = written("""
        from __future__ import annotations
        import dataclasses, pickle, random
        @dataclasses.dataclass
        class Job:
            size: float
        y = pickle.loads(pickle.dumps(Job(random.random()))).size
    """)
    assert agrees(vr.from_script(path, y, 100).run(seed=1)["y"], 0.5)


@pytest.mark.parametrize(
    ("source", "options", "error", "cause"),
    [
        ("NURSES = y = 2", {"constants": {"NURSE": 3}}, vr.DefinitionError, "NURSE.*NURSES"),
        ("def f():\n    N = 1", {"constants": {"N": 3}}, vr.DefinitionError, "'N'"),
        ("y = 2", {"constants": ["y"]}, vr.DefinitionError, "mapping"),
        ("y = = 2", {}, vr.DefinitionError, "not a Python script"),
        ("y = 1 / 0", {}, vr.ModelError, "ZeroDivisionError"),
        ("raise SystemExit('no data')", {}, vr.ModelError, "no data"),
        ("x = 1", {}, vr.ModelError, "KeyError.*y"),
    ],
)
def test_bad_scripts(source, options, error, cause, written):
    with pytest.raises(error, match=cause):
        vr.from_script(written(source), y, 100, **options)


def test_bad_arguments(written):
    with pytest.raises(vr.DefinitionError, match="no script"):
        vr.from_script("absent.py", y, 100)
    with pytest.raises(vr.DefinitionError, match="outputs must be a function"):
        vr.from_script(written("y = 1"), "y", 100)


def test_a_scipy_script_has_its_exact_mean(run, agrees):
    experiment = vr.from_script(PROGRAMS / "losses.py", lambda names: names["loss"], 1000)
    assert agrees(run(vr.latin_hypercube()(experiment))["y"], 12 * 10 * 1.3771278 * 0.75)


def test_a_numpy_script_has_black_and_scholess_price(run, agrees):
    small = {"PATHS": 100, "DAYS": 20}
    experiment = vr.from_script(PROGRAMS / "option.py", lambda g: g["price"], 400, constants=small)
    assert agrees(run(vr.antithetic()(experiment))["y"], 10.450584)


@pytest.mark.parametrize("head", ["class g:\n    n = 1", "@dataclass\nclass g:\n    n: int = 1"])
def test_constants_reach_a_class_of_parameters(head, written, agrees):
    source = (
        f"import random\nfrom dataclasses import dataclass\n{head}\ny = g().n * random.random()"
    )
    assert agrees(vr.from_script(written(source), y, 100, constants={"g.n": 4}).run(1)["y"], 2)


def test_a_constant_that_a_function_may_reset_is_warned_of(written, run):
    path = written("import random\nN = 1\ndef f():\n    global N\n    N = 1\ny = random.random()")
    assert "assigns N" in run(vr.from_script(path, y, 100, constants={"N": 4})).warnings[0]


def test_copies_of_a_folder_keep_their_own_modules(written, agrees):
    scripts = []
    for folder, mean in (("a", 1), ("b", 5)):
        written(f"MEAN = {mean}", f"{folder}/params.py")
        path = written(
            "import random, params\ny = random.uniform(0, 2) * params.MEAN", f"{folder}/s.py"
        )
        scripts.append(vr.from_script(path, y, 300))
    assert agrees(vr.common_random_numbers()(vr.difference(*scripts)).run(seed=1)["y"], -4)
    assert sys.modules["params"].MEAN == 1
