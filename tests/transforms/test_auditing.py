import numpy as np
import pytest
from scipy import stats

import vrtkit as vr

PROBLEM = vr.models.exponential_integral(1000)


def test_a_right_technique_passes_with_its_true_variance_ratio():
    found = vr.audit(vr.antithetic(), PROBLEM)
    assert found.passed
    assert found.coverage == pytest.approx(0.95, abs=4 * np.sqrt(0.05 * 0.95 / found.runs))
    assert abs(found.bias) < 4 * found["y"].bias_stderr
    exact = 0.242036 / 2 / 0.0039125
    assert np.log(found.variance_ratio / exact) == pytest.approx(0, abs=4 * np.sqrt(2 / found.runs))
    assert "AV passed" in repr(found)


class Misweight(vr.EquivalentInformation):
    def statistics(self, experiment):
        return experiment.statistics.weight("u", "nothing")


@pytest.mark.parametrize(
    ("technique", "fault"),
    [
        (vr.conditional_expectation("y", lambda u: 1 + 1.5 * u), "missed with no warning"),
        (vr.control_variates({"u": 0.502}), "The bias is 0.003"),
        (vr.dr.Replace({"u": stats.beta(1.02, 1)}), "100% of the runs warned"),
        (
            vr.dr.Replace({"u": stats.beta(1.1, 1)})
            >> vr.ea.Define("nothing", lambda u: 0 * u)
            >> vr.ai.Admit("nothing")
            >> Misweight(),
            "missed with no warning",
        ),
    ],
)
def test_a_wrong_technique_fails_and_the_table_says_why(technique, fault):
    found = vr.audit(technique, PROBLEM, seeds=100)
    assert not found.passed
    assert fault in repr(found)


def test_an_unbiased_estimate_with_too_narrow_an_interval_fails():
    # Each value is recorded twice, with nothing to say so.
    def twice(x, row):
        return x + np.sin(1e6 * (row // 2 + 1) ** 0.5 * offset[0])

    class Shift(vr.SampleAllocation):
        def plan(self, experiment):
            return experiment.plan

        def tune(self, experiment, pilot):
            offset[0] = 1 + pilot.generator().random()

    offset = [1.0]
    inputs = {"x": stats.norm(0, 0.01), "row": vr.Trace(np.arange(200))}
    found = vr.audit(Shift(), vr.models.Problem(vr.Experiment(inputs, twice, 200), {"y": 0}))
    assert abs(found.bias) < 4 * found["y"].bias_stderr
    assert not found.passed


def test_an_exact_technique_has_no_bias():
    linear = vr.models.Problem(vr.Experiment({"u": stats.uniform()}, lambda u: u, 100), {"y": 0.5})
    found = vr.audit(vr.antithetic(), linear, seeds=20)
    assert (found.coverage, found.passed) == (1, True)
    assert found.variance_ratio > 1e20


def test_each_statistic_of_known_value_has_a_record():
    problem = vr.models.asian_call(512, dates=4)
    found = vr.audit(vr.latin_hypercube(), problem, seeds=20)
    assert set(found) == set(problem.exact)
    assert found.variance_ratio == min(record.variance_ratio for record in found.values())


def test_a_long_run_has_no_crude_variance_to_compare():
    found = vr.audit(vr.batch_means(), vr.models.steady_queue(customers=2000, load=0.3), seeds=10)
    assert np.isnan(found.variance_ratio)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((PROBLEM, vr.antithetic()), "a technique and then"),
        ((vr.antithetic(), PROBLEM.experiment), "not a Composition and a Experiment"),
        ((vr.antithetic(), vr.models.Problem(PROBLEM.experiment, {"z": 1})), "none of those"),
    ],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(vr.DefinitionError, match=cause):
        vr.audit(*arguments)
