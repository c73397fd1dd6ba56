"""Control variates and conditional expectations."""

from math import e, pi, sqrt

import numpy as np
import pytest
from scipy import stats

import vrtkit as vr

N = 100_000
VARIANCE = (e**2 - 1) / 2 - (e - 1) ** 2  # of exp(U)
COVARIANCE = (3 - e) / 2  # of exp(U) and U
RESIDUAL = VARIANCE - 12 * COVARIANCE**2
SQUARE = {"x": stats.uniform(), "z": stats.uniform()}


def exp_u(plan=N, **extra):
    def model(u):
        return {"y": np.exp(u)} | {name: output(u) for name, output in extra.items()}

    return vr.Experiment({"u": stats.uniform()}, model, plan, {"y": vr.Mean("y")})


def check(estimate, exact, variance):
    """`variance` is per replication. For these laws, 3% is over 4 standard errors of a stderr."""
    assert estimate.value == pytest.approx(exact, abs=4 * estimate.stderr)
    assert estimate.stderr == pytest.approx(sqrt(variance / N), rel=0.03)


def with_coefficient(b):
    return VARIANCE - 2 * b * COVARIANCE + b**2 / 12


def test_classes():
    assert vr.control_variates(["u"]).classes == ("AI", "EI")
    assert vr.best_combination(["a", "b"]).classes == ("AI", "EI")
    assert vr.conditional_expectation("y", given=lambda x: x).classes == ("AI", "EI")
    assert vr.external_controls({"other.y": 1}).classes == ("DI", "AI", "EI")


@pytest.mark.parametrize(
    ("options", "variance"),
    [
        ({}, RESIDUAL),
        ({"fit": "split"}, RESIDUAL),
        ({"fit": "jackknife"}, RESIDUAL),
        ({"coefficients": {"u": 1}}, with_coefficient(1)),
        ({"coefficients": {"u": -1}}, with_coefficient(-1)),
        ({"form": "ratio"}, with_coefficient((e - 1) / 0.5)),
    ],
    ids=str,
)
def test_one_control(options, variance):
    check(vr.control_variates(["u"], **options)(exp_u()).run(seed=1)["y"], e - 1, variance)


@pytest.mark.parametrize(
    "technique",
    [
        vr.control_variates({"u": None, "square": 1 / 3}),
        vr.control_variates({"square": 1 / 3}) >> vr.control_variates(["u"]),
    ],
)
def test_several_controls_are_fitted_together(technique):
    between = np.array([COVARIANCE, e - 2 - (e - 1) / 3])
    explained = between @ np.linalg.solve([[1 / 12, 1 / 12], [1 / 12, 4 / 45]], between)
    check(technique(exp_u(square=np.square)).run(seed=1)["y"], e - 1, VARIANCE - explained)


def test_a_fitted_control_is_the_intercept_of_least_squares():
    crude = exp_u(50)
    drawn = crude.sample(seed=1)
    line = stats.linregress(drawn.inputs["u"] - 0.5, drawn.outputs["y"])
    estimate = vr.control_variates(["u"])(crude).run(seed=1)["y"]
    assert (estimate.value, estimate.stderr, estimate.df) == pytest.approx(
        (line.intercept, line.intercept_stderr, 48)
    )


@pytest.mark.filterwarnings("ignore::vrtkit.VRTWarning")  # so small a run is often skewed
@pytest.mark.parametrize(("fit", "biased"), [("regression", 1), ("split", 0), ("jackknife", 0)])
def test_splitting_and_the_jackknife_remove_the_bias(fit, biased):
    better = vr.control_variates(["x"], fit=fit)(
        vr.Experiment({"x": stats.norm()}, lambda x: x**2, 20)
    )
    values = [better.run(seed)["y"].value for seed in range(250)]
    assert (abs(np.mean(values) - 1) > 4 * stats.sem(values)) == biased


@pytest.mark.parametrize(("control", "variance"), [("x", 2), ("x[0]", 9), ("x[-1]", 1)])
def test_an_array_input_stands_for_its_mean_or_one_element(control, variance):
    x = vr.Input(stats.norm([1, 2]), size=2)
    crude = vr.Experiment({"x": x}, lambda x: x @ [1, 3], N)
    check(vr.control_variates([control])(crude).run(seed=1)["y"], 7, variance)


def test_the_logit_form_has_the_linear_forms_variance():
    crude = vr.Experiment({"u": stats.uniform()}, lambda u: u > 0.8, N)
    estimate = vr.control_variates(["u"], form="logit")(crude).run(seed=1)["y"]
    check(estimate, 0.2, 0.16 - 12 * 0.08**2)


@pytest.mark.filterwarnings("ignore::vrtkit.VRTWarning")  # the control's mean is wrong on purpose
def test_the_logit_form_keeps_a_probability_within_bounds():
    crude = vr.Experiment({"u": stats.uniform()}, lambda u: u > 0.9, 1000)
    assert vr.control_variates({"u": 0.1})(crude).run(seed=1)["y"].value < 0
    estimate = vr.control_variates({"u": 0.1}, form="logit")(crude).run(seed=1)["y"]
    low, high = estimate.interval()
    assert 0 <= low < estimate.value < high <= 1


def test_an_external_control():
    simple = vr.Experiment({"u": stats.uniform()}, lambda u: 1 + u, N)
    both = vr.alongside(exp_u(), {"simple": simple})
    check(vr.external_controls({"simple.y": 1.5})(both).run(seed=1)["y"], e - 1, RESIDUAL)


def test_the_difference_of_two_analytic_results_as_an_external_control():
    high = vr.Experiment({"u": stats.uniform()}, lambda u: u + u**2, N)
    low = vr.Experiment({"u": stats.uniform()}, lambda u: u**2, N)
    both = vr.alongside(exp_u(), {"high": high, "low": low})
    technique = vr.external_controls({("high.y", "low.y"): 0.5})
    check(technique(both).run(seed=1)["y"], e - 1, RESIDUAL)


def test_the_best_combination_weights_by_inverse_variance():
    inputs = {name: stats.norm(5, spread) for name, spread in {"a": 1, "b": 2, "c": 3}.items()}
    crude = vr.Experiment(
        inputs, lambda a, b, c: {"p": a, "q": b, "r": c}, N, {"mean": vr.Mean("p")}
    )
    estimate = vr.best_combination(["p", "q", "r"])(crude).run(seed=1)["mean"]
    check(estimate, 5, 1 / (1 + 1 / 4 + 1 / 9))


def test_a_control_that_is_also_a_statistic_gets_its_known_mean():
    crude = vr.Experiment({"u": stats.uniform()}, lambda u: {"y": np.exp(u), "c": u}, N)
    result = vr.control_variates({"c": 0.5})(crude).run(seed=1)
    check(result["y"], e - 1, RESIDUAL)
    assert result["c"].value == pytest.approx(0.5, abs=1e-12)


@pytest.mark.parametrize(
    ("output", "mean", "why"),
    [
        (lambda u: np.full_like(u, 0.1), 0.1, "constant"),
        (lambda u: (u + 0.1) - u, 0.1, "constant"),
        (lambda u: u, 0.5, "duplicates"),
        (lambda u: 1e6 - 3 * u, 1e6 - 1.5, "collinear"),
    ],
)
def test_a_useless_control_is_dropped(output, mean, why):
    better = vr.control_variates({"u": 0.5, "c": mean})(exp_u(c=output))
    with pytest.warns(vr.VRTWarning, match=f"'c' was dropped.*{why}"):
        check(better.run(seed=1)["y"], e - 1, RESIDUAL)


@pytest.mark.parametrize(
    "law",
    [
        stats.uniform(),
        stats.norm(),
        stats.norm(1e3, 0.1),
        stats.t(9),
    ],
)
def test_a_control_that_pairs_make_constant_is_dropped(law):
    crude = vr.Experiment({"x": law}, lambda x: np.exp(law.cdf(x)), N)
    with pytest.warns(vr.VRTWarning, match=r"'x' was dropped.*constant"):
        estimate = (vr.antithetic() >> vr.control_variates(["x"]))(crude).run(seed=1)["y"]
    check(estimate, e - 1, VARIANCE + e - (e - 1) ** 2)


@pytest.mark.parametrize(
    "options", [{}, {"form": "ratio"}, {"coefficients": {"u": 1}}, {"fit": "split"}], ids=str
)
def test_a_wrong_stated_mean_is_named(options):
    with pytest.warns(vr.VRTWarning, match=r"'u'.*stated mean of 0.52"):
        result = vr.control_variates({"u": 0.52}, **options)(exp_u()).run(seed=1)
    assert not result["y"].reliable


def test_a_skewed_control_that_is_also_a_statistic_is_no_cause_for_doubt():
    crude = vr.Experiment(SQUARE, lambda x, z: {"y": z, "c": x > 0.995}, 1000)
    better = vr.control_variates({"c": 0.005})(crude)
    assert all(better.run(seed)["c"].reliable for seed in range(10))


def test_conditioning():
    crude = vr.Experiment(SQUARE, lambda x, z: x**2 + z**2 <= 1, N)
    technique = vr.conditional_expectation("y", given=lambda x: np.sqrt(1 - x**2))
    check(technique(crude).run(seed=1)["y"], pi / 4, 2 / 3 - (pi / 4) ** 2)


def test_conditioning_on_an_input_and_an_output():
    def model(x, z, noise):
        return {"y": x + 2 * z + noise, "twice": 2 * z}

    crude = vr.Experiment(SQUARE | {"noise": stats.norm()}, model, N, {"y": vr.Mean("y")})
    technique = vr.conditional_expectation("y", given=lambda x, twice: x + twice)
    check(technique(crude).run(seed=1)["y"], 1.5, 5 / 12)


@pytest.mark.parametrize("subject", ["p", vr.Probability("y", below=1)])
def test_conditioning_a_probability_leaves_the_other_statistics(subject):
    asked = {"p": vr.Probability("y", below=1), "mean": vr.Mean("y")}
    crude = vr.Experiment(SQUARE, lambda x, z: x + z, N, asked)
    result = vr.conditional_expectation(subject, given=lambda x: 1 - x)(crude).run(seed=1)
    check(result["p"], 0.5, 1 / 12)
    check(result["mean"], 1, 1 / 6)


def test_a_conditional_probability_outside_the_unit_interval_is_an_error():
    crude = vr.Experiment(SQUARE, lambda x, z: x + z, 1000, {"p": vr.Probability("y", below=1)})
    with pytest.raises(vr.ModelError):
        vr.conditional_expectation("p", given=lambda x: 100 * (1 - x))(crude).run(seed=1)


def test_conditioning_a_model_of_one_replication():
    crude = vr.Experiment(SQUARE, lambda x, z: max(x, z), N, vectorized=False)
    technique = vr.conditional_expectation("y", given=lambda x: 0.5 + max(x, 0) ** 2 / 2)
    check(technique(crude).run(seed=1)["y"], 2 / 3, 1 / 45)


def test_what_conditioning_leaves_unread_is_not_computed():
    calls = []

    class Counted:
        def ppf(self, u):
            calls.append("ppf")
            return u

    def model(x, z):
        calls.append("model")
        return x + z

    crude = vr.Experiment({"x": stats.uniform(), "z": Counted()}, model, N)
    better = vr.conditional_expectation("y", given=lambda x: x + 0.5)(crude)
    calls.clear()
    check(better.run(seed=1)["y"], 1, 1 / 12)
    assert not calls


@pytest.mark.parametrize(
    ("technique", "message"),
    [
        (vr.control_variates({"xx": 0.5}), "Did you mean 'x'"),
        (vr.control_variates(["y"]), "'y' is an output"),
        (vr.control_variates(["wild"]), "no finite mean"),
        (vr.control_variates({"x": 0}, form="ratio"), "linear form"),
        (vr.control_variates(["x[2]"]), "no element"),
        (vr.conditional_expectation("yy", given=lambda x: x), "Did you mean 'y'"),
        (vr.conditional_expectation("y", given=lambda xx: xx), "Did you mean 'x'"),
    ],
    ids=str,
)
def test_refusals(technique, message):
    crude = vr.Experiment({"x": stats.uniform(), "wild": stats.cauchy()}, lambda x: x, 100)
    with pytest.raises(vr.CompositionError, match=message):
        technique(crude)


def test_conditioning_an_output_that_no_statistic_averages_is_refused():
    crude = vr.Experiment(SQUARE, lambda x, z: x + z, 100, {"q": vr.Quantile("y", 0.9)})
    with pytest.raises(vr.CompositionError, match="cannot serve a quantile"):
        vr.conditional_expectation("y", given=lambda x: x + 0.5)(crude)


@pytest.mark.filterwarnings("ignore::vrtkit.VRTWarning")
@pytest.mark.long
def test_a_control_fitted_on_a_point_set_keeps_its_coverage():
    """The residuals alone cover 85% here. The bound is 3 standard errors above that."""
    crude = vr.Experiment({"z": stats.norm()}, lambda z: {"y": np.cosh(z / 2), "c": z * z}, 4096)
    better = (vr.sobol() >> vr.control_variates({"c": 1}))(crude)
    low, high = np.array([better.run(seed)["y"].interval() for seed in range(1000)]).T
    assert np.mean((low < np.exp(1 / 8)) & (np.exp(1 / 8) < high)) > 0.885
