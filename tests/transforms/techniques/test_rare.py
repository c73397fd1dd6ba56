"""Shaped proposals, line sampling and the active surrogate, and `vr.estimate` among them.

Errors are held to four standard errors.
"""

import time

import numpy as np
import pytest
from rare_problems import CASES, MM1
from rare_unseen import UNSEEN
from scipy import stats

import vrtkit as vr
from vrtkit.transforms.steps.rare.patches import Patch, Patchwork

pytestmark = pytest.mark.filterwarnings("ignore::vrtkit.VRTWarning")
BY_NAME = {case.name: case for case in CASES}
PLANE = {"a": stats.norm(), "b": stats.norm()}


def right(result, exact, within, name="p"):
    assert abs(result[name].value - exact) < 4 * result[name].stderr < 4 * within * abs(exact)
    return result


def on_plane(model, plan=10_000, asked=None, **event):
    return vr.Experiment(PLANE, model, plan, {"p": asked or vr.Probability("y", **event)})


@pytest.mark.parametrize("size", [1, 2, 7])
def test_a_patchwork_draws_from_its_density(size):
    """Weighted, its points are standard normal: their mass and two moments show that."""
    random = np.random.default_rng(size)
    count = min(size, 3)
    axes = np.linalg.qr(random.normal(size=(size, count)))[0].T
    shape = {"spreads": (0.8, 1.4)[: count - 1], "bends": (0.2, -0.1, 0.05)[:count], "rest": 1.2}
    patch = Patch(centre=0.4 * axes[0], axes=axes, outside=0.7, inside=1.1, **shape)
    law = Patchwork.of([(patch, 3), (Patch.round(np.full(size, -0.2), 1.1), 1)])
    law = Patchwork.from_data(law.as_data())
    x = law.from_scores(random.standard_normal((100_000, size)))
    weights = np.exp(law.log_ratio(x))[:, None]
    found = weights * np.column_stack([np.ones(len(x)), x, x * x, x[:, 0] * x[:, -1]])
    exact = [1, *[0] * size, *[1] * size, size == 1]
    assert (np.abs(found.mean(axis=0) - exact) < 4 * stats.sem(found)).all()


@pytest.mark.parametrize("case", [c for c in CASES if c.size < 1000], ids=lambda case: case.name)
def test_one_call_is_right_or_warns(case):
    result = vr.estimate(case.experiment(10_000), seed=1)
    assert result.evaluations <= 10_000
    if case.name in ("random walk", "first passage", "Lindley queue"):
        assert abs(np.log(result["p"].value / case.exact)) < np.log(4)
    else:
        right(result, case.exact, 0.07)


def test_one_call_finds_a_plane_among_a_thousand_inputs():
    case = BY_NAME["plane in 1,000"]
    right(vr.estimate(case.experiment(10_000), seed=1), case.exact, 0.02)


@pytest.mark.parametrize("case", MM1, ids=lambda case: case.name)
def test_one_call_fills_a_queue(case):
    right(vr.estimate(case.experiment(20_000), seed=1), 1 / (2**30 - 1), 0.05)


def test_one_call_splits_paths_where_no_tilt_helps():
    """The draws that raise the queue lie in seven stripes, which no tilt can favour."""

    def stepped(coin):
        present = highest = 1
        while 0 < present < 10:
            present += 1 if coin.sample() * 7 % 1 < 1 / 3 else -1
            highest = max(highest, present)
        return highest

    crude = vr.Experiment(
        {"coin": vr.Stream()}, stepped, 12_000, {"p": vr.Probability("y", above=9)}
    )
    result = right(vr.estimate(crude, seed=1), 1 / 1023, 0.3)
    assert result.advice.name == "path splitting"
    assert "present shows how near" in str(result.advice)


@pytest.mark.parametrize(
    ("asked", "exact"),
    [
        (vr.Quantile("y", 1 - 1e-6), 2**0.5 * stats.norm.isf(1e-6)),
        (
            vr.TailMean("y", 1e-6, tail="lower"),
            -(2**0.5) * 1e6 * stats.norm.pdf(stats.norm.isf(1e-6)),
        ),
        (
            vr.Mean("y", given=vr.Probability("y", above=6)),
            stats.norm(0, 2**0.5).expect(lb=6, conditional=True),
        ),
    ],
    ids=["quantile", "tail mean", "conditional mean"],
)
def test_one_call_serves_other_statistics(asked, exact):
    result = right(vr.estimate(on_plane(lambda a, b: a + b, asked=asked), seed=1), exact, 0.002)
    assert result["p"].reliable
    assert len(result.regions) == 1


def test_a_shaped_proposal_serves_dependent_and_discrete_inputs():
    joined = vr.joint({"u": stats.uniform(), "v": stats.uniform()}, vr.copulas.Clayton(2))
    inputs, asked = {**joined, "n": stats.poisson(2)}, {"p": vr.Probability("y", below=0)}
    crude = vr.Experiment(
        inputs, lambda u, v, n: np.maximum(np.log(np.maximum(u, v) / 1e-3), 5.5 - n), 20_000, asked
    )
    exact = (2e6 - 1) ** -0.5 * stats.poisson.sf(5, 2)
    right(vr.shaped_proposal()(crude).run(seed=1), exact, 0.05)


def test_a_shaped_proposal_serves_each_system_and_each_event():
    a, b = (on_plane(lambda a, b, k=k: a + k * b, 20_000, above=6) for k in (1, 1.2))
    technique = vr.common_random_numbers() >> vr.shaped_proposal()
    exact = stats.norm.sf(6 / 2**0.5) - stats.norm.sf(6 / 2.44**0.5)
    right(technique(vr.difference(a, b)).run(seed=1), exact, 0.05)
    asked = {"p": vr.Probability("y", above=6), "q": vr.Probability("y", below=-7)}
    result = vr.shaped_proposal()(vr.Experiment(PLANE, lambda a, b: a + b, 20_000, asked)).run(
        seed=1
    )
    right(right(result, stats.norm.sf(6 / 2**0.5), 0.05), stats.norm.sf(7 / 2**0.5), 0.05, "q")


def test_no_model_is_run_far_beyond_where_the_event_has_mass():
    def model(a, b):
        assert np.abs([a, b]).max() < 12
        return a * a + b * b

    right(vr.shaped_proposal()(on_plane(model, 50_000, above=25)).run(seed=1), np.exp(-12.5), 0.05)


def test_half_of_a_joint_proposal_cannot_be_replaced():
    with pytest.raises(vr.CompositionError, match="one joint proposal"):
        (vr.shaped_proposal() >> vr.importance_sampling({"a": stats.norm(2)}))(
            on_plane(lambda a, b: a + b, above=6)
        )


def test_a_user_can_give_a_joint_proposal():
    class Along:
        law = stats.multivariate_normal([3, 3], [[1, -0.3], [-0.3, 1]])
        logpdf = law.logpdf

        def from_scores(self, z):
            return self.law.mean + z @ np.linalg.cholesky(self.law.cov).T

    class Propose(vr.DistributionReplacement):
        def inputs(self, experiment):
            return experiment.rescored(["a", "b"], Along())

    weight = vr.ei.Weight()
    technique = Propose() >> vr.ea.LikelihoodRatio() >> vr.ai.AdmitFor(weight) >> weight
    result = technique(on_plane(lambda a, b: a + b, above=6)).run(seed=1)
    right(result, stats.norm.sf(6 / 2**0.5), 0.03)


@pytest.mark.parametrize("name", ["four branches", "RP111 four corners", "pass or fail"])
def test_lines_cross_each_region(name):
    case = BY_NAME[name]
    result = right(vr.line_sampling()(case.experiment(20_000)).run(seed=1), case.exact, 0.02)
    assert result.evaluations <= 20_000


def test_lines_are_unbiased_with_wrong_directions_and_roots():
    fitted = {"inputs": ["a", "b"], "directions": [[1, 0], [-0.6, 0.8]], "roots": [1, 2]}
    technique = vr.line_sampling(fitted=fitted | {"shares": [0.3, 0.7], "slopes": [5, 0.2]})
    crude = on_plane(lambda a, b: a * a + b * b, 300_000, above=4, below=7)
    right(technique(crude).run(seed=1), np.exp(-2) - np.exp(-3.5), 0.03)


def test_lines_serve_a_conditional_mean_and_refuse_a_quantile():
    asked = vr.Mean("y", given=vr.Probability("y", above=6))
    result = vr.line_sampling()(on_plane(lambda a, b: a + b, 30_000, asked)).run(seed=1)
    right(result, stats.norm(0, 2**0.5).expect(lb=6, conditional=True), 0.005)
    with pytest.raises(vr.CompositionError, match="Lines serve means"):
        vr.line_sampling()(on_plane(lambda a, b: a + b, asked=vr.Quantile("y", 0.999)))


def test_methods_that_disagree_say_so():
    """Lines from one direction see a thirtieth of what surrounds the origin, and seem precise."""
    result = vr.line_sampling()(BY_NAME["20 squares"].experiment(10_000)).run(seed=1)
    assert not result["p"].reliable
    assert any("Two methods disagree" in warning for warning in result.warnings)


def test_a_surrogate_that_is_wrong_adds_no_bias():
    """It has learnt one model, and is then given another."""
    learnt = vr.estimate(
        on_plane(lambda a, b: a + b, 500, above=5), seed=1, seconds_per_evaluation=9
    )
    assert learnt.advice.name == "surrogate + Sobol"
    right(learnt, stats.norm.sf(5 / 2**0.5), 0.05)
    other = learnt.advice.best(on_plane(lambda a, b: a + 1.2 * b, 4000, above=5))
    right(other.run(seed=1), stats.norm.sf(5 / 2.44**0.5), 0.15)


def test_the_measured_cost_decides_on_a_surrogate_unless_it_is_stated():
    def slow(a, b):
        time.sleep(0.012 * len(a) * (len(rows) < 16))  # only the rows that are timed need be slow
        rows.extend(a)
        return a + b

    for stated, name in ((None, "surrogate + Sobol"), (0, "IS + Sobol")):
        rows = [0] * 16
        crude = on_plane(slow, 500, above=5)
        crude.run(seed=1)
        rows = []
        assert vr.estimate(crude, seed=1, seconds_per_evaluation=stated).advice.name == name
    with pytest.raises(vr.DefinitionError, match="must not be negative"):
        vr.estimate(crude, seconds_per_evaluation=-1)


def test_a_surrogate_refuses_many_inputs():
    with pytest.raises(vr.CompositionError, match="cannot learn 50 inputs"):
        vr.active_surrogate()(BY_NAME["largest of 50"].experiment(1000))


def test_regions_are_in_the_inputs_own_units_and_are_saved(tmp_path):
    inputs = {"<load>": stats.norm(100, 10), "x": vr.Input(stats.expon(), 2)}
    asked = {"p": vr.Probability("y", above=1)}

    def model(**given):
        return np.maximum((given["<load>"] - 100) / 40, given["x"][:, 1] / 11.5)

    result = vr.estimate(vr.Experiment(inputs, model, 10_000, asked), seed=1)
    first, second = result.regions
    share = stats.norm.sf(4) / (stats.norm.sf(4) + np.exp(-11.5))
    assert abs(first.share - share) < 0.1
    assert 140 < first.inputs["<load>"] < 145
    assert 11.5 < second.inputs["x"][1] < 13.5
    assert "Where y > 1: " in str(result)
    assert "near <load> = 14" in str(result)
    assert vr.Result.load(result.save(tmp_path / "r.json")) == result


@pytest.mark.parametrize("how", ["estimate", "shaped_proposal", "line_sampling"])
def test_a_checkpoint_keeps_the_fit_and_the_regions(how, tmp_path):
    def run(patience, **options):
        def model(a, b):
            rows.append(len(a))
            if sum(rows) > patience:
                raise KeyboardInterrupt
            return np.abs(a + b)

        crude = on_plane(model, 200_000, above=6)
        if how == "estimate":
            return vr.estimate(crude, seed=1, **options)
        return getattr(vr, how)()(crude).run(seed=1, **options)

    rows = []
    whole = run(np.inf)
    rows = []
    with pytest.raises(KeyboardInterrupt):
        run(150_000, checkpoint=tmp_path / "c")
    rows = []
    assert run(np.inf, checkpoint=tmp_path / "c") == whole
    assert len(whole.regions) == 2
    assert len(rows) < 40  # the search alone takes more calls than that


def test_the_advice_code_builds_the_same_technique():
    crude = on_plane(lambda a, b: a * b, above=12)
    advice = vr.estimate(crude, seed=1).advice
    assert eval(advice.code, {"vr": vr})(crude).run(seed=2) == advice.best(crude).run(seed=2)
    assert "numbers>" in str(advice)


def test_one_call_splits_if_the_model_fails_under_a_proposal():
    def model(a, b):
        return np.where(np.abs(a - b) > 6.5, np.nan, a + b)

    result = vr.estimate(on_plane(model, 10_000, above=5), seed=1)
    right(result, stats.norm.sf(5 / 2**0.5), 0.3)


def test_one_call_gives_the_same_bits_with_workers():
    crude = BY_NAME["four branches"].experiment(10_000)
    assert vr.estimate(crude, seed=1, workers=2) == vr.estimate(crude, seed=1)


@pytest.mark.parametrize("case", [UNSEEN[i] for i in (0, 4, 7)], ids=lambda case: case.name)
def test_one_call_serves_turned_planes_counts_and_a_portfolio(case):
    right(vr.estimate(case.experiment(10_000), seed=1), case.exact, 0.07)


def test_one_call_tilts_a_sum_of_draws_beside_a_fixed_parameter():
    def model(x, count):
        return sum(x.sample() for _ in range(int(count)))

    inputs, asked = (
        {"x": vr.Stream(stats.expon()), "count": 10},
        {"p": vr.Probability("y", above=30)},
    )
    right(
        vr.estimate(vr.Experiment(inputs, model, 4000, asked), seed=1), stats.gamma.sf(30, 10), 0.1
    )


def test_one_call_takes_a_trace_beside_a_rare_event():
    inputs = {"a": stats.norm(), "b": vr.Trace(np.zeros(4000))}
    crude = vr.Experiment(inputs, lambda a, b: a + b, 4000, {"p": vr.Probability("y", above=4)})
    right(vr.estimate(crude, seed=1), stats.norm.sf(4), 0.02)


@pytest.mark.parametrize("effect", [3, 0])
def test_a_rare_label_amid_others_is_named_if_it_matters(effect):
    inputs = {"k": vr.Empirical({"calm": 1000, "storm": 1, "windy": 1000}), "x": stats.norm()}
    asked = {"p": vr.Probability("y", above=5)}
    crude = vr.Experiment(inputs, lambda k, x: x + effect * (k == "storm"), 2000, asked)
    named = any("where k is 'storm'" in each for each in vr.estimate(crude, seed=0).warnings)
    assert named == bool(effect)


def test_lines_on_a_lattice_show_their_error():
    experiment = (vr.line_sampling() >> vr.lattice())(on_plane(lambda a, b: a + b, 5000, above=6))
    for seed in range(4):
        right(experiment.run(seed=seed), stats.norm.sf(6 / 2**0.5), 0.01)


def test_a_lone_chunk_is_not_run_twice_in_threads():
    rows = []
    crude = on_plane(lambda a, b: rows.append(len(a)) or a + b, 4000, above=5)
    vr.estimate(crude, seed=1, workers=2)
    assert sum(rows) <= 4000


def test_lines_can_be_fitted_to_an_event_about_the_origin():
    inputs, asked = {"x": vr.Input(stats.norm(), 5)}, {"p": vr.Probability("y", below=1.875)}
    lines = vr.line_sampling()(vr.Experiment(inputs, lambda x: (x * x).sum(axis=1), 256, asked))
    found = [lines.run(seed=seed)["p"].value for seed in range(100)]
    assert abs(np.mean(found) - stats.chi2.cdf(1.875, 5)) < 4 * stats.sem(found)


def test_an_event_beside_a_quantile_is_not_taken_for_it():
    asked = {"p": vr.Probability("y", below=-6), "q": vr.Quantile("y", 0.999)}
    with pytest.raises(vr.CompositionError, match="Name the statistic"):
        vr.splitting()(vr.Experiment(PLANE, lambda a, b: a + b, 10_000, asked))


def test_a_draw_that_is_never_used_has_a_bounded_weight():
    """The tilt halves the mean of the arrivals, so alone it gives the last an infinite variance."""
    result = vr.estimate(MM1[1].experiment(5000), seed=1)
    assert "'arrival': vr.Mixture(" in result.advice.code
    assert "'service': stats.expon(" in result.advice.code
    right(result, MM1[1].exact, 0.15)
