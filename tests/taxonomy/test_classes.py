"""A user's own transformation in each class, written with public names only."""

import numpy as np
import pytest
from scipy import stats

import vrtkit as vr

THETA = np.e - 1


def crude(plan=20_000):
    return vr.Experiment({"u": stats.uniform()}, lambda u: np.exp(u), plan)


class LeanRight(vr.DistributionReplacement):
    def inputs(self, experiment):
        return {"u": stats.beta(1.2, 1)}


class HalfTurn(vr.DependenceInduction):
    def dependence(self, experiment):
        return experiment.dependence.couple(["u"], lambda u: (u + 0.5) % 1)


class AddLogRatio(vr.EquivalentAllocation):
    def outputs(self, experiment):
        law = experiment.inputs["u"].distribution
        return experiment.outputs.define("log_w", lambda u: -law.logpdf(u))


class FavourTheTop(vr.SampleAllocation):
    def plan(self, experiment):
        return experiment.plan.stratify("u", shares=[1, 1, 2])


class SeeTheRatio(vr.AuxiliaryInformation):
    def arguments(self, experiment):
        return experiment.arguments | {"log_w"}


class WeightByRatio(vr.EquivalentInformation):
    def statistics(self, experiment):
        return experiment.statistics.weight("u", log_ratio="log_w")


OWN_IS = (
    LeanRight().using(vr.suspected("exp(u) is largest near 1"))
    >> AddLogRatio().using(vr.known("both densities"))
    >> SeeTheRatio()
    >> WeightByRatio()
)
ALL_SIX = OWN_IS >> HalfTurn() >> FavourTheTop() >> vr.ei.WeightStrata()


def test_six_new_transformations_compose_and_run():
    assert ALL_SIX.classes == ("DR", "EA", "AI", "EI", "DI", "SA", "EI")
    result = ALL_SIX(crude()).run(seed=1)
    assert abs(result["y"].value - THETA) < 4 * result["y"].stderr
    assert result["y"].stderr < crude().run(seed=1)["y"].stderr / 2
    assert result.allocation == (5000, 5000, 10_000)


def test_they_are_drawn(tmp_path):
    better = ALL_SIX(crude())
    nodes = vr.decomposition(better).nodes.values()
    assert [n["label"] for n in nodes if n["kind"] == "transformation"] == list(ALL_SIX.classes)
    svg = vr.diagram(better).save(tmp_path / "own.svg").read_text(encoding="utf-8")
    assert all(text in svg for text in ("LeanRight", "beta(1.2, 1)", "both densities"))


def test_own_importance_sampling_matches_the_built_in():
    own = OWN_IS(crude()).run(seed=1)["y"]
    built_in = vr.importance_sampling({"u": stats.beta(1.2, 1)})(crude()).run(seed=1)["y"]
    assert (own.value, own.stderr) == pytest.approx((built_in.value, built_in.stderr), rel=1e-9)


@pytest.mark.parametrize("half", [LeanRight(), FavourTheTop()])
def test_a_half_finished_composition_runs_and_warns(half):
    with pytest.warns(vr.VRTWarning, match="no longer estimates θ"):
        estimate = half(crude()).run(seed=1)["y"]
    assert not estimate.reliable
    assert estimate.value - THETA > 4 * estimate.stderr


def test_a_step_can_tune_itself_from_a_pilot():
    class FittedControl(vr.EquivalentInformation):
        def statistics(self, experiment):
            return experiment.statistics

        def tune(self, experiment, pilot):
            sample = pilot.sample(experiment, 1000)
            slope = np.polyfit(sample.inputs["u"], sample.outputs["y"], 1)[0]
            return experiment.statistics.control("u", 0.5, coefficient=slope)

    result = (vr.ai.Admit("u") >> FittedControl())(crude()).run(seed=1)
    assert (result.replications, result.pilot_replications) == (20_000, 1000)
    assert result["y"].stderr == pytest.approx(np.sqrt(0.0039402 / 19_000), rel=0.03)


def test_a_transformation_belongs_to_one_class():
    with pytest.raises(vr.DefinitionError, match="exactly one"):
        type("Both", (LeanRight, HalfTurn), {})


def test_a_step_cannot_return_another_facet():
    class Smuggler(vr.SampleAllocation):
        def plan(self, experiment):
            return experiment.statistics

    with pytest.raises(vr.CompositionError, match=r"Smuggler.*experiment\.plan"):
        Smuggler()(crude())


def test_a_di_step_cannot_change_the_marginals():
    class Squared(vr.DependenceInduction):
        def dependence(self, experiment):
            return experiment.dependence.couple(["u"], lambda u: u**2)

    with pytest.raises(vr.CompositionError, match="Use a DR step"):
        Squared()(crude())


def test_an_ei_step_cannot_read_what_ai_has_not_admitted():
    with pytest.raises(vr.CompositionError, match="An AI step must admit"):
        vr.ei.Control(["u"])(crude())
