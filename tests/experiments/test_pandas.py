"""Series and DataFrames as traces, empirical inputs, outputs and tables of replications."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import vrtkit as vr

RETURNS = pd.DataFrame({"a": [1.0, -2.0, 4.0, 0.5], "b": [2, -1, 3, 0]}, index=list("wxyz"))


def check(estimate, exact):
    assert estimate.value == pytest.approx(exact, abs=4 * estimate.stderr)


@pytest.mark.parametrize("data", [RETURNS, RETURNS.convert_dtypes(), RETURNS["a"]])
def test_a_trace_is_read_in_order(data):
    sample = vr.Experiment({"x": vr.Trace(data)}, lambda x: x, 4).sample()
    assert sample.inputs["x"].tolist() == data.to_numpy(dtype=float).tolist()


@pytest.mark.parametrize("kind", [vr.Trace, vr.Empirical])
def test_missing_values_and_text_are_refused(kind):
    with pytest.raises(vr.DefinitionError, match=r"missing.*\[1\]"):
        kind(pd.Series([1, None, 3], dtype="Int64"))
    with pytest.raises(vr.DefinitionError, match="numbers"):
        kind(RETURNS.assign(name="text"))


def test_bare_data_is_not_guessed_at():
    with pytest.raises(vr.DefinitionError, match=r"vr\.Empirical.*vr\.Trace"):
        vr.Experiment({"x": RETURNS["a"]}, lambda x: x, 4)


@pytest.mark.parametrize(
    "technique",
    [
        vr.antithetic(),
        vr.control_variates(["x"]),
        vr.stratified("x", 2),
        vr.exponential_tilting("x", tilt=0.2),
    ],
    ids=str,
)
def test_techniques_act_on_an_empirical_series(technique):
    crude = vr.Experiment({"x": vr.Empirical(RETURNS["a"])}, lambda x: x**3, 10_000)
    check(technique(crude).run(seed=1)["y"], (RETURNS["a"] ** 3).mean())


@pytest.mark.parametrize(
    "technique", [vr.identity(), vr.sobol(), vr.control_variates(["x"])], ids=str
)
def test_the_rows_of_an_empirical_frame_stay_whole(technique):
    days = {"x": vr.Input(vr.Empirical(RETURNS), size=7)}
    crude = vr.Experiment(days, lambda x: (x[..., 0] * x[..., 1] + 1).prod(axis=1) ** 0.25, 10_000)
    rows = technique(crude).sample(seed=1).inputs["x"].reshape(-1, 2)
    assert set(map(tuple, rows)) == set(map(tuple, RETURNS.to_numpy()))
    check(technique(crude).run(seed=1)["y"], ((RETURNS.a * RETURNS.b + 1) ** 0.25).mean() ** 7)


@pytest.mark.parametrize(
    "technique",
    [vr.exponential_tilting("x", tilt=0.1), vr.stratified("x", boundaries=[0])],
    ids=str,
)
def test_what_would_tear_the_rows_apart_is_refused(technique):
    with pytest.raises(vr.CompositionError, match="'x'"):
        technique(vr.Experiment({"x": vr.Empirical(RETURNS)}, lambda x: x[:, 0], 100))


@pytest.mark.parametrize(
    ("model", "vectorized"),
    [
        (lambda x: pd.DataFrame({"y": x, "square": x * x}), True),
        (lambda x: pd.DataFrame({"y": x, "square": x * x}).convert_dtypes(), True),
        (lambda x: {"y": pd.Series(x, index=range(7, 7 + len(x))), "square": x * x}, True),
        (lambda x: pd.Series({"y": x, "square": x * x}), False),
    ],
)
def test_pandas_outputs(model, vectorized):
    def run(model, vectorized):
        return vr.Experiment({"x": stats.norm()}, model, 500, vectorized=vectorized).run(seed=1)

    assert run(model, vectorized) == run(lambda x: {"y": x, "square": x * x}, vectorized)


def test_results_and_comparisons_become_frames():
    crude = vr.models.asian_call(2000).experiment
    comparison = vr.compare(crude, {"AV": vr.antithetic()}, seed=1)
    frame, gain = comparison.to_frame(), comparison["AV"]["geometric"]
    assert list(frame.index) == [
        (s, t) for s in ("arithmetic", "geometric") for t in ("crude", "AV")
    ]
    row = frame.loc["geometric", "AV"]
    assert (row.classes, row.variance_ratio) == ("DI", gain.variance_ratio)
    assert (row.low, row.high) == gain.estimate.interval()
    assert comparison.crude.to_frame().stderr.tolist() == frame.xs("crude", level=1).stderr.tolist()


@pytest.fixture
def runs():
    u = np.random.default_rng(1).random(4000)
    return pd.DataFrame({"run id": [f"r{i}" for i in range(4000)], "u": u, "total cost": np.exp(u)})


def test_a_table_gives_the_usual_estimates(runs):
    result = vr.from_table(runs).run()
    assert list(result) == ["u", "total cost"]
    cost = result["total cost"]
    assert (cost.value, cost.stderr) == pytest.approx(
        runs["total cost"].agg(["mean", "sem"]).tolist()
    )


@pytest.mark.parametrize(
    ("technique", "variance"),
    [
        (vr.control_variates({"u": 0.5}), 0.0039402),
        (vr.poststratified("u", boundaries=[0.5], probabilities=[0.5, 0.5]), 0.064930),
        (vr.conditional_expectation("total cost", given=lambda u: np.exp(u)), 0.242036),
    ],
    ids=["CV", "PSTRAT", "CE"],
)
def test_techniques_within_ai_and_ei_apply_to_a_table(runs, technique, variance):
    estimate = technique(vr.from_table(runs, {"cost": vr.Mean("total cost")})).run()["cost"]
    check(estimate, np.e - 1)
    assert estimate.stderr == pytest.approx(np.sqrt(variance / 4000), rel=0.05)


@pytest.mark.parametrize(
    "technique",
    [
        vr.antithetic(),
        vr.stratified("u"),
        vr.importance_sampling({"u": stats.uniform()}),
        vr.brownian_bridge("u"),
    ],
    ids=str,
)
def test_any_other_is_refused_with_the_reason(runs, technique):
    with pytest.raises(vr.CompositionError, match="would have to run again"):
        technique(vr.from_table(runs))


@pytest.mark.parametrize(
    "table", [[1, 2], {}, {"a": [1, 2], "b": [1]}, {"a": [1]}, {"a": ["x", "y"]}]
)
def test_what_is_no_table_is_refused(table):
    with pytest.raises(vr.DefinitionError, match="table"):
        vr.from_table(table)
