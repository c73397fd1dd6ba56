"""Plain functions and scripts as the commands' targets."""

import json

import pytest

from vrtkit.cli import main

pytestmark = pytest.mark.usefixtures("folder", "timed_once")

MODEL = """
import random

SCALE = 1

def clinic(nurses=1, rule="fair"):
    return random.expovariate(nurses) + (rule == "slow")

def handed(rng):
    return rng.exponential(2)

def needy(nurses):
    return random.expovariate(nurses)

def seeded():
    fixed = random.Random(1)
    return fixed.random() + random.random()

if __name__ == "__main__":
    waits = [SCALE * random.expovariate(1) for _ in range(3)]
    print("waits", waits)
"""


@pytest.fixture
def as_json(capsys):
    def run(command):
        assert main([*command.split(), "--seed=1", "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def agrees(found, exact):
    estimates = found["statistics"]
    assert list(estimates) == list(exact)
    return all(abs(e["value"] - exact[name]) < 4 * e["stderr"] for name, e in estimates.items())


@pytest.mark.parametrize(
    ("target", "exact"),
    [
        ("model.py:clinic", {"y": 1}),
        ("model.py:needy --set nurses=4", {"y": 0.25}),
        ("model.py:needy --set nurses=1/2", {"y": 2}),
        ("model.py --output SCALE+waits[0] --set SCALE=true", {"SCALE+waits[0]": 2}),
        ("model.py:handed", {"y": 2}),
        ("model.py:seeded --leave model.py:seeded", {"y": 0.634364}),
        ("model.py --output sum(waits)", {"sum(waits)": 3}),
        ("model.py --output a=waits[0] --output b=min(waits) --set SCALE=3", {"a": 3, "b": 1}),
    ],
)
def test_run(target, exact, as_json):
    found = as_json(f"run {target} --plan 2000")
    assert found["replications"] == 2000
    assert agrees(found, exact)


def test_compare_runs_scenarios_on_common_numbers(as_json):
    found = as_json("compare model.py:clinic --set nurses=2,4,5 --set rule=slow")
    assert found["scenarios"] == ["nurses=2", "nurses=4", "nurses=5"]
    first, second = found["statistics"].values()
    # On common numbers the two differences are multiples of one exponential's mean.
    assert second["value"] / first["value"] == pytest.approx(0.3 / 0.25)
    assert abs(first["value"] + 0.25) < 4 * first["stderr"]


def test_compare_a_scripts_constants_in_words(capsys):
    assert main(["compare", "model.py", "--output", "sum(waits)", "--set", "SCALE=1,2"]) == 0
    printed = capsys.readouterr().out
    assert "SCALE=2" in printed
    assert "waits [" not in printed


def test_advise_and_report(folder, capsys):
    assert main(["advise", "model.py:clinic", "--plan=4000", "--seed=1"]) == 0
    assert "model.py:clinic:7" in capsys.readouterr().out
    script = ["model.py", "--output=sum(waits)", "--plan=2000", "--seed=1"]
    assert main(["report", *script, "-o", "page.html"]) == 0
    assert "sum(waits)" in (folder / "page.html").read_text()


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("run model.py", "--output EXPRESSION"),
        ("run model.py --output sum(", "no Python expression"),
        ("run model.py --output absent", "waits"),
        ("run model.py --output waits[0] --set SCALES=2", "SCALE"),
        ("run model.py:needy", "--set nurses=VALUE"),
        ("run model.py:clinic --set nurse=2", "nurses"),
        ("run model.py:clinic --set nurses", "NAME=VALUE"),
        ("run model.py:clinic --set nurses=1,2", "vrtkit compare"),
        ("run model.py:clinic --output y", "--output is for a script"),
        ("compare model.py:clinic --set nurses=2", "two or more"),
    ],
)
def test_bad_commands(command, cause, capsys):
    assert main(command.split()) != 0
    assert cause in capsys.readouterr().err
