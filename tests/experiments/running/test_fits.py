"""Checkpoints of runs whose steps fit themselves. stored/ has one of each, of every version."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import vrtkit as vr


class Counter:
    """It counts a model's replications, and presses Ctrl-C once they pass `patience`."""

    def __init__(self, patience=np.inf):
        self.rows, self.patience = 0, patience

    def add(self, rows):
        self.rows += rows
        if self.rows > self.patience:
            raise KeyboardInterrupt


def summing(counter, law, level, plan=80_000):
    def model(x):
        counter.add(len(x))
        return x.sum(axis=1)

    asked = {"p": vr.Probability("y", above=level), "mean": vr.Mean("y")}
    return vr.Experiment({"x": law}, model, plan, asked)


def normal(counter):
    return summing(counter, vr.Input(stats.norm(), 2), 2)


def settling(counter):
    def model(u):
        counter.add(1)
        return vr.Tally(u.sample(size=100) + 0.8 ** np.arange(100))

    return vr.warm_up()(vr.Experiment({"u": vr.Stream()}, model, 400))


class Twice(vr.SampleAllocation):
    def plan(self, experiment):
        return experiment.plan.stratify("x", [1, 3])

    def tune(self, experiment, pilot):
        pilot.sample(experiment, 4000)
        return experiment.plan.stratify("x", [3, 1])


class Slope(vr.EquivalentInformation):
    def statistics(self, experiment):
        return experiment.statistics.control("x", 0, coefficient=0.1)

    def tune(self, experiment, pilot):
        sample = pilot.sample(experiment, 4000)
        slope = np.polyfit(sample.inputs["x"].mean(axis=1), sample.outputs["y"] > 2, 1)[0]
        return experiment.statistics.control("x", 0, coefficient=slope)


class Residual(vr.EquivalentAllocation):
    """What it fits is a function, which no checkpoint holds."""

    def outputs(self, experiment):
        return experiment.outputs

    def tune(self, experiment, pilot):
        first, second = (pilot.sample(experiment, 2000) for _ in range(2))
        slope = np.mean(first.inputs["x"][:, 0] * first.outputs["y"]) + second.outputs["y"].mean()
        return experiment.outputs.define("y", lambda x, y: y - slope * x[:, 0])


def tied(correlation):
    return stats.multivariate_normal([0, 0], [[1, correlation], [correlation, 1]])


def climbing(law, level):
    return lambda counter: vr.cross_entropy("p", defensive=0.1)(summing(counter, law, level))


NEYMAN = vr.stratified("x", 3, allocation="neyman")
EXPERIMENTS = {
    "exponential": climbing(vr.Input(stats.expon(), 3), 12),
    "uniform": climbing(vr.Input(stats.uniform(), 2), 1.9),
    "foreign": climbing(vr.Input(stats.make_distribution(stats.logistic)(), 2), 9),
    "listed": climbing(vr.Input(vr.Empirical([0, 1, 2, 3]), 3), 7.5),
    "tied": lambda counter: NEYMAN(climbing(tied(0.5), 6)(counter)),
    "recorrelated": lambda counter: NEYMAN(
        vr.importance_sampling({"x": tied(0.6)})(summing(counter, tied(0.5), 2))
    ),
    "mser": settling,
    "shares": lambda counter: (Twice() >> vr.ei.WeightStrata())(normal(counter)),
    "slope": lambda counter: (vr.ai.Admit("x") >> Slope())(normal(counter)),
    "function": lambda counter: (Residual() >> NEYMAN)(normal(counter)),
}
STORED = Path(__file__).parent / "stored"
TRIAL = 100  # the rows that try a model out, at most

pytestmark = pytest.mark.filterwarnings("ignore::vrtkit.VRTWarning")


def interrupt(make, path, patience):
    with pytest.raises(KeyboardInterrupt):
        make(Counter(patience)).run(seed=1, checkpoint=path)


def assert_same(result, stored):
    assert (result.replications, result.allocation) == (stored.replications, stored.allocation)
    for name, estimate in stored.items():
        assert result[name].interval(0.9) == pytest.approx(estimate.interval(0.9), rel=1e-9)


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_resuming_reruns_no_pilot(name, tmp_path):
    whole = EXPERIMENTS[name](Counter()).run(seed=1)
    interrupt(EXPERIMENTS[name], tmp_path / "run", whole.pilot_replications + TRIAL)
    assert EXPERIMENTS[name](counter := Counter()).run(checkpoint=tmp_path / "run") == whole
    main = whole.replications - whole.pilot_replications
    assert counter.rows < main + min(TRIAL, whole.pilot_replications)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("name", EXPERIMENTS)
def test_a_stored_checkpoint_resumes_to_its_result(name, version, tmp_path):
    folder = STORED / f"fitted-{version}"
    path = shutil.copy(folder / f"{name}.checkpoint", tmp_path)
    stored = vr.Result.load(folder / f"{name}.json")
    assert_same(EXPERIMENTS[name](Counter()).run(checkpoint=path), stored)
    assert Path(path).read_bytes().startswith(b"vrtkit checkpoint 2\n")
    assert_same(EXPERIMENTS[name](Counter()).run(checkpoint=path), stored)


def test_a_better_fit_in_a_later_release_does_not_disturb_a_checkpoint(tmp_path, monkeypatch):
    make = EXPERIMENTS["tied"]
    whole = make(Counter()).run(seed=1)
    interrupt(make, tmp_path / "run", 60_000)
    monkeypatch.setattr("vrtkit.transforms.steps.neyman._FLOOR", 0.9)
    monkeypatch.setattr("vrtkit.transforms.steps.cross_entropy.targets._ELITE", 0.2)
    assert make(Counter()).run(seed=1) != whole
    assert make(Counter()).run(checkpoint=tmp_path / "run") == whole


def test_the_warnings_of_pilots_and_of_finished_chunks_are_kept(tmp_path):
    def make(counter):
        mixed = vr.ea.Define("y", lambda y: y - y.mean())
        return (vr.cross_entropy("p") >> mixed)(
            summing(counter, vr.Input(stats.norm(), 2), 30, 400)
        )

    first = make(Counter()).run(seed=1, checkpoint=tmp_path / "run")
    assert {"pilots", "mixes"} <= set(" ".join(first.warnings).split())
    assert make(Counter()).run(checkpoint=tmp_path / "run") == first


@pytest.mark.parametrize("patience", [16_000 + TRIAL, 60_000], ids=["after pilots", "after chunks"])
@pytest.mark.parametrize(
    ("technique", "law", "shift", "cause"),
    [
        (vr.cross_entropy("mean"), stats.expon(), 0, "other settings of cross-entropy"),
        (vr.cross_entropy("p", defensive=0.1), stats.expon(), 0, "other settings"),
        (vr.exponential_tilting("x", mean=12), stats.expon(), 0, "other inputs"),
        (vr.cross_entropy("p"), stats.expon(scale=1.1), 0, "other inputs"),
        (vr.cross_entropy("p"), stats.expon(), 0.01, "other outputs"),
    ],
)
def test_another_experiment_is_not_given_the_fit(technique, law, shift, cause, patience, tmp_path):
    def make(counter, technique=vr.cross_entropy("p"), law=stats.expon(), shift=0):  # noqa: B008
        def model(x):
            counter.add(len(x))
            return x.sum(axis=1) + shift

        asked = {"p": vr.Probability("y", above=12), "mean": vr.Mean("y")}
        return technique(vr.Experiment({"x": vr.Input(law, 3)}, model, 80_000, asked))

    interrupt(make, path := tmp_path / "run", patience)
    before = path.read_bytes()
    with pytest.raises(vr.StorageError, match=cause):
        make(Counter(), technique, law, shift).run(checkpoint=path)
    assert path.read_bytes() == before


class Known(vr.EquivalentInformation):
    def __init__(self, given, calls):
        self.given, self.calls = given, calls

    def statistics(self, experiment):
        return experiment.statistics

    def tune(self, experiment, pilot):
        self.calls.append(pilot.sample(experiment, 100))
        return experiment.statistics.control("x", 0, coefficient=0.1)


@pytest.mark.parametrize(
    "make",
    [
        lambda x: [x],
        lambda x: {"x": np.float32(x)},
        lambda x: np.array([0, x]),
        lambda x: stats.norm(x),
        lambda x: lambda: x,
        lambda x: Counter(x),
    ],
)
def test_a_step_is_known_by_its_arguments_of_any_kind(make, tmp_path):
    def run(x):
        technique = vr.ai.Admit("x") >> Known(make(x), calls)
        return technique(summing(Counter(), vr.Input(stats.norm(), 2), 2, 1000)).run(
            1, checkpoint=path
        )

    path, calls = tmp_path / "run", []
    assert run(0.5) == run(0.5)
    assert len(calls) == 1
    with pytest.raises(vr.StorageError, match="other settings of Known"):
        run(0.503)
