import json
import math
import os
import subprocess
import sys

import pytest

import vrtkit as vr
from vrtkit.cli import main

pytestmark = pytest.mark.usefixtures("folder", "timed_once")

MODEL = """
import numpy as np
from scipy import stats
import vrtkit as vr

print("loading")
crude = vr.Experiment({"u": stats.uniform()}, lambda u: np.exp(u), 4000)
av, cv = vr.antithetic(), vr.control_variates(["u"])
better = av(crude)
broken = vr.Experiment({"u": stats.uniform()}, lambda u: u.missing, 100)
number = 3

def made():
    return vr.models.exponential_integral(500)

if __name__ == "__main__":
    raise SystemExit("run as a script")
"""


@pytest.fixture
def as_json(capsys):
    def run(*arguments):
        assert main([*arguments, "--json"]) == 0
        found = json.loads(capsys.readouterr().out)
        assert found["cli_version"] == 1
        return found

    return run


def test_demo_runs_and_draws_the_seven_techniques(as_json, folder, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(folder))
    seen = set()
    for model in as_json("demo", "--output=~/drawn")["models"]:
        for name, row in model["comparison"]["techniques"].items():
            (estimate,), (gain,) = row["result"]["statistics"].values(), row["gains"].values()
            assert abs(estimate["value"] - model["exact"]) < 4 * estimate["stderr"]
            assert gain["ratio_interval"][0] > 1
            assert "<svg" in (folder / "drawn" / f"{name}.svg").read_text(encoding="utf-8")
            seen.add(name)
    assert seen >= {"AV", "CRN", "CV", "STRAT", "PSTRAT", "CE", "IS"}


def test_run_compares_a_transformed_experiment_with_its_crude_form(as_json):
    found = as_json("run", "model.py:better", "--seed", "1")
    assert (found["replications"], found["seed"]) == (4000, 1)
    row = found["comparison"]["techniques"]["better"]
    assert row["result"]["statistics"] == found["statistics"]
    # The kurtoses of a run and of a pair's mean, both under 2.2, give the two variances' errors.
    error = math.sqrt(1.2 / 4000 + 1.2 / 2000)
    assert row["gains"]["y"]["variance_ratio"] == pytest.approx(0.242036 / 0.007825, rel=4 * error)
    assert "comparison" not in as_json("run", "model.py:better", "--no-compare")


def test_run_prints_a_stored_result_with_a_version_of_its_own(capsys, folder, monkeypatch):
    monkeypatch.setattr("vrtkit.commands.output.VERSION", 7)
    assert main(["run", "model.py:better", "--seed", "1", "--json"]) == 0
    (path := folder / "result.json").write_text(capsys.readouterr().out)
    found = json.loads(path.read_text())
    assert (found["cli_version"], found["version"]) == (7, 1)
    assert vr.Result.load(path)["y"].value == found["statistics"]["y"]["value"]


def test_run_compares_named_techniques(capsys):
    assert main(["run", "model.py:crude", "--compare", "av", "cv"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[:2] for line in lines if line[:3] in ("av ", "cv ")][:2] == [
        ["av", "DI"],
        ["cv", "AI"],
    ]


def test_a_function_may_make_the_experiment(as_json):
    assert as_json("run", "model.py:made")["replications"] == 500


def test_a_function_that_makes_the_experiment_may_define_a_dataclass(as_json, folder):
    (folder / "sized.py").write_text(
        "import dataclasses, vrtkit as vr\n"
        "def made():\n"
        "    @dataclasses.dataclass\n"
        "    class Settings:\n"
        "        plan: 'int' = 300\n"
        "    return vr.models.exponential_integral(Settings().plan)\n"
    )
    assert as_json("run", "sized.py:made")["replications"] == 300


def test_what_another_process_prints_stays_out_of_the_json(folder, capfd):
    child = "import subprocess, sys\nsubprocess.run([sys.executable, '-S', '-c', 'print(6 * 7)'])"
    (folder / "loud.py").write_text(child + MODEL)
    assert main(["run", "loud.py:crude", "--json"]) == 0
    os.write(1, b"back")
    out, err = capfd.readouterr()
    assert out.endswith("back")
    assert json.loads(out.removesuffix("back"))["replications"] == 4000
    assert err.split() == ["42", "loading"]


def test_a_file_that_exits_is_an_error(folder, capsys):
    (folder / "script.py").write_text("import sys\nsys.exit(0)\n")
    assert main(["run", "script.py:crude"]) == 1
    assert "script.py exited" in capsys.readouterr().err


def test_draw(as_json, folder):
    assert as_json("draw", "model.py:cv")["classes"] == ["AI", "EI"]
    assert (folder / "cv.svg").exists()
    assert main(["draw", "model.py:better", "-o", "out.png"]) == 0
    assert (folder / "out.png").read_bytes().startswith(b"\x89PNG")


def test_cases(as_json, capsys):
    name = next(iter(as_json("cases")["cases"]))
    assert main(["cases", name]) == 0
    assert "published" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["run", "model.py"], "model.py:crude"),
        (["run", "absent.py:x"], "no file 'absent.py'"),
        (["run", "model.py:beter"], "Did you mean 'better'"),
        (["run", "model.py:number"], "not a vr.Experiment"),
        (["run", "model.py:crude", "--seed", "-1"], "seed must be"),
        (["draw", "model.py:av", "-o", "av.txt"], "names no format"),
        (["draw", "model.py:av", "-o", "absent/av.dot"], "absent"),
        (["cases", "zzz"], "no case named"),
    ],
)
def test_errors_take_one_line(arguments, cause, capsys):
    assert main(arguments) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line


@pytest.mark.parametrize("target", ["typo.py:x", "model.py:broken"])
def test_a_traceback_shows_only_the_users_code(target, folder, capsys):
    (folder / "typo.py").write_text("x = 1\ny = undefined\n")
    assert main(["run", target]) == 1
    files = [line for line in capsys.readouterr().err.splitlines() if line.startswith("  File")]
    assert files
    assert all(target.split(":")[0] in line for line in files)


def test_help_and_looking_up_load_nothing_heavy():
    script = (
        "import runpy, vrtkit; vrtkit.catalogue['CRN']; "
        "runpy.run_module('vrtkit', run_name='__main__')"
    )
    command = [sys.executable, "-X", "importtime", "-c", script, "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.stdout.startswith("usage: vrtkit")
    assert loaded >= {"numpy", "vrtkit.cli"}
    assert not loaded & {"numba", "matplotlib", "networkx", "jinja2", "scipy.stats"}


def test_failures_are_counted_and_arrays_printed(folder, capsys):
    (folder / "fragile.py").write_text(
        "import numpy as np, vrtkit as vr\n"
        "from scipy import stats\n"
        "def model(u): return np.where(u > 0.9, np.nan, u)[:, None] * [1, 2]\n"
        "better = vr.antithetic()(vr.Experiment({'u': stats.uniform()}, model, 2000))\n"
    )
    main(["run", "fragile.py:better", "--on-failure", "count", "--seed", "1", "--json"])
    printed = json.loads(capsys.readouterr().out)
    last, chance = printed["statistics"]["y"]["elements"][1], printed["failures"]["probability"]
    assert abs(last["value"] - 0.9) < 4 * last["stderr"]
    assert abs(chance["value"] - 0.1) < 4 * chance["stderr"]
    assert printed["comparison"]["crude"]["failures"]["count"] > 0
