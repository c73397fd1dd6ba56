"""`vrtkit explain`, `table` and `report`."""

import json

import pytest

import vrtkit as vr
from vrtkit.cli import main

pytestmark = pytest.mark.usefixtures("folder", "timed_once")

MODEL = """
import vrtkit as vr

print("loading")
crude = vr.models.exponential_integral(500).experiment
mine = vr.stratified("u", 4) >> vr.antithetic()
"""


@pytest.fixture
def run(capsys):
    def call(line, status=0):
        assert main(line.split()) == status
        out, err = capsys.readouterr()
        return err if status else json.loads(out) if "--json" in line else out

    return call


def test_explain_gives_steps_knowledge_advice_and_a_run(run):
    said = run("explain regression sampling --seed 5")
    for part in ("Step 1, AI", "Step 2, EI", "suspected", "known", "Helps", "Backfires", "seed 5"):
        assert part in said
    assert "seed=5" in said
    found = run("explain CE --json")
    assert found["candidates"] == ["conditional_expectation", "cross_entropy"]
    last = found["stages"][-1]["result"]["statistics"]["y"]
    assert abs(last["value"] - found["exact"]["y"]) < 4 * last["stderr"]


def test_explain_lists_notes_and_suggests(run):
    assert [each["name"] for each in run("explain --json")["techniques"]] == list(vr.catalogue)
    assert "Brownian bridge" in run("explain")
    assert "cross_entropy" in run("explain CE")
    assert "Did you mean" in run("explain stratifed", status=1)


def test_table_prints_places_and_draws(run, folder):
    assert run("table").count("Table ") == 6
    assert len(run("table --json")["cells"]) == 63
    found = run("table --order 3 --place model.py:mine -o cells.svg --json")
    assert {"classes": ["DI", "SA", "EI"], "techniques": ["model.py:mine"]} in found["cells"]
    assert found["place"]["residents"] == []
    assert "model.py:mine" in (folder / "cells.svg").read_text(encoding="utf-8")
    assert "six classes" in run("table --order 9", status=1)


def test_report_writes_one_file_and_never_over_the_model(run, folder):
    found = run("report model.py:crude --compare mine --seed 1 --json")
    assert list(found["comparison"]["techniques"]) == ["mine"]
    assert "decomposition of mine" in (folder / "crude.html").read_text(encoding="utf-8")
    assert ".html" in run("report model.py:crude -o model.py", status=1)
    assert (folder / "model.py").read_text() == MODEL
