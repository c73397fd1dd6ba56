"""A user's own steps that run the model again, read its uniforms, or probe it."""

import numpy as np
import pytest
from scipy import stats

import vrtkit as vr

INPUTS = {"x": vr.Input(stats.expon(), size=2), "w": stats.norm()}


class Edit(vr.EquivalentAllocation):
    def __init__(self, edit, tune=None):
        self.edit, self.tune = edit, tune or self.tune

    def outputs(self, experiment):
        return self.edit(experiment.outputs)


class Instead(vr.EquivalentInformation):
    def statistics(self, experiment):
        return experiment.statistics.substitute(*experiment.statistics.terms("y"), "again")


def rerunning(function, runs=1, model=lambda x, w: x.sum(axis=1) + w):
    step = Edit(
        lambda outputs: outputs.rerun("again", function, reads=["y"], moves=["x"], runs=runs)
    )
    crude = vr.Experiment(INPUTS, model, 1000, {"y": vr.Mean("y")})
    return (step >> vr.ai.AdmitFor(Instead()) >> Instead())(crude)


@pytest.mark.parametrize(
    "other", [vr.identity(), vr.brownian_bridge("x") >> vr.antithetic()], ids=str
)
def test_a_rerun_moves_only_what_it_names(other):
    sample = other(rerunning(lambda z, y, run: run(-z)[:, 0])).sample(seed=1)
    mirrored = stats.expon.isf(stats.expon.cdf(sample.inputs["x"]))
    assert len(mirrored) == 500
    assert np.allclose(sample.outputs["again"], mirrored.sum(axis=1) + sample.inputs["w"])


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda z, y, run: run(z)[:, 0] + run(z)[:, 0], "more than the 1 times"),
        (lambda z, y, run: run(z[:, 0]), "scores of shape"),
        (lambda z, y, run: y, "not one number for each row"),
        (lambda z, y, run: 1 / 0, "ZeroDivisionError"),
        (lambda z, y, run: y[:, 0] * np.nan, "from reruns"),
    ],
)
def test_a_faulty_function_is_named(function, message):
    with pytest.raises(vr.ModelError, match=message):
        rerunning(function).run(seed=1)


def test_a_model_that_fails_in_a_rerun_is_replayed_where_it_failed():
    def model(x, w):
        if (x > 30).any():
            raise OverflowError
        return w

    with pytest.raises(vr.ModelError) as caught:
        rerunning(lambda z, y, run: run(z + 10)[:, 0], model=model).run(seed=1)
    assert caught.value.inputs["x"].max() > 30


def test_a_function_of_uniforms_that_are_the_same_is_refused():
    step = Edit(lambda outputs: outputs.of_uniforms("c", lambda u: u.prod(axis=1), ["x[0]", "w"]))
    crude = vr.Experiment(INPUTS, lambda x, w: w, 100)
    sample = step(crude).sample(seed=1)
    uniforms = stats.expon.cdf(sample.inputs["x"][:, 0]), stats.norm.cdf(sample.inputs["w"])
    assert np.allclose(sample.outputs["c"], np.prod(uniforms, axis=0))
    with pytest.raises(vr.CompositionError, match="they are the same"):
        (step >> vr.di.Share(["x", "w"]))(crude)


def test_a_probe_goes_through_a_rotation_unless_it_is_direct():
    seen, scores = {}, np.array([[1.0, 0], [0, 2]])

    def tune(experiment, pilot):
        (term,) = experiment.statistics.terms()
        seen.update({direct: pilot.probe(term, {"z": scores}, direct=direct) for direct in (0, 1)})

    asked = {"p": vr.Probability("y", above=0.5)}
    crude = vr.Experiment({"z": vr.Input(stats.norm(), size=2)}, lambda z: z[:, 0], 100, asked)
    result = Edit(lambda outputs: outputs.rotate("z", [[0, 1], [1, 0]]), tune)(crude).run(seed=1)
    assert result.pilot_replications == 4
    assert seen[0].margin.tolist() == [-0.5, 1.5]
    assert seen[1].values.tolist() == [1, 0]


@pytest.mark.parametrize("columns", [1, 3, 20])
def test_reflections_complete_a_few_columns_as_a_full_decomposition_does(columns):
    directions = np.random.default_rng(0).standard_normal((30, columns))
    whole, triangle = np.linalg.qr(directions, mode="complete")
    whole[:, :columns] *= np.sign(np.diag(triangle))
    crude = vr.Experiment({"z": vr.Input(stats.norm(), size=30)}, lambda z: z[:, 0], 10)
    turned = Edit(lambda outputs: outputs.rotate("z", whole[:, :columns]))(crude).sample(seed=1)
    assert np.allclose(turned.inputs["z"], crude.sample(seed=1).inputs["z"] @ whole.T)
