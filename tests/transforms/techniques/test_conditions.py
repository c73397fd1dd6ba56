"""Statistics given an event of probability 0. Errors are held to four standard errors."""

import numpy as np
import pytest
from scipy import integrate, stats

import vrtkit as vr

EXPONENTIALS = {"x": vr.Input(stats.expon(), size=10)}
ASKED = {"mean": vr.Mean("y"), "p": vr.Probability("y", above=3)}
LARGEST = vr.Experiment(EXPONENTIALS, lambda x: x.max(axis=1), 6000, ASKED)
EXACT = {"mean": 2.9289683, "p": 0.39173971}


def total(x):
    return x.sum(axis=1)


def rescaled(x):
    return 10 * x / x.sum(axis=1, keepdims=True), 1


def right(experiment, exact):
    result = experiment.run(seed=1)
    for name, value in exact.items():
        assert abs(result[name].value - value) < 4 * result[name].stderr < abs(value) / 5
    return result


@pytest.mark.parametrize("by", ["scaling", "shifting", rescaled])
def test_the_largest_of_ten_exponentials_given_their_sum(by):
    technique = vr.conditional_monte_carlo(total, 10, by=by)
    assert technique.classes == ("EA", "AI", "EI")
    result = right(technique(LARGEST), EXACT)
    assert by == "shifting" or result["mean"].effective_sample_size > 5900
    assert total(technique(LARGEST).sample(seed=1).outputs["x"]).std() < 1e-9 or by == "shifting"


@pytest.mark.parametrize(
    "other",
    [
        vr.antithetic(),
        vr.sobol(),
        vr.stratified("x", 4),
        vr.control_variates(["x[0]"]),
        vr.importance_sampling({"x": stats.expon(scale=1.1)}),
    ],
    ids=str,
)
def test_it_composes_in_either_order(other):
    technique = vr.conditional_monte_carlo(total, 10, by=rescaled)
    for both in (technique >> other, other >> technique):
        right(both(LARGEST), EXACT)


@pytest.mark.parametrize("by", ["scaling", "shifting"])
@pytest.mark.parametrize("inputs", [None, "a"])
def test_the_weights_are_right_for_unlike_laws_and_a_condition_that_bends(by, inputs):
    a, b = stats.gamma(3), stats.uniform(0.5, 2)
    crude = vr.Experiment({"a": a, "b": b}, lambda a: a, 4000, {"b": vr.Mean("b")})
    moments = [
        integrate.quad(lambda x, k=k: x**k * a.pdf(4 / x**2) / x**2, 0.5, 2.5)[0] for k in (0, 1)
    ]
    technique = vr.conditional_monte_carlo(lambda a, b: a * b**2, 4, by=by, inputs=inputs)
    right(technique(crude), {"b": moments[1] / moments[0]})


def test_correlated_normals_given_their_sum():
    law = stats.multivariate_normal([0, 0], [[1, 0.5], [0.5, 4]])
    crude = vr.Experiment({"x": law}, lambda x: x[:, 0], 4000)
    right(vr.conditional_monte_carlo(total, 5, by="shifting")(crude), {"y": 5 * 1.5 / 6})


@pytest.mark.parametrize("coefficients", [None, {"squares": 0.2}])
def test_a_control_on_an_output_has_its_mean_given_the_condition(coefficients):
    def model(x):
        return {"y": x.max(axis=1), "squares": (x**2).sum(axis=1)}

    crude = vr.Experiment(EXPONENTIALS, model, 6000, {"mean": vr.Mean("y")})
    technique = vr.conditional_monte_carlo(total, 10, by="shifting")
    control = vr.control_variates({"squares": 200 / 11}, coefficients=coefficients)
    before, after = (
        right(each(crude), {"mean": EXACT["mean"]}) for each in (technique, technique >> control)
    )
    assert 2 * after["mean"].stderr < before["mean"].stderr


def test_a_cheaper_model_gets_the_moved_draws():
    cheap = vr.Experiment(EXPONENTIALS, lambda x: (x**8).sum(axis=1) ** (1 / 8), 2)
    technique = vr.conditional_monte_carlo(total, 10, by=rescaled)
    helped = right((vr.multifidelity([cheap], costs=[0.1, 1]) >> technique)(LARGEST), EXACT)
    assert 1.5 * helped["mean"].stderr < technique(LARGEST).run(seed=1)["mean"].stderr


def test_without_its_weights_it_warns():
    with pytest.warns(vr.VRTWarning, match="no longer estimates"):
        vr.ea.MapOnto(total, 10, by=rescaled)(LARGEST).run(seed=1)


def on(law, *arguments, **options):
    crude = vr.Experiment({"x": vr.Input(law, size=3)}, total, 1000)
    return lambda: vr.conditional_monte_carlo(*arguments, **options)(crude).run(seed=1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (on(stats.expon(), "y", 1), "must be a function"),
        (on(stats.expon(), total, np.nan), "finite number"),
        (on(stats.expon(), total, 1, by="turning"), "shifting"),
        (on(stats.expon(), lambda z: z, 1), "'z'"),
        (on(stats.expon(), total, -1), "None of"),
        (on(stats.expon(), lambda x: x.sum(), 1), "axis=1"),
        (on(stats.poisson(2), total, 4), "no density"),
        (on(stats.norm(), lambda x: total(x**2), 6, by="shifting"), "monotone"),
        (on(stats.expon(), total, 3, by=rescaled), "does not meet"),
        (on(stats.expon(), total, 3, by=lambda x: x), "two things"),
        (on(stats.expon(), total, 10, by=lambda x: (rescaled(x)[0], -1)), "negative"),
        (
            lambda: (vr.conditional_monte_carlo(total, 10) >> vr.line_integration())(LARGEST),
            "several values",
        ),
    ],
)
def test_bad_input_is_named(make, message):
    with pytest.raises(vr.VRTError, match=message) as caught:
        make()
    assert not isinstance(caught.value, vr.ModelError)
