"""Splitting, in normal space and along paths. Errors are held to four standard errors."""

import random

import numpy as np
import pytest
import simpy
from scipy import stats

import vrtkit as vr

pytestmark = pytest.mark.filterwarnings("ignore::vrtkit.VRTWarning")
BALL = stats.chi2(6)


class Squares:
    """It counts its rows, and is interrupted after so many."""

    def __init__(self, patience=np.inf):
        self.rows, self.patience = 0, patience

    def __call__(self, z):
        self.rows += len(z)
        if self.rows > self.patience:
            raise KeyboardInterrupt
        return (z**2).sum(axis=1)


def ball(plan, asked=None, model=None):
    asked = asked or vr.Probability("y", above=30)
    return vr.Experiment({"z": vr.Input(stats.norm(), 6)}, model or Squares(), plan, {"y": asked})


def right(result, exact, name="y", within=0.2):
    assert abs(result[name].value - exact) < 4 * result[name].stderr < 4 * within * abs(exact)
    return result


@pytest.mark.parametrize(
    ("asked", "exact"),
    [
        (vr.Probability("y", above=30), BALL.sf(30)),
        (vr.Probability("y", below=0.1), BALL.cdf(0.1)),
        (vr.Probability("y", above=25, below=26), BALL.sf(25) - BALL.sf(26)),
        (vr.Mean("y", given=vr.Probability("y", above=30)), 6 * stats.chi2.sf(30, 8) / BALL.sf(30)),
        (vr.Quantile("y", 1 - 1e-5), BALL.isf(1e-5)),
        (vr.Quantile("y", 1e-5), BALL.ppf(1e-5)),
        (vr.TailMean("y", 1 - 1e-5), 6e5 * stats.chi2.sf(BALL.isf(1e-5), 8)),
    ],
    ids=str,
)
def test_it_serves_each_kind_of_statistic(asked, exact):
    right(vr.splitting()(ball(60_000, asked)).run(seed=1), exact)


def test_it_is_unbiased_even_with_few_roots_and_bad_levels():
    """An estimator that adapts its levels to its own rows is off by many errors here."""
    fitted = {"levels": [8, 9, 16], "chances": [0.5, 0.1, 0.3], "correlations": [0.2, 0.99, 0.8]}
    experiment = vr.splitting(fitted=fitted)(ball(60, vr.Probability("y", above=18)))
    found = [experiment.run(seed=seed)["y"].value for seed in range(300)]
    assert abs(np.mean(found) - BALL.sf(18)) < 4 * stats.sem(found) < 0.6 * BALL.sf(18)


def test_its_error_is_that_between_seeds():
    fitted = {"levels": [8.6, 13.2, 17.3], "chances": [0.2] * 3, "correlations": [0.7, 0.8, 0.85]}
    experiment = vr.splitting(fitted=fitted)(ball(4000, vr.Probability("y", above=21)))
    found = [experiment.run(seed=seed)["y"] for seed in range(100)]
    ratio = np.var([x.value for x in found], ddof=1) / np.mean([x.stderr**2 for x in found])
    assert abs(np.log(ratio)) < 4 * np.sqrt(2 / 99)


def test_statistics_that_it_does_not_aim_at_stay_right():
    asked = {"p": vr.Probability("y", above=30), "mean": vr.Mean("y"), "var": vr.Variance("y")}
    crude = vr.Experiment({"z": vr.Input(stats.norm(), 6)}, Squares(), 40_000, asked)
    result = vr.splitting()(crude).run(seed=1)
    right(right(right(result, BALL.sf(30), "p"), 6, "mean"), 12, "var")


def test_it_works_for_discrete_inputs():
    x, asked = vr.Input(stats.bernoulli(0.1), 30), {"y": vr.Probability("y", above=11)}
    crude = vr.Experiment({"x": x}, lambda x: x.sum(axis=1), 300_000, asked)
    right(vr.splitting()(crude).run(seed=1), stats.binom.sf(11, 30, 0.1))


def test_it_works_for_a_copula_and_a_conditional_input():
    joined = vr.joint({"u": stats.uniform(), "v": stats.uniform()}, vr.copulas.Clayton(2))
    asked = {"y": vr.Probability("y", below=1e-4)}
    crude = vr.Experiment(joined, lambda u, v: np.maximum(u, v), 40_000, asked)
    right(vr.splitting()(crude).run(seed=1), (2e8 - 1) ** -0.5)
    inputs = {"m": stats.norm(), "x": vr.Conditional(lambda m: stats.norm(m))}
    crude = vr.Experiment(inputs, lambda x: x, 40_000, {"y": vr.Probability("y", above=5)})
    right(vr.splitting()(crude).run(seed=1), stats.norm.sf(5 / 2**0.5))


@pytest.mark.parametrize("above", [30, 200])
def test_every_row_is_counted_and_the_plan_bounds_them(above):
    """Past 200 the pilots fall short, and with a level that none reach the trees die out."""
    crude = ball(5000, vr.Probability("y", above=above), model := Squares())
    for technique in vr.splitting(), vr.splitting(fitted={"levels": [8, 90], "chances": [0.2] * 2}):
        experiment = technique(crude)
        experiment.run(seed=1)
        model.rows = 0
        result = experiment.run(seed=1)
        assert model.rows == result.evaluations <= 5000
        assert sum(result.allocation) + result.pilot_replications == result.evaluations


def test_a_pass_or_fail_has_no_levels_and_it_says_so():
    crude = ball(5000, vr.Mean("y"), lambda z: (z**2).sum(axis=1) > 60)
    result = vr.splitting()(crude).run(seed=1)
    assert not result["y"].reliable
    assert any("quantity behind it" in warning for warning in result.warnings)


def test_workers_and_checkpoints_change_no_bit(tmp_path):
    whole = vr.splitting()(ball(80_000)).run(seed=1)
    assert vr.splitting()(ball(80_000)).run(seed=1, workers=2) == whole
    with pytest.raises(KeyboardInterrupt):
        vr.splitting()(ball(80_000, model=Squares(60_000))).run(seed=1, checkpoint=tmp_path / "c")
    resumed = vr.splitting()(ball(80_000, model=(model := Squares()))).run(
        checkpoint=tmp_path / "c"
    )
    assert resumed == whole
    assert model.rows < 80_000 - whole.pilot_replications + 25_000  # one chunk is run twice


def test_failures_are_counted():
    def model(z):
        return np.where(z[:, 0] > 1, np.nan, (z[:, 1:] ** 2).sum(axis=1))

    result = vr.splitting()(ball(60_000, model=model)).run(seed=1, on_failure="count")
    chance = right(result, stats.chi2.sf(30, 5)).failures.probability
    assert abs(chance.value - stats.norm.sf(1)) < 4 * chance.stderr


def test_bad_uses_are_refused():
    two = {"a": vr.Probability("y", above=30), "b": vr.Probability("y", below=0.1)}
    crude = vr.Experiment({"z": vr.Input(stats.norm(), 6)}, Squares(), 1000, two)
    for technique, experiment, why in [
        (vr.splitting(), crude, "Name the statistic"),
        (vr.splitting(), ball(1000, vr.Variance("y")), "has no rare event"),
        (vr.path_splitting(), ball(1000), "has no stream"),
        (vr.ei.WeightBranches(), ball(1000), "among their arguments"),
    ]:
        with pytest.raises(vr.CompositionError, match=why):
            technique(experiment)
    with pytest.raises(vr.DefinitionError, match="must rise"):
        vr.splitting(fitted={"levels": [2, 1], "chances": [0.5, 0.5]})


def test_without_its_weights_it_has_no_effect_and_says_so():
    result = vr.sa.Split()(ball(2000, vr.Probability("y", above=12))).run(seed=1)
    assert any("splitting has no effect" in each for each in right(result, BALL.sf(12)).warnings)


class Doubling(vr.SampleAllocation):
    """A user's own splitting: each root above 10 shares its weight with a clone that is too."""

    def __init__(self, grow=None):
        self.grow = grow or self.doubled

    def plan(self, experiment):
        return experiment.plan.branch(self.grow, reads=["y"], runs=2)

    @staticmethod
    def doubled(forest):
        weights, high = np.ones(len(forest)), np.flatnonzero(forest.outputs[:, 0] > 10)
        clones = forest.clone(high, 10)
        kept = forest.outputs[clones, 0] > 10
        weights[high[kept]] = 0.5
        return np.append(weights, kept / 2)


def branched(step):
    return step >> vr.ai.AdmitFor(vr.ei.WeightBranches()) >> vr.ei.WeightBranches()


def test_a_user_can_grow_trees():
    crude = ball(40_000, vr.Probability("y", above=16))
    result = right(branched(Doubling())(crude).run(seed=1), BALL.sf(16))
    assert abs(result.evaluations / 20_000 - 1 - BALL.sf(10)) < 0.01


@pytest.mark.parametrize(
    ("grow", "why"),
    [
        (lambda forest: [1], "a weight of 0 or more for each"),
        (lambda forest: -np.ones(len(forest)), "a weight of 0 or more for each"),
        (lambda forest: forest.clone([0] * 1000, 0), "1,000 clones, with 50 to spare"),
        (lambda forest: 1 / 0, "raised ZeroDivisionError"),
    ],
)
def test_a_faulty_growth_is_named(grow, why):
    with pytest.raises(vr.ModelError, match=why):
        branched(Doubling(grow))(ball(100)).run(seed=1)


FULL, ARRIVES = 9, 1 / (2**9 - 1)
REACHED = {"y": vr.Probability("y", above=FULL - 1)}


def busy_period(coin):
    present = highest = 1
    while 0 < present < FULL:
        present += 1 if coin.sample() < 1 / 3 else -1
        highest = max(highest, present)
    return highest


def walk(plan=6000, model=busy_period):
    return vr.Experiment({"coin": vr.Stream(leading=16)}, model, plan, REACHED)


@pytest.mark.parametrize(
    "technique",
    [
        vr.path_splitting(lambda present: present),
        vr.path_splitting(lambda present: -present, fitted={"levels": [-1], "chances": [0.5]}),
        vr.path_splitting("y"),
        vr.path_splitting(roulette=False) >> vr.antithetic(),
        vr.path_splitting() >> vr.exponential_tilting("coin", mean=0.45),
        vr.splitting(),
    ],
    ids=["given", "useless", "an output", "pairs", "tilted", "by moves"],
)
def test_paths_reach_the_exact_answer(technique):
    right(technique(walk()).run(seed=1), ARRIVES, within=0.5)


def test_roulette_abandons_paths_and_stays_unbiased():
    started, finished = [], []

    def model(coin):
        started.append(1)
        found = busy_period(coin)
        finished.append(1)
        return found

    fitted = {"levels": range(2, FULL), "chances": [0.5] * (FULL - 2), "fall": 1}
    technique = vr.path_splitting(lambda present: present, fitted=fitted)
    right(technique(walk(12_000, model)).run(seed=1), ARRIVES, within=0.3)
    assert len(finished) < 0.8 * len(started)


def test_a_clone_repeats_its_parent_up_to_the_crossing_and_no_further():
    paths = []

    def model(coin):
        paths.append(draws := [])
        for _ in range(8):
            draws.append(coin.sample())
        return sum(draws)

    crude = vr.Experiment({"coin": vr.Stream()}, model, 8, {"y": vr.Mean("y")})
    fitted = {"levels": [3], "chances": [0.5]}
    experiment = vr.path_splitting(lambda draws: len(draws), fitted=fitted)(crude)
    experiment.run(seed=1)
    roots, clones = paths[-8:-4], paths[-4:]
    assert sorted(path[:3] for path in roots) == sorted(path[:3] for path in clones)
    assert len({x for path in paths[-8:] for x in path[3:]}) == 8 * 5


def clinic():
    """The same busy period, as a SimPy program that makes its own draws."""
    env, seen = simpy.Environment(), {"most": 1}
    desk, over = simpy.Resource(env), env.event()

    def visit():
        with desk.request() as turn:
            yield turn
            yield env.timeout(random.expovariate(1))
            if not (desk.queue or over.triggered):
                over.succeed()

    def arrivals():
        while seen["most"] < 6:
            env.process(visit())
            yield env.timeout(0)
            yield env.timeout(random.expovariate(0.5))
            seen["most"] = max(seen["most"], len(desk.queue) + 2)
        if not over.triggered:
            over.succeed()

    env.process(arrivals())
    env.run(over)
    return seen["most"]


@pytest.mark.parametrize("importance", [None, lambda desk: len(desk.queue)])
def test_an_unchanged_program_is_split(importance):
    crude = vr.from_program(clinic, 2500, {"y": vr.Probability("y", above=5)})
    result = right(vr.path_splitting(importance)(crude).run(seed=1), 1 / 63, within=0.3)
    assert result["y"].effective_sample_size > 20


def test_an_importance_that_names_no_variable_warns():
    result = vr.path_splitting(lambda queue: queue)(walk(1000)).run(seed=1)
    assert any("must name variables" in warning for warning in result.warnings)


def test_a_model_that_cannot_be_replayed_is_stopped():
    own = random.Random(1)

    def model(a, b):
        for total in range(20):  # noqa: B007
            (a if own.random() < 0.5 else b).sample()
        return own.random()

    crude = vr.Experiment({"a": vr.Stream(), "b": vr.Stream()}, model, 100)
    technique = vr.path_splitting(lambda total: total, fitted={"levels": [9], "chances": [0.5]})
    with pytest.raises(vr.ModelError, match="no clone can repeat"):
        technique(crude).run(seed=1)


def test_paths_give_the_same_bits_in_worker_processes():
    experiment = vr.path_splitting()(walk(12_000))
    assert experiment.run(seed=1, workers=2) == experiment.run(seed=1)


def test_a_model_with_draws_of_its_own_is_stopped_and_one_call_does_without_paths():
    own = random.Random(1)

    def model(coin):
        present = highest = 1
        while 0 < present < FULL:
            present += 1 if (coin.sample() + own.random()) % 1 < 1 / 3 else -1
            highest = max(highest, present)
        return highest

    with pytest.raises(vr.ModelError, match="no clone can repeat"):
        vr.path_splitting(lambda present: present)(walk(1000, model)).run(seed=1)
    assert "path" not in vr.estimate(walk(3000, model), seed=1).advice.name


def test_a_faulty_importance_is_named():
    with pytest.raises(vr.ModelError, match=r"importance must give a number.*ZeroDivisionError"):
        vr.path_splitting(lambda present: 1 / (present - 1))(walk(1000)).run(seed=1)


def test_a_fixed_parameter_stays_fixed_in_clones():
    inputs, asked = {"a": stats.norm(), "c": 2.0}, {"y": vr.Probability("y", above=7)}
    crude = vr.Experiment(inputs, lambda a, c: a * c, 20_000, asked)
    right(vr.splitting()(crude).run(seed=1), stats.norm.sf(3.5))


def test_the_advisor_can_try_it_as_a_candidate():
    crude = ball(100_000, vr.Probability("y", above=22))
    result = right(vr.estimate(crude, seed=1, candidates=[vr.splitting()]), BALL.sf(22))
    assert any("splitting" in each.name for each in result.advice.ranking)
    advice = vr.advise(crude, seed=1, candidates=[vr.splitting()])
    assert any("splitting" in each.name for each in advice.ranking)
