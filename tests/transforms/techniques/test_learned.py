"""Rotations, lines and surrogates that pilots learn. Errors are held to four standard errors."""

import numpy as np
import pytest
from scipy import stats

import vrtkit as vr

WEIGHTS = np.array([3.0, 2, 1, 1, 1]) / 4  # of length 1
Z, NORM = {"z": vr.Input(stats.norm(), size=5)}, stats.norm
CALL = np.exp(0.125) * NORM.cdf(0.5) - 0.5
ABOVE = vr.Probability("y", above=0.7)


def ridge(function, plan=20_000, statistic=None):
    asked = {"y": statistic or vr.Mean("y")}
    return vr.Experiment(Z, lambda z: function(z @ WEIGHTS), plan, asked)


def call(t):
    return np.maximum(np.exp(t / 2) - 1, 0)


def right(experiment, exact, name="y"):
    found = experiment.run(seed=1)[name]
    assert abs(found.value - exact) < 4 * found.stderr
    return found


LINES = {
    "smooth": (ridge(lambda t: np.exp(t / 2)), np.exp(0.125)),
    "kink": (ridge(call), CALL),
    "falling kink": (ridge(lambda t: 3 - call(-t)), 3 - CALL),
    "jump": (ridge(lambda t: t > 0.7), NORM.sf(0.7)),
    "jump to a slope": (ridge(lambda t: t * (t < -0.7)), -NORM.pdf(0.7)),
    "event": (ridge(np.sinh, statistic=ABOVE), NORM.sf(np.arcsinh(0.7))),
    "rare event": (ridge(lambda t: t - 4.3, statistic=ABOVE), NORM.sf(5)),
    "given": (
        ridge(lambda t: t, statistic=vr.Mean("y", given=ABOVE)),
        stats.truncnorm.mean(0.7, 40),
    ),
}


@pytest.mark.parametrize("name", LINES)
def test_lines_find_the_form_and_cut_the_variance(name):
    crude, exact = LINES[name]
    found = right(vr.line_integration()(crude), exact)
    rare = name == "rare event"
    assert found.reliable
    assert found.stderr < (exact / 100 if rare else crude.run(seed=1)["y"].stderr / 5)


WRONG = [
    {"kind": "smooth", "predictor": [[1, 0, 2], [0, 0, -1], [0.5, 0, 0]], "nodes": [1]},
    {"kind": "kink", "predictor": [[0.2, 1], [1, 0]], "root": -1, "slope": 0.5, "floor": 0.3},
    {"kind": "jump", "predictor": [[2, 0]], "root": -1, "spread": 0.3, "steps": 3},
    {"kind": "event", "predictor": [[0, 1], [1, 0]], "root": 2, "slope": 5, "steps": 1},
]


@pytest.mark.parametrize("profile", WRONG, ids=lambda profile: profile["kind"])
def test_lines_are_unbiased_however_wrong_the_fit(profile):
    crude = ridge(lambda t: t, 400_000, vr.Probability("y", above=0.2, below=1.1))
    fitted = {"P(0.2 < y < 1.1)": {"along": {"z": [1, -1, 0, 2, 0]}, **profile}}
    found = right(vr.line_integration(fitted=fitted)(crude), NORM.cdf(1.1) - NORM.cdf(0.2))
    assert found.stderr < 0.01


@pytest.mark.parametrize("plan", [6000, vr.Precision(abs_tol=1e-9, max_replications=6000)], ids=str)
@pytest.mark.filterwarnings("ignore:.*did not reach")
def test_the_plan_pays_for_every_row(plan):
    rows = []

    def model(t):
        rows.append(len(t))
        return t > 0

    (crude := ridge(model, plan)).run(seed=1)
    rows.clear()
    result = vr.line_integration()(crude).run(seed=1)
    assert 5000 < sum(rows) == result.evaluations <= 6000
    assert sum(result.allocation) == result.replications - result.pilot_replications


def test_lines_through_other_laws_a_copula_and_a_parent():
    inputs = vr.joint({"a": stats.expon(), "b": stats.expon()}, vr.copulas.Clayton(2))
    inputs |= {"c": vr.Conditional(lambda a: stats.norm(a)), "k": stats.poisson(2)}
    crude = vr.Experiment(inputs, lambda b, c, k: b + c + k, 20_000)
    right(vr.line_integration()(crude), 4)


def test_lines_hold_a_stream_and_a_model_that_writes_into_its_arguments():
    def model(z, u):
        z *= 2
        return max(z.sum() / np.sqrt(8), 0) + u.sample()

    crude = vr.Experiment({"z": vr.Input(stats.norm(), size=2), "u": vr.Stream()}, model, 6000)
    right(vr.line_integration(direction={"z": 1})(crude), NORM.pdf(0) + 0.5)


@pytest.mark.parametrize("function", [np.abs, lambda t: np.maximum(t, -t - 0.2)])
def test_lines_warn_of_a_rare_event_on_both_sides(function):
    crude = ridge(function, statistic=vr.Probability("y", above=4))
    with pytest.warns(vr.VRTWarning, match="rare places"):
        assert not vr.line_integration()(crude).run(seed=1)["y"].reliable


def test_lines_warn_of_a_second_region_off_their_direction():
    crude = vr.Experiment(
        Z, lambda z: z[:, :2].max(axis=1), 20_000, {"y": vr.Probability("y", above=4)}
    )
    with pytest.warns(vr.VRTWarning, match="rare places"):
        vr.line_integration(direction={"z": [1, 0, 0, 0, 0]})(crude).run(seed=1)


def test_a_small_plan_goes_without_lines_and_says_so():
    with pytest.warns(vr.VRTWarning, match="too small to fit lines"):
        right(vr.line_integration()(ridge(call, 1000)), CALL)


def test_a_proposal_and_lines_go_together_on_different_inputs_only():
    inputs = {"x": stats.norm(), "w": stats.norm()}
    crude = vr.Experiment(inputs, lambda x, w: x + w > 2, 20_000)
    proposal = vr.importance_sampling({"w": stats.norm(1)})
    right((proposal >> vr.line_integration())(crude), NORM.sf(np.sqrt(2)))
    for refused in (vr.line_integration() >> proposal, proposal >> vr.line_integration(inputs="w")):
        with pytest.raises(vr.CompositionError, match="weight is that of just one"):
            refused(crude)


@pytest.mark.parametrize(
    ("technique", "crude", "message"),
    [
        (vr.line_integration(), ridge(call, statistic=vr.Quantile("y", 0.9)), "serve means"),
        (vr.line_integration(), vr.Experiment(Z, lambda z: z, 100), "belongs to an array"),
        (vr.line_integration(direction={"z": [1, 2]}), ridge(call), "has 5 elements"),
        (vr.line_integration("z"), ridge(call), "no statistic named 'z'"),
        (vr.surrogate_controls(), vr.models.simpy_queue(10, customers=3).experiment, "a stream"),
        (vr.learned_rotation(), vr.models.quarter_circle().experiment, "array input"),
        (vr.ei.AverageLines(), ridge(call), "IntegrateLines first"),
    ],
)
def test_refusals_name_the_cause(technique, crude, message):
    with pytest.raises(vr.CompositionError, match=message):
        technique(crude)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: vr.line_integration(direction=[1, 2]), "maps inputs to numbers"),
        (lambda: vr.line_integration(direction={"z": 0}), "all 0"),
        (lambda: vr.line_integration(fitted={"y": {"kind": "jump"}}), "advisor's code"),
        (lambda: vr.surrogate_controls(degree=13), "limit of 12"),
        (lambda: vr.surrogate_controls(fitted={"y": {"normal": "z", "terms": {(): 1}}}), "no term"),
    ],
)
def test_bad_arguments(make, message):
    with pytest.raises(vr.DefinitionError, match=message):
        make()


def test_lines_refuse_to_count_failures():
    with pytest.raises(vr.DefinitionError, match="no mean given success"):
        vr.line_integration()(ridge(call)).run(on_failure="count")


@pytest.mark.parametrize("function", [call, lambda t: t > 0.7], ids=["gradients", "boundary"])
def test_a_rotation_puts_the_models_direction_on_the_first_uniform(function):
    technique = vr.learned_rotation() >> vr.stratified("z[0]", 50)
    sample = technique(ridge(function)).sample(seed=1)
    assert abs(stats.spearmanr(sample.inputs["z"] @ WEIGHTS, sample.stratum)[0]) > 0.99
    assert np.abs(np.cov(sample.inputs["z"].T) - np.eye(5)).max() < 4 * np.sqrt(2 / 16_000)


def test_systems_on_common_numbers_turn_together():
    both = vr.difference(ridge(call), ridge(lambda t: call(t + 0.01)))
    technique = vr.common_random_numbers() >> vr.learned_rotation()
    inputs = technique(both).sample(seed=1).inputs
    assert np.array_equal(inputs["a.z"], inputs["b.z"])


def test_a_later_rotation_takes_the_place_of_a_learned_one():
    later = vr.brownian_bridge("z") >> vr.sobol()
    assert (vr.learned_rotation() >> later)(ridge(call)).run(1) == later(ridge(call)).run(1)


def ishigami(x):
    return np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2


def test_a_surrogate_explains_most_of_ishigamis_function():
    inputs = {"x": vr.Input(stats.uniform(-np.pi, 2 * np.pi), size=3)}
    found = right(vr.surrogate_controls()(vr.Experiment(inputs, ishigami, 20_000)), 3.5)
    assert found.stderr**2 * 20_000 < 13.844588 / 300


@pytest.mark.parametrize(
    "other",
    [
        vr.identity(),
        vr.importance_sampling({"x": stats.gamma(2, scale=1.2)}),
        vr.brownian_bridge("x"),
    ],
    ids=str,
)
def test_a_surrogate_has_mean_0_and_takes_no_weight_whatever_else_is_done(other):
    inputs = {"x": vr.Input(stats.gamma(2), size=3), "k": stats.poisson(3)}
    crude = vr.Experiment(inputs, lambda x, k: x.prod(axis=1) + k, 20_000)
    both = (vr.surrogate_controls() >> other)(crude)
    assert right(both, 11).stderr < other(crude).run(seed=1)["y"].stderr / 5
    control = both.sample(seed=1).outputs["surrogate of mean(y)"]
    assert abs(control.mean()) < 4 * stats.sem(control)


def test_a_surrogate_is_the_polynomial_that_it_says():
    terms = {(0, 0, 0): 2.0, (0, 1, 1): -1.0}
    fitted = {"mean(y)": {"normal": ["z"], "uniform": ["u"], "terms": terms}}
    crude = vr.Experiment({"z": stats.norm(), "u": stats.uniform()}, lambda z, u: z * u, 300)
    sample = vr.surrogate_controls(fitted=fitted)(crude).sample(seed=1)
    z, x = sample.inputs["z"], 2 * sample.inputs["u"] - 1
    expected = 2 * (z**3 - 3 * z) / np.sqrt(6) - z * np.sqrt(5) * (3 * x * x - 1) / 2
    assert np.allclose(sample.outputs["surrogate of mean(y)"], expected)


def test_together_they_price_the_asian_call_and_resume_to_the_same_bits(tmp_path):
    problem = vr.models.asian_call(60_000, dates=16)
    learned = vr.learned_rotation("arithmetic") >> vr.line_integration("arithmetic")
    experiment = (learned >> vr.surrogate_controls("arithmetic") >> vr.sobol())(problem.experiment)
    found = right(experiment, problem.exact["arithmetic"], "arithmetic")
    assert found.stderr < 2e-4
    for _ in range(2):
        again = experiment.run(seed=1, workers=2, checkpoint=tmp_path / "run")
        assert again["arithmetic"] == found


def test_lines_warn_of_a_small_second_region_beside_a_common_event():
    lives = {"a": stats.expon(scale=10), "b": stats.expon(scale=5000)}
    crude = vr.Experiment(
        lives, lambda a, b: np.minimum(a, b), 20_000, {"y": vr.Probability("y", below=1)}
    )
    with pytest.warns(vr.VRTWarning, match="rare places"):
        vr.line_integration()(crude).run(seed=1)
    for seed in range(5):
        found = vr.estimate(crude, seed=seed)["y"]
        assert abs(found.value + np.expm1(-0.1002)) < 4 * found.stderr


@pytest.mark.filterwarnings("ignore::vrtkit.VRTWarning")
def test_a_surrogate_leaves_no_error_hidden_in_the_tails():
    """A fit that holds only in the bulk covers 72%. This allows three standard errors below 95%."""
    crude = vr.Experiment({"x": stats.norm()}, lambda x: np.cos(x), 10_000)
    experiment = (vr.surrogate_controls() >> vr.sobol())(crude)
    low, high = np.transpose([experiment.run(seed)["y"].interval() for seed in range(100)])
    assert np.mean((low < np.exp(-0.5)) & (np.exp(-0.5) < high)) > 0.95 - 3 * np.sqrt(0.0475 / 100)
