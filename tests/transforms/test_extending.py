"""What a user's own steps can do, and the faults in them that must not stay silent."""

import numpy as np
import pytest
from scipy import stats

import vrtkit as vr

CRUDE = vr.Experiment({"u": stats.uniform()}, lambda u: np.exp(u), 4000)
ARRAY = vr.Experiment({"u": vr.Input(stats.uniform(), 3)}, lambda u: np.exp(u[:, 2]), 4000)
BASES = {
    "inputs": vr.DistributionReplacement,
    "dependence": vr.DependenceInduction,
    "outputs": vr.EquivalentAllocation,
    "plan": vr.SampleAllocation,
    "statistics": vr.EquivalentInformation,
}


def step(facet, edit, tune=None):
    """A user's step that edits one facet when it is applied, and perhaps again when it is tuned."""
    methods = {facet: lambda self, experiment: edit(getattr(experiment, facet))}
    if tune:
        methods["tune"] = lambda self, experiment, pilot: tune(getattr(experiment, facet))
    return type("Mine", (BASES[facet],), methods)()


def labels(subject, kind="definition"):
    nodes = vr.decomposition(subject).nodes.values()
    return [node["label"] for node in nodes if node["kind"] == kind]


def warned(experiment, cause):
    with pytest.warns(vr.VRTWarning) as caught:
        result = experiment.run(seed=1)
    assert any(cause in str(each.message) for each in caught), result.warnings
    return result


@pytest.mark.parametrize(
    "cut", [{"probabilities": [0.7, 0.2, 0.1]}, {"boundaries": [0.7, 0.9]}], ids=str
)
def test_unequal_strata_on_one_element(cut):
    mine = step("plan", lambda plan: plan.stratify("u[2]", [2, 1, 1], **cut))
    better = (mine >> vr.ei.WeightStrata())(ARRAY)
    sample, result = better.sample(seed=1), better.run(seed=1)
    assert result.allocation == (2000, 1000, 1000)
    assert (np.digitize(sample.inputs["u"][:, 2], [0.7, 0.9]) == sample.stratum).all()
    assert result["y"].value == pytest.approx(np.e - 1, abs=4 * result["y"].stderr)
    assert better.plan.probabilities == pytest.approx([0.7, 0.2, 0.1])
    assert any("3 strata of u[2]" in label for label in labels(better))


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda plan: plan.stratify("u[3]", [1, 1]), "no element"),
        (lambda plan: plan.stratify("u", probabilities=[0.5, 0.4]), "add up to 1"),
        (lambda plan: plan.stratify("u", [1, 1], probabilities=[0.5, 0.4, 0.1]), "2 shares"),
        (lambda plan: plan.stratify("u", probabilities=[0.5, 0.5], strata=2), "just one"),
        (lambda plan: plan.stratify("u", [1, 0]), "positive"),
        (lambda plan: plan.stratify("u", [1, 1]).allocate([1, 2, 3]), "3 shares for 2"),
    ],
)
def test_bad_strata_are_refused(edit, cause):
    with pytest.raises(vr.CompositionError, match=cause):
        step("plan", edit)(ARRAY)


@pytest.mark.parametrize(
    ("shares", "allocation"),
    [([3, 1], (3000, 1000)), ([1, 3], (1000, 3000)), ([2, 1, 1], (2000, 1000, 1000))],
)
def test_shares_given_again_replace_the_first(shares, allocation):
    first, second = (lambda p: p.stratify("u", [1, 3])), (lambda p: p.stratify("u", shares))
    tuned = step("plan", first, tune=second) >> vr.ei.WeightStrata()
    twice = vr.stratified("u", allocation=[1, 3]) >> vr.stratified("u", allocation=shares)
    assert tuned(CRUDE).run(seed=1).allocation == twice(CRUDE).run(seed=1).allocation == allocation


def test_proportional_strata_refine_given_shares():
    technique = vr.stratified("u", allocation=[1, 3]) >> vr.stratified("u", 4)
    assert technique(CRUDE).run(seed=1).allocation == (500, 500, 1500, 1500)


@pytest.mark.parametrize("first", [None, 1.0])
def test_a_coefficient_given_again_replaces_the_first(first):
    mine = step(
        "statistics",
        lambda h: h.control("u", 0.5, coefficient=first),
        tune=lambda h: h.control("u", 0.5, coefficient=1.5),
    )
    once = vr.control_variates({"u": 0.5}, coefficients={"u": 1.5})
    assert (vr.ai.Admit("u") >> mine)(CRUDE).run(seed=1) == once(CRUDE).run(seed=1)


MIXERS = {
    "centring": lambda y: y - y.mean() + 1,
    "scaling": lambda y: y / y.max(),
    "capping": lambda y: np.minimum(y, np.quantile(y, 0.99)),
    "imputing": lambda y: np.where(y > 2.715, y.mean(), y),
    "smoothing": lambda y: (y + np.roll(y, 1)) / 2,
    "sorting": lambda y: np.sort(y),
    "pairing": lambda y: y.reshape(-1, 10).mean(axis=1).repeat(10),
}


@pytest.mark.parametrize("name", MIXERS)
@pytest.mark.parametrize("make", [vr.ea.Define, vr.conditional_expectation])
def test_a_function_that_mixes_rows_is_not_reliable(make, name):
    assert not warned(make("y", MIXERS[name])(CRUDE), "mixes replications")["y"].reliable


def test_mixing_is_seen_when_only_a_rare_event_shows_it():
    rare = vr.Experiment({"x": stats.norm()}, lambda x: x > 4, 200_000)
    defined = vr.ea.Define("y", MIXERS["centring"])(rare)
    within = vr.Experiment({"x": stats.norm()}, lambda x: MIXERS["centring"](x > 4), 200_000)
    for experiment in (defined, within):
        assert not warned(experiment, "mixes replications")["y"].reliable


def test_a_function_that_remembers_earlier_replications_is_not_reliable():
    last = [0.0]

    def smoothed(y):
        last[0] = 0.9 * last[0] + 0.1 * y
        return last[0]

    single = vr.Experiment({"u": stats.uniform()}, lambda u: u, 500, vectorized=False)
    assert not warned(vr.ea.Define("y", smoothed)(single), "mixes replications")["y"].reliable


def test_a_function_with_a_generator_of_its_own_is_reported_and_stays_reliable():
    rng = np.random.default_rng(1)
    noisy = vr.ea.Define("y", lambda y: y + rng.normal(size=len(y)))
    assert warned(noisy(CRUDE), "generator of its own")["y"].reliable


def test_functions_that_use_other_rows_only_for_rounding_pass():
    def root(y):
        x = np.ones_like(y)
        while np.abs(x * x - y).max() > 1e-7:
            x = (x + y / x) / 2
        y[:] = 0
        return x

    stable = vr.ea.Define("y", lambda y: np.log(np.exp(y - y.max())) + y.max())
    assert (stable >> vr.ea.Define("y", root))(CRUDE).run(seed=1).warnings == ()


def test_a_map_that_mixes_rows_is_refused():
    with pytest.raises(vr.CompositionError, match="mixes rows"):
        step("dependence", lambda d: d.couple("u", lambda u: u[::-1]))(CRUDE)


def test_a_proposal_that_mixes_rows_is_not_reliable():
    class Normalised:
        ppf, cdf = staticmethod(np.sqrt), staticmethod(np.square)

        def pdf(self, x):
            return 4 / 3 * x / np.mean(x)

    weighted = vr.importance_sampling({"u": Normalised()})(CRUDE)
    assert not warned(weighted, "mixes replications")["y"].reliable


def normal(correlation, mean=0.0, scale=1.0):
    return stats.multivariate_normal(
        [mean] * 2, scale * np.array([[1, correlation], [correlation, 1]])
    )


PRODUCT = vr.Experiment({"x": normal(0.3)}, lambda x: x.prod(axis=1), 4000)


def test_a_replaced_correlation_is_shown_as_dependence():
    technique = vr.importance_sampling({"x": normal(0.6, scale=2)})
    better = technique(PRODUCT)
    estimate = better.run(seed=1)["y"]
    assert estimate.value == pytest.approx(0.3, abs=4 * estimate.stderr)
    assert better.classes == ("DR", "DI", "EA", "AI", "EI")
    assert labels(better, "transformation") == list(better.classes)
    assert any("correlation 0.6" in label for label in labels(better))
    assert vr.compare(PRODUCT, [technique], seed=1)["IS"].classes == better.classes
    stages = vr.step_through(PRODUCT, technique, seed=1)
    assert len(stages) == 5
    assert "1 DR DI" in repr(stages)


@pytest.mark.parametrize(
    ("proposal", "classes"),
    [
        (normal(0.3, mean=1, scale=7), ("DR",)),
        (stats.norm(1), ("DR",)),
        (vr.Mixture([normal(0.3, 1), normal(0.3, -1)]), ("DR",)),
        (vr.Mixture([normal(0.3), normal(-0.3)]), ("DR", "DI")),
        (vr.Input(stats.norm(), size=2), ("DR", "DI")),
        (vr.Empirical([[1, 2], [2, 1]]), ("DR", "DI")),
    ],
)
def test_only_new_correlations_add_a_step(proposal, classes):
    assert vr.dr.Replace({"x": proposal})(PRODUCT).classes == classes
    assert step("inputs", lambda inputs: {"x": proposal})(PRODUCT).classes == classes


def streams(model):
    return vr.Experiment({"s": vr.Stream(), "t": vr.Stream()}, model, 400)


LAW = stats.expon()
BYPASSED = streams(lambda s, t: s.sample(LAW) + t.sample())


@pytest.mark.parametrize(
    "technique",
    [
        vr.exponential_tilting("s", tilt=0.5),
        vr.exponential_tilting(["s", "t"], tilt=0.5),
        vr.importance_sampling({"s": stats.beta(0.9, 1)}),
        vr.cross_entropy(inputs="s"),
    ],
    ids=str,
)
def test_a_proposal_for_a_stream_whose_law_is_bypassed_warns(technique):
    assert warned(technique(BYPASSED), "has no effect on 's'")["y"].reliable


def test_a_scenario_for_such_a_stream_is_not_reliable():
    result = warned(vr.what_if("other", {"s": stats.beta(2, 1)})(BYPASSED), "has no effect on 's'")
    assert not result["y | other"].reliable


def test_a_rare_draw_from_the_streams_own_law_is_an_effect():
    seldom = streams(lambda s, t: s.sample(None if t.sample() < 0.05 else LAW))
    assert vr.exponential_tilting("s", tilt=0.1)(seldom).run(seed=1).warnings == ()


@pytest.mark.parametrize("technique", [vr.sobol("s"), vr.stratified("s", 2)], ids=str)
def test_leading_draws_that_the_model_bypasses_warn(technique):
    by_entity = streams(lambda s, t: s.entity(1).sample() + t.sample())
    warned(technique(by_entity), "has no effect on 's'")
    assert vr.sobol()(by_entity).run(seed=1).warnings == ()


def test_an_output_with_an_inputs_name_warns_unless_it_is_read():
    doubled = vr.ea.Define("u", lambda u: 2 * u)
    assert warned(doubled(CRUDE), "it has an input's name")["y"] == CRUDE.run(seed=1)["y"]
    read = vr.Experiment(CRUDE.inputs, lambda u: u, 4000, {"z": vr.Mean("u")})
    assert doubled(read).run(seed=1)["z"].value == pytest.approx(2 * read.run(seed=1)["z"].value)


def test_a_warm_up_that_no_statistic_reads_warns():
    def model(s):
        return {"path": vr.Tally(path := s.sample(size=20)), "total": path.sum()}

    totals = vr.Experiment({"s": vr.Stream()}, model, 100, {"y": vr.Mean("total")})
    warned(vr.warm_up(5)(totals), "no statistic reads a series")


def test_knowledge_joins_a_composite_at_its_first_step():
    technique = (vr.antithetic() >> vr.control_variates(["u"])).using(vr.known("more"))
    assert technique.classes == ("DI", "AI", "EI")
    assert [fact.text for fact in technique.steps[0].knowledge][1:] == ["more"]
    assert "more" in labels(technique(CRUDE), "knowledge")
    with pytest.raises(vr.DefinitionError, match="no step"):
        vr.identity().using(vr.known("more"))


def test_a_name_keeps_the_steps_labels():
    parts = vr.antithetic() >> step("plan", lambda plan: plan.resize(100))
    named = parts.named("inner").named("outer")
    assert str(named) == "outer"
    assert [each.label for each in named.steps] == ["AV", "Mine"]
    assert all(word in vr.diagram(named(CRUDE)).svg for word in ("outer", "AV", "Mine"))
    assert "Mine" not in vr.diagram(parts.named("outer", labels=False)(CRUDE)).svg


def test_lambdas_are_told_apart():
    twice = lambda y: 2 * y  # noqa: E731
    technique = (
        vr.ea.Define("a", twice) >> vr.ea.Define("b", lambda y: -y) >> vr.ea.Define("c", twice)
    )
    assert labels(technique(CRUDE))[-1].splitlines()[:4] == [
        "y_i = g(u_i)",
        "a_i = g_2(y_i)",
        "b_i = g_3(y_i)",
        "c_i = g_2(y_i)",
    ]
    assert "b_i = g′_2(X_i, Y_i)" in labels(technique)[-1]
    maps = step("dependence", lambda d: d.couple("u", lambda u: 1 - u, lambda u: (u + 0.5) % 1))
    assert "φ(U_i), φ_2(U_i)" in labels(maps(CRUDE))[-1]


def test_an_entry_of_ones_own_is_in_the_catalogue_and_its_tables():
    technique = vr.principal_components("u") >> vr.antithetic()
    problem = vr.models.exponential_integral(100)
    mine = vr.catalogue.with_entry(
        "turned_pairs", technique, title="Turned <pairs>", aliases=["TP", "AV"], example=problem
    )
    assert mine["turned pairs"] is mine["tp"] is mine["AV"]
    assert (mine["TP"].classes, mine["TP"].exact) == (technique.classes, problem.exact)
    residents = ("bridged_points", "turned_pairs")
    assert mine.table(2)["DI EA"] == mine.place(technique).residents == residents
    assert mine.contrast("TP", "antithetic").only_a == ("EA",)
    assert "turned_pairs" in mine.diagram().source
    assert "Turned <pairs>" in repr(mine)
    assert "Turned &lt;pairs&gt;" in mine["TP"]._repr_html_()
    assert "turned_pairs" not in vr.catalogue
    assert len(mine.with_entry("sobol", technique)) == len(mine) == len(vr.catalogue) + 1
    with pytest.raises(vr.DefinitionError, match="no example"):
        mine.with_entry("bare", technique)["bare"].experiment  # noqa: B018


def test_a_pilot_evaluates_a_term_under_other_laws_and_at_given_scores():
    seen = {}

    class Look(vr.DistributionReplacement):
        def inputs(self, experiment):
            return experiment.inputs

        def tune(self, experiment, pilot):
            (term,) = experiment.statistics.terms()
            seen["term"] = term.kind, term.inputs
            seen["drawn"] = pilot.evaluate(term, 50, distributions={"x": stats.norm(1)})
            seen["given"] = pilot.evaluate(term, 2, scores={"x": [[0, 0], [1, 2]]})
            with pilot.reserving(pilot.remaining), pytest.raises(vr.DefinitionError, match="left"):
                pilot.evaluate(term, 2)
            pilot.warn("Look out.", doubt=True)

    inputs, tail = {"x": vr.Input(stats.norm(), 2)}, {"y": vr.Probability("y", above=1)}
    result = warned(Look()(vr.Experiment(inputs, lambda x: x.sum(axis=1), 1000, tail)), "Look out")
    assert (result.pilot_replications, result["y"].reliable) == (52, False)
    assert seen["term"] == ("event", ("x",))
    assert seen["drawn"].log_ratio == pytest.approx(1 - seen["drawn"].inputs["x"].sum(axis=1))
    assert seen["given"].margin == pytest.approx([-1, 2])
    assert seen["given"].values.tolist() == [0, 1]
