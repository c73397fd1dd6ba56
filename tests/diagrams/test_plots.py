import io

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import vrtkit as vr
from vrtkit.diagrams import plots


def line(plan=2000, slope=2):
    return vr.Experiment({"u": stats.uniform()}, lambda u: slope * u, plan)


@pytest.fixture
def ax():
    return Figure().add_subplot()


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_efficiency_draws_the_comparisons_numbers(ax):
    comparison = vr.compare(line(), {"$\\bad$": vr.stratified("u")}, seed=1)
    assert plots.efficiency(comparison, ax=ax) is ax
    assert 1 + ax.patches[0].get_width() == pytest.approx(comparison["$\\bad$"]["y"].efficiency)
    ax.figure.savefig(io.BytesIO())
    assert ax.get_yticklabels()[0].get_text() == "$\\bad$"


def test_convergence_ends_at_the_runs_own_error(ax):
    plots.convergence({"_$\\bad$": line()}, seed=1, ax=ax)
    assert tuple(ax.lines[0].get_xydata()[-1]) == (2000, line().run(seed=1)["y"].stderr)
    ax.figure.savefig(io.BytesIO())
    assert legend(ax) == ["_$\\bad$"]


@pytest.mark.parametrize("plan", [2000, 10**9, vr.Precision(abs_tol=1e-9)])
def test_antithetic_pairs_of_any_plan_lie_on_a_line(plan, ax):
    plots.pairs(vr.antithetic()(line(plan)), seed=1, ax=ax)
    np.testing.assert_allclose(ax.collections[0].get_offsets().sum(axis=1), np.full(1000, 2))


def test_common_pairs_are_of_the_two_systems(ax):
    plots.pairs(vr.common_random_numbers()(vr.difference(line(), line(slope=6))), seed=1, ax=ax)
    x, y = ax.collections[0].get_offsets().T
    np.testing.assert_allclose(y, 3 * x)


def test_common_pairs_are_of_the_systems_that_the_statistic_compares(ax):
    systems = {"S": line(slope=1), "M": line(slope=2), "L": line(slope=5)}
    plots.pairs(vr.common_random_numbers()(vr.differences(systems, baseline="L")), seed=1, ax=ax)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("S.y", "L.y")


def test_stratified_pairs_slope_as_they_do_within_strata(ax):
    plots.pairs((vr.stratified("u") >> vr.antithetic())(line()), seed=1, ax=ax)
    assert ax.get_title() == "Antithetic pairs: correlation −1.000 within strata"


def test_a_stratified_controls_line_has_the_estimate_at_the_known_mean(ax):
    curve = vr.Experiment({"u": stats.uniform()}, lambda u: u**4, 2000)
    better = (vr.stratified("u", allocation=[1, 4]) >> vr.control_variates(["u"]))(curve)
    plots.controls(better, seed=1, ax=ax)
    found = better.run(seed=1)["y"]
    assert abs(np.interp(0.5, *ax.lines[0].get_data()) - found.value) < found.stderr / 100


def test_pairs_that_vary_only_between_strata_are_constant(ax):
    steps = vr.Experiment({"u": stats.uniform()}, lambda u: np.where(u < 0.5, -0.1, 0.1), 2000)
    plots.pairs((vr.stratified("u", 2) >> vr.antithetic())(steps), seed=1, ax=ax)
    assert "constant within strata" in ax.get_title()


def test_controls_show_the_slope_and_the_known_mean(ax):
    plots.controls(vr.control_variates(["u"])(line()), seed=1, ax=ax)
    assert legend(ax) == ["fitted slope 2", "known mean 0.5"]


def test_strata_show_the_allocation(ax):
    plots.strata(vr.stratified("u", allocation=[1, 3])(line()), seed=1, ax=ax)
    assert [bar.get_height() for bar in ax.patches] == pytest.approx([0.25, 0.75], abs=1e-3)


def test_weights_give_the_runs_effective_size(ax):
    better = vr.importance_sampling({"u": stats.beta(1.3, 1)})(line())
    plots.weights(better, seed=1, ax=ax)
    assert f"{better.run(seed=1)['y'].effective_sample_size:,.0f} of 2,000" in ax.get_title()


@pytest.mark.parametrize("name", ["pairs", "controls", "strata", "weights"])
def test_a_plot_of_what_is_not_there_is_refused(name, ax):
    with pytest.raises(vr.DefinitionError, match=f"no {name}"):
        getattr(plots, name)(line(), ax=ax)
