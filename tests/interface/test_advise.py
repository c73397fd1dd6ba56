import io
import json
import sys

import pytest

from vrtkit.cli import main

pytestmark = pytest.mark.usefixtures("folder")

MODEL = """
import numpy as np
import vrtkit as vr

crude = vr.models.quarter_circle().experiment
strata = vr.stratified("u")

def height(u):
    return np.sqrt(1 - u * u)
"""


def test_the_last_line_builds_the_winner(capsys):
    assert main(["advise", "model.py:crude", "--seed", "1"]) == 0
    out = capsys.readouterr().out
    assert "Suspected:" in out
    assert out.splitlines()[-1].startswith("vr.sobol()")


def test_the_interview_goes_class_by_class_and_survives_wrong_answers(capsys, monkeypatch):
    answers = ["", "", "", "strat", "strata", "", "y = many", "", "height", "y = height"]
    monkeypatch.setattr(sys, "stdin", io.StringIO("\n".join(answers)))
    assert main(["advise", "model.py:crude", "--seed", "1", "--interactive", "--json"]) == 0
    out, err = capsys.readouterr()
    places = [err.index(f"{kind}. ") for kind in ("DR", "DI", "EA", "SA", "AI", "EI")]
    assert places == sorted(places)
    assert all(said in err for said in ("Worth knowing", "Did you mean 'strata'", "not a number"))
    found = json.loads(out)
    assert found["code"].startswith("vr.conditional_expectation('y', height)")
    assert "strata" in [each["name"] for each in found["ranking"]]
