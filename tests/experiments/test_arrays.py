"""Outputs that are arrays, and measures of spread. Estimates must be within 4 standard errors."""

import json
import tracemalloc

import matplotlib.figure
import numpy as np
import pytest
from scipy import stats

import vrtkit as vr

Z = {"z": vr.Input(stats.norm(), size=3)}
PERIODS = np.arange(1, 4)


def assert_near(estimate, exact):
    assert np.all(abs(estimate.value - exact) <= 4 * estimate.stderr)


def walk(z):
    return {
        "y": np.exp(0.3 * z.cumsum(axis=1)),
        "log": z.cumsum(axis=1),
        "total": 5 + z.sum(axis=1),
    }


ASKED = {
    "mean": vr.Mean,
    "chance": lambda y: vr.Probability(y, above=1.2),
    "given": lambda y: vr.Mean(y, given=vr.Probability("total", above=5)),
    "ratio": lambda y: vr.Ratio(y, "total"),
    "quantile": lambda y: vr.Quantile(y, 0.8),
    "tail": lambda y: vr.TailMean(y, 0.8),
    "variance": vr.Variance,
    "correlation": lambda y: vr.Correlation(y, "total"),
}


@pytest.mark.filterwarnings("ignore::vrtkit.VRTWarning")
@pytest.mark.parametrize(
    "technique",
    [
        vr.identity(),
        vr.antithetic() >> vr.poststratified("z", 4),
        vr.sobol() >> vr.control_variates({"log[0]": 0}),
        vr.stratified("z", 4) >> vr.control_variates(["z"], fit="jackknife"),
        vr.importance_sampling({"z": stats.norm(0.2)}, self_normalised=True),
    ],
    ids=str,
)
def test_each_element_is_what_it_would_be_alone(technique):
    def run(name):
        asked = {key: make(name) for key, make in ASKED.items()}
        return technique(vr.Experiment(Z, walk, 2048, asked)).run(seed=1)

    whole, alone = run("y"), run("y[1]")
    for key in ASKED:
        assert (
            whole[key].value.shape
            == whole[key].stderr.shape
            == whole[key].interval()[0].shape
            == (3,)
        )
        assert whole[f"{key}[1]"] == whole[key][1]
        np.testing.assert_allclose(whole[key][1].interval(), alone[key].interval(), rtol=1e-8)


@pytest.mark.parametrize(
    ("technique", "gain"),
    [
        (vr.control_variates({"log": [0, 0, 0]}), 5),
        (
            vr.conditional_expectation(
                "y", given=lambda z: np.exp(0.3 * z[:, :1] + 0.045 * (PERIODS - 1))
            ),
            0.9,
        ),
        (vr.stratified("z", 8, allocation="neyman", statistic="y"), 1.1),
        (vr.cross_entropy("y"), 1),
        (vr.ea.Define("y", lambda y, log: y - 0.3 * log), 5),
    ],
    ids=lambda x: str(x)[:20],
)
def test_techniques_serve_every_element(technique, gain):
    crude = vr.Experiment(Z, walk, 20_000, {"y": vr.Mean("y")})
    before, after = (each.run(seed=1)["y"] for each in (crude, technique(crude)))
    assert_near(after, np.exp(0.045 * PERIODS))
    assert ((before.stderr / after.stderr) ** 2 > gain).all()


def test_a_stratums_known_mean_may_be_an_array():
    crude = vr.Experiment({"u": stats.uniform()}, lambda u: np.outer(u, PERIODS), 1000)
    known = vr.stratified("u", boundaries=[0.5], stratum_means={0: 0.25 * PERIODS})
    assert_near(known(crude).run(seed=1)["y"], 0.5 * PERIODS)


def grid(plan=1000, **options):
    def model(z):
        return z[..., :2, None] + np.arange(6).reshape(2, 3)

    return vr.Experiment(Z, model, plan, **options)


@pytest.mark.parametrize("vectorized", [True, False])
def test_a_result_keeps_the_shape_in_frames_files_and_checkpoints(tmp_path, vectorized):
    crude = grid(vectorized=vectorized)
    result = crude.run(seed=1, checkpoint=tmp_path / "run")
    assert_near(result["y"], np.arange(6).reshape(2, 3))
    assert result["y"][1].value.shape == (3,)
    assert list(result.to_frame().index)[-2:] == ["y[1, 1]", "y[1, 2]"]
    assert "y[0, 2]" in repr(result)
    assert vr.Result.load(result.save(tmp_path / "y.json")) == result
    assert json.loads((tmp_path / "y.json").read_text())["version"] == 2
    assert crude.run(checkpoint=tmp_path / "run") == result


def test_a_band_holds_for_all_elements_at_once():
    crude = vr.Experiment({"z": vr.Input(stats.norm(), size=8)}, lambda z: z, 50)
    results = [crude.run(seed) for seed in range(150)]
    ends = np.array(
        [[r["y"].interval(0.8), r["y"].band(0.8), r.intervals(0.8)["y"]] for r in results]
    )
    held = ((ends[:, :, 0] < 0) & (ends[:, :, 1] > 0)).all(axis=2).mean(axis=0)
    np.testing.assert_allclose(held, [0.8**8, 0.975**8, 0.975**8], atol=4 * np.sqrt(0.16 / 150))


def test_a_precision_is_met_by_every_element():
    estimate = vr.Experiment(Z, lambda z: z * [1, 5, 2], vr.Precision(abs_tol=0.1)).run(seed=1)["y"]
    assert 0.05 < np.max(estimate.interval()[1] - estimate.value) <= 0.1


def test_systems_are_compared_element_by_element():
    a, b = (
        vr.Experiment(Z, lambda z, s=s: np.exp(s * z.cumsum(axis=1)), 4000) for s in (0.3, 0.28)
    )
    comparison = vr.compare(vr.difference(a, b), {"CRN": vr.common_random_numbers()}, seed=1)
    row = comparison["CRN"]
    assert_near(row.result["y"], np.exp(0.045 * PERIODS) - np.exp(0.0392 * PERIODS))
    assert 100 < row["y"].variance_ratio == min(row[f"y[{i}]"].variance_ratio for i in range(3))
    assert "at its worst in y[" in repr(comparison)
    assert len(comparison.to_frame()) == 6


def test_memory_is_linear_and_like_warnings_are_told_once():
    def peak(size):
        crude = vr.Experiment({"x": stats.norm()}, lambda x: np.outer(x, np.arange(size) % 2), 64)
        tracemalloc.start()
        with pytest.warns(vr.VRTWarning, match=f"{size // 2 - 1} more elements"):
            vr.poststratified("x", 2)(crude).run(seed=1)
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    # The sampler's first run reserves 31 MB, which is not the table's.
    peak(8)
    assert peak(320) < 5 * peak(80)


def test_tools_for_one_number_take_an_element():
    crude = vr.Experiment(Z, walk, 1000, {"y": vr.Mean("y")})
    assert vr.monotonicity(crude, "y[2]", seed=1)["z"].verdict == "helps"
    with pytest.raises(vr.DefinitionError, match=r"one element.*'y\[0\]'"):
        vr.monotonicity(crude)
    assert "y[2]: after each step" in repr(vr.step_through(crude, vr.antithetic(), seed=1))
    page = vr.report(
        crude, [vr.antithetic() >> vr.control_variates(["z"]) >> vr.cross_entropy()], seed=1
    ).html
    assert "The crude estimate of y" in page
    problem = vr.models.Problem(crude, {"y": np.exp(0.045 * PERIODS)})
    assert list(vr.audit(vr.antithetic(), problem, seeds=10)) == ["y[0]", "y[1]", "y[2]"]


def test_the_fan_draws_the_estimate_and_its_band():
    asked = {"y": vr.Mean("y"), "low": vr.Quantile("y", 0.1), "high": vr.Quantile("y", 0.9)}
    result = vr.Experiment(Z, walk, 1000, asked).run(seed=1)
    one, several = matplotlib.figure.Figure().subplots(2)
    drawn = [line.get_ydata() for line in vr.plots.fan(result, x=PERIODS, ax=one).lines]
    np.testing.assert_array_equal(drawn, [result["y"].value, *result["y"].band()])
    vr.plots.fan(result, list(asked), ax=several)
    assert [text.get_text() for text in several.get_legend().get_texts()] == ["low to high", "y"]
    with pytest.raises(vr.DefinitionError, match="one axis"):
        vr.plots.fan(grid().run(seed=1))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: vr.Experiment(Z, walk, 9, {"s": vr.Mean("y[3]")}), r"no element \[3\]"),
        (
            lambda: vr.Experiment(
                Z, lambda z: {"a": z, "b": z[:, :2]}, 9, {"s": vr.Ratio("a", "b")}
            ),
            "shapes differ",
        ),
        (lambda: vr.control_variates({"log": [0, 0]})(vr.Experiment(Z, walk, 9)), r"shape \(3,\)"),
        (
            lambda: vr.Experiment(Z, walk, 9, {"s": vr.Smooth(lambda y: y / np.sum(y))}),
            "combines elements",
        ),
        (lambda: vr.Experiment(Z, lambda z: z @ z.T, 99).run(), "keep its shape"),
        (
            lambda: vr.conditional_expectation("y", lambda total: total)(
                vr.Experiment(Z, walk, 99)
            ).run(),
            r"not \(3,\)",
        ),
    ],
)
def test_shapes_that_do_not_fit_are_refused(make, message):
    with pytest.raises(vr.VRTError, match=message):
        make()


SPREAD = {"v": vr.Variance("y"), "s": vr.StandardDeviation("y"), "r": vr.Correlation("x", "y")}


@pytest.mark.parametrize("level", [0, 1e9])
@pytest.mark.parametrize(
    "technique",
    [
        vr.identity(),
        vr.sobol(),
        vr.importance_sampling({"x": stats.norm(0, 1.3)}),
        vr.conditional_expectation("y", lambda x: x),
    ],
    ids=str,
)
def test_spread_is_right_at_any_level(technique, level):
    inputs = {"x": stats.norm(), "e": stats.norm(0, 2)}
    crude = vr.Experiment(inputs, lambda x, e: level + x + e, 16_384, SPREAD | {"y": vr.Mean("y")})
    result = technique(crude).run(seed=1)
    for name, exact in {"v": 5, "s": 5**0.5, "r": 5**-0.5}.items():
        assert_near(result[name], exact)
        assert result[name].stderr < 0.02 * exact


def test_on_a_table_spread_is_the_textbooks_and_its_interval_is_possible(tmp_path):
    x = np.random.default_rng(0).normal(size=200)
    result = vr.from_table({"x": x, "y": (y := x + 0.01 * np.sin(9 * x))}, SPREAD).run()
    exact = [y.var(ddof=1), y.std(ddof=1), np.corrcoef(x, y)[0, 1]]
    np.testing.assert_allclose([each.value for each in result.values()], exact, rtol=1e-12)
    assert result["r"].interval(1 - 1e-15)[1] == 1
    assert result["v"].interval(1 - 1e-15)[0] >= 0
    assert vr.Result.load(result.save(tmp_path / "spread.json")) == result


def test_the_spread_of_a_series_is_that_of_its_observations():
    crude = vr.Experiment(
        {"x": vr.Input(stats.expon(scale=2), size=20)},
        lambda x: vr.Tally(x),
        2000,
        {"v": vr.Variance("y")},
    )
    assert_near(crude.run(seed=1)["v"], 4)
