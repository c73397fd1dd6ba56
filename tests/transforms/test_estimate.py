"""`vr.estimate`. Errors are held to four standard errors."""

import json
import shutil
import threading
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import vrtkit as vr
from vrtkit.cli import main
from vrtkit.experiments.running import checkpoint_file

STORED = Path(__file__).parents[1] / "experiments" / "running" / "stored"
ASIAN = vr.models.asian_call(dates=16)
PRICE, FINE = ASIAN.exact["arithmetic"], vr.Precision(abs_tol=2e-4)


class Call:
    """The Asian call, which counts its rows and is interrupted after so many."""

    def __init__(self, patience=np.inf):
        self.rows, self.patience, self.threads = 0, patience, set()

    def __call__(self, z):
        self.rows += len(z)
        self.threads.add(threading.current_thread().name)
        if self.rows > self.patience:
            raise KeyboardInterrupt
        prices = 100 * np.exp(np.cumsum(0.03 / 16 + 0.05 * z, axis=1))
        return np.exp(-0.05) * np.maximum(prices.mean(axis=1) - 100, 0)


def asian(plan, model=None):
    inputs = {"z": vr.Input(stats.norm(), size=16)}
    return vr.Experiment(inputs, model or Call(), plan, {"y": vr.Mean("y")})


def cube(plan):
    inputs = {"u": vr.Input(stats.uniform(), size=8)}
    return vr.Experiment(inputs, lambda u: np.exp(u @ 0.5 ** np.arange(8)), plan)


def right(result, exact, name="y"):
    assert abs(result[name].value - exact) < 4 * result[name].stderr
    return result


def test_a_short_run_is_sobols_with_no_pilots():
    crude = asian(vr.Precision(abs_tol=0.03))
    result = vr.estimate(crude, seed=1)
    assert result == vr.sobol()(crude).run(seed=1)
    assert (result.advice.code, result.advice.replications) == ("vr.sobol()", 0)
    assert "Too little work" in str(result.advice)


def test_a_search_that_finds_nothing_lets_the_first_run_go_on():
    inputs = {"u": vr.Input(stats.uniform(), size=12)}
    plan = vr.Precision(abs_tol=2e-3)
    crude = vr.Experiment(inputs, lambda u: np.sin(2000 * np.pi * u.sum(axis=1)), plan)
    result, plain = vr.estimate(crude, seed=1), vr.sobol()(crude).run(seed=1)
    assert result["y"] == plain["y"]
    assert 0 < result.evaluations - plain.evaluations < plain.evaluations / 5


@pytest.mark.parametrize("plan", [1000, 4096, 50_000, FINE], ids=str)
def test_every_row_is_counted_and_a_count_bounds_them(plan):
    crude = asian(plan, model := Call())
    result = right(vr.estimate(crude, seed=1), PRICE)
    assert 0 <= model.rows - result.evaluations <= 80
    assert result.pilot_replications == result.advice.replications > 0
    assert plan is FINE or 0.9 * plan < model.rows <= plan


def test_a_long_run_finds_lines_and_its_code_gives_the_same_run():
    result = right(vr.estimate(asian(FINE), seed=1), PRICE)
    low, high = result["y"].interval()
    assert (high - low) / 2 <= 2e-4
    assert result.evaluations < 100_000  # Sobol' points alone take over ten million
    assert "rotation + lines" in str(result)
    again = eval(result.advice.code, {"vr": vr})(asian(FINE)).run(seed=1)
    assert again["y"] == result["y"]
    lines = str(result.advice).splitlines()
    assert len(lines) < 12
    assert max(map(len, lines)) < 250 < len(result.advice.code)


@pytest.mark.parametrize(
    ("crude", "exact", "found"),
    [
        (
            cube(vr.Precision(abs_tol=2e-8)),
            np.prod(np.expm1(c := 0.5 ** np.arange(8)) / c),
            "lattice",
        ),
        (cube(20_000), np.prod(np.expm1(c) / c), "surrogate"),
        (
            vr.Experiment(
                {"x": stats.expon(), "w": stats.gamma(2)},
                lambda x, w: np.sqrt(x + w),
                vr.Precision(abs_tol=1e-7),
            ),
            15 / 16 * np.sqrt(np.pi),
            "widening",
        ),
    ],
    ids=["lattice", "surrogate", "widening"],
)
def test_smooth_models_get_what_suits_them(crude, exact, found):
    assert found in right(vr.estimate(crude, seed=1), exact).advice.name


def test_it_does_not_widen_a_model_that_fails_far_out():
    crude = vr.Experiment({"z": stats.norm()}, lambda z: np.log(9 + z), vr.Precision(abs_tol=1e-7))
    exact = stats.norm.expect(lambda z: np.log(9 + z), lb=-8, ub=8)
    assert "widening" not in right(vr.estimate(crude, seed=1), exact).advice.name


@pytest.mark.parametrize("plan", [20_000, vr.Precision(rel_tol=0.02)], ids=str)
def test_a_rare_event_is_served_in_each_of_its_regions(plan):
    asked = {"y": vr.Probability("y", above=4)}
    crude = vr.Experiment({"x": stats.norm()}, lambda x: np.abs(x), plan, asked)
    result = right(vr.estimate(crude, seed=1), 2 * stats.norm.sf(4))
    assert sorted(round(region.inputs["x"]) for region in result.regions) == [-4, 4]


def test_systems_get_common_numbers_even_in_a_short_run():
    one, two = (vr.models.queue(500, customers=20, servers=c) for c in (1, 2))
    result = vr.estimate(vr.difference(one.experiment, two.experiment), seed=1)
    right(result, one.exact["delay"] - two.exact["delay"], "delay")
    assert result.advice.name == "CRN + Sobol"


def test_one_long_run_gets_a_warm_up_batches_and_controls():
    problem = vr.models.steady_queue(customers=40_000, load=0.5)
    result = right(vr.estimate(problem.experiment, seed=1), problem.exact["delay"], "delay")
    assert result.advice.name == "warm-up + batch means + CV"
    assert result.evaluations == 1
    batched = (vr.warm_up() >> vr.batch_means(32))(problem.experiment)
    assert result["delay"].stderr < batched.run(seed=1)["delay"].stderr
    assert vr.advise(batched, seed=1).name == "CV"


def test_prior_knowledge_is_used():
    crude, known = vr.models.asian_call(900, dates=16).experiment, ASIAN.exact["geometric"]
    told = vr.estimate(crude, seed=1, statistic="arithmetic", known_means={"geometric": known})
    assert right(told, PRICE, "arithmetic")["arithmetic"].stderr < 0.01
    circle = vr.Experiment(
        {"x": stats.uniform(), "w": stats.uniform()}, lambda x, w: x**2 + w**2 < 1, 900
    )
    told = vr.estimate(circle, seed=1, conditional={"y": lambda x: np.sqrt(1 - x**2)})
    assert right(told, np.pi / 4).advice.name == "CE + Sobol"
    own = {"mine": vr.principal_components("z")}
    assert any(
        "mine" in c.name for c in vr.estimate(asian(9000), seed=1, candidates=own).advice.ranking
    )


def test_a_budget_bounds_the_search():
    assert vr.estimate(asian(50_000), seed=1, budget=0).advice.ranking == ()
    assert 0 < vr.estimate(asian(50_000), seed=1, budget=2000).advice.replications <= 2000


def test_failures_can_be_counted():
    crude = vr.Experiment(
        {"z": vr.Input(stats.norm(), size=2)},
        lambda z: np.where(z[:, 0] < 1, z[:, 1] > 0.5, np.nan),
        20_000,
    )
    with pytest.warns(vr.VRTWarning, match="fail"):
        right(vr.estimate(crude, seed=1, on_failure="count"), stats.norm.sf(0.5))


def test_pilots_use_the_workers_which_change_no_bit():
    crude = asian(FINE, model := Call())
    serial = vr.estimate(crude, seed=1)
    model.threads.clear()
    assert vr.advise(crude, seed=1, workers=2).code == vr.advise(asian(FINE), seed=1).code
    assert all(name.startswith("vrtkit") for name in model.threads - {"MainThread"})
    assert model.threads - {"MainThread"}
    assert vr.estimate(crude, seed=1, workers=2) == serial


def test_timed_advice_is_right_too():
    right(vr.estimate(asian(vr.Precision(abs_tol=2e-3)), seed=1, timed=True), PRICE)


@pytest.mark.parametrize("plan", [FINE, 100_000], ids=str)
@pytest.mark.parametrize("share", [0.1, 0.9])
def test_a_run_resumes_to_the_same_result_and_searches_only_once(plan, share, tmp_path):
    whole, path = vr.estimate(asian(plan), seed=1), tmp_path / "run"
    with pytest.raises(KeyboardInterrupt):
        vr.estimate(asian(plan, Call(share * whole.evaluations)), seed=1, checkpoint=path)
    resumed = vr.estimate(asian(plan), seed=1, checkpoint=path)
    assert (resumed, resumed.advice) == (whole, whole.advice)
    assert vr.estimate(asian(plan, model := Call()), checkpoint=path) == whole
    assert model.rows < 2 * (whole.evaluations - whole.advice.replications) + 100


@pytest.mark.parametrize(
    ("name", "crude"), [("lines", asian(100_000)), ("lattice", cube(vr.Precision(abs_tol=2e-8)))]
)
def test_stored_checkpoints_of_its_own_still_resume(name, crude, tmp_path):
    path = shutil.copy(STORED / "advised-2" / f"{name}.checkpoint", tmp_path)
    resumed, stored = (
        vr.estimate(crude, checkpoint=path),
        vr.Result.load(STORED / "advised-2" / f"{name}.json"),
    )
    assert name in resumed.advice.name
    assert resumed.evaluations == stored.evaluations
    assert resumed["y"].interval() == pytest.approx(stored["y"].interval(), rel=1e-11)


def test_other_checkpoints_are_refused_and_kept(tmp_path):
    vr.sobol()(asian(2000)).run(seed=1, checkpoint=(plain := tmp_path / "plain"))
    vr.estimate(asian(20_000), seed=1, checkpoint=(own := tmp_path / "own"))
    for path, crude in ((plain, asian(2000)), (own, asian(30_000)), (own, cube(20_000))):
        before = path.read_bytes()
        with pytest.raises(vr.StorageError, match="another"):
            vr.estimate(crude, checkpoint=path)
        assert path.read_bytes() == before


@pytest.mark.parametrize(
    "code",
    ["open({path!r}, 'w')", "vr.sobol().steps", "(lambda: vr.sobol)()()", "[x for x in ()]", "3"],
)
def test_a_checkpoint_can_run_no_code_but_techniques(code, tmp_path):
    vr.estimate(asian(500), seed=1, checkpoint=(path := tmp_path / "run"))
    header, arrays = checkpoint_file.read(path)
    header["advice"]["code"] = code.format(path=str(tmp_path / "made"))
    checkpoint_file.write(path, header, arrays)
    with pytest.raises(vr.StorageError):
        vr.estimate(asian(500), checkpoint=path)
    assert list(tmp_path.iterdir()) == [path]


def test_a_result_is_saved_without_its_advice(tmp_path):
    result = vr.estimate(asian(5000), seed=1)
    loaded = vr.Result.load(result.save(tmp_path / "result.json"))
    assert (loaded, loaded.evaluations, loaded.advice) == (result, result.evaluations, None)


@pytest.mark.parametrize(
    ("experiment", "options", "message"),
    [
        (vr.antithetic()(asian(100)), {}, "takes a crude experiment"),
        (vr.sobol(), {}, "takes an Experiment"),
        (asian(100), {"statistic": "x"}, "no statistic named 'x'"),
        (asian(100), {"budget": -1}, "budget"),
        (asian(100), {"on_failure": "skip"}, "on_failure"),
    ],
)
def test_bad_arguments(experiment, options, message):
    with pytest.raises(vr.DefinitionError, match=message):
        vr.estimate(experiment, **options)


def test_the_advisor_finds_the_learned_techniques_too():
    advice = vr.advise(asian(10**6), seed=1)
    assert "lines" in advice.name
    assert advice.ranking[0].code == advice.code


def test_the_command_line(tmp_path, capsys):
    (path := tmp_path / "model.py").write_text(
        "import vrtkit as vr\ncrude = vr.models.asian_call(20_000, dates=16).experiment"
    )
    assert main(["run", f"{path}:crude", "--auto", "--seed", "1"]) == 0
    assert "Technique: rotation" in capsys.readouterr().out
    assert main(["run", f"{path}:crude", "--auto", "--seed", "1", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["advice"]["code"].startswith("vr.ea.Steer")
    assert printed["replications"] <= 20_000


def test_a_proposal_under_which_the_model_fails_is_left_out():
    def model(z):
        with np.errstate(invalid="ignore"):
            return np.sqrt(5.5 - z)

    crude = vr.Experiment({"z": stats.norm()}, model, 20_000, {"y": vr.Probability("y", below=1.7)})
    advice = right(vr.estimate(crude, seed=1), stats.norm.sf(5.5 - 1.7**2)).advice
    assert "IS" not in advice.name
    assert "model failed under one" in advice.notes[0]


def test_outputs_whose_squares_underflow():
    crude = vr.Experiment({"z": stats.norm()}, lambda z: 1e-170 * np.exp(z / 2), 20_000)
    right(vr.estimate(crude, seed=1, statistic=np.array(["y"])), 1e-170 * np.exp(0.125))


def test_conditioning_one_system_is_not_let_spoil_common_numbers():
    def system(factor):
        return vr.Experiment(
            {"x": stats.norm(), "e": stats.norm()}, lambda x, e: factor * x + 5 * e, 4000
        )

    crude = vr.difference(system(1.1), system(1))
    told = {"conditional": {"a.y": lambda x: 1.1 * x}}
    common = vr.common_random_numbers()(crude).run(seed=1)["y"].stderr
    spoilt = (
        vr.conditional_expectation("a.y", told["conditional"]["a.y"]) >> vr.common_random_numbers()
    )
    assert spoilt(crude).run(seed=1)["y"].stderr > 30 * common
    advice = vr.advise(crude, seed=1, **told)
    for code in (advice.code, vr.estimate(crude, seed=1, **told).advice.code):
        assert "common_random_numbers" in code
        assert "conditional_expectation" not in code
