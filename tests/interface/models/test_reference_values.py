"""Independently computed figures for the textbook examples, reproduced through the public API.

A simulated figure must lie within 4 standard errors of the reference. References are strings, so
that their rounding is known. One that was itself simulated adds its own sampling error.
"""

import math
from decimal import Decimal

import numpy as np
import pytest
from scipy import stats

import vrtkit as vr
from vrtkit.cases.options import given_the_other_components

QUEUE_REFERENCE_SIZE = 400_000


def rounding(reference):
    return 0.5 * 10.0 ** Decimal(reference).as_tuple().exponent


def assert_near(value, stderr, reference):
    assert abs(value - float(reference)) <= 4 * stderr + rounding(reference)


def assert_mean(values, reference, widen=1):
    assert_near(np.mean(values), widen * stats.sem(values), reference)


def assert_function(function, columns, reference, widen=1):
    """For a smooth function of independent rows, whose error shows in 50 sections of them."""
    sections = zip(*(np.array_split(column, 50) for column in columns), strict=True)
    stderr = stats.sem([function(*section) for section in sections])
    assert_near(function(*columns), widen * stderr, reference)


def with_reference_error(replications):
    """The factor that adds a queueing reference's sampling error to that of our replications."""
    return math.sqrt(1 + replications / QUEUE_REFERENCE_SIZE)


def correlation(a, b):
    return np.corrcoef(a, b)[0, 1]


def variances(experiment, name):
    """The variance for one replication, as each of 30 runs reports it."""
    results = [experiment.run(seed) for seed in range(30)]
    return np.array([result.replications * result[name].stderr ** 2 for result in results])


def assert_reduction(new, crude, reference, widen=1):
    ratio = new.mean() / crude.mean()
    stderr = stats.sem(new - ratio * crude) / crude.mean()
    assert_near(100 * (1 - ratio), 100 * widen * stderr, reference)


@pytest.mark.parametrize(
    ("model", "options", "name", "reference"),
    [
        (vr.models.queue, {}, "delay", "4.134185"),
        (vr.models.queue, {"servers": 2}, "delay", "3.700020"),
        (vr.models.infinite_server_queue, {}, "unfinished", "7.999637"),
        (vr.models.binomial_tail, {}, "p", "3.170311e-4"),
        (vr.models.conditional_tail, {}, "mean", "68.26701"),
        (vr.models.conditional_tail, {}, "p", "9.196177e-4"),
        (vr.models.exponential_tail, {}, "p", "3.925932e-9"),
        (vr.models.asian_call, {}, "geometric", "5.620434"),
    ],
)
def test_exact_values(model, options, name, reference):
    assert_near(model(**options).exact[name], 0, reference)


def test_arithmetic_asian_price():
    # The price has no closed form. The reference, 5.836846, is right to six significant
    # digits: the recursion gives 5.8368476, and is checked against quadrature in test_models.py.
    assert_near(vr.models.asian_call().exact["arithmetic"], 0, "5.83685")


def controls(sample):
    service, arrival = (sample.inputs[name].mean(axis=1) for name in ("service", "arrival"))
    service, arrival = service - 0.9, arrival - 1
    return {"service": service, "arrival": arrival, ("service", "arrival"): service - arrival}


@pytest.fixture(scope="module")
def crude():
    sample = vr.models.queue(50_000).experiment.sample(1)
    return {"delay": sample.outputs["delay"], **controls(sample)}


class TestQueues:
    @pytest.mark.parametrize(
        ("technique", "variance", "rho", "wrong"),
        [
            (vr.identity(), "16.9", "0.000", "0.44"),
            (vr.common_random_numbers("arrival"), "11.4", "0.33", "0.42"),
            (vr.common_random_numbers("service"), "8.43", "0.50", "0.41"),
            (vr.common_random_numbers(), "0.056", "0.997", "0.031"),
        ],
        ids=["none", "arrivals", "services", "both"],
    )
    def test_common_random_numbers(self, technique, variance, rho, wrong):
        one, two = (vr.models.queue(20_000, servers=servers).experiment for servers in (1, 2))
        outputs = technique(vr.difference(one, two)).sample(1).outputs
        a, b, widen = outputs["a.delay"], outputs["b.delay"], with_reference_error(20_000)
        assert_mean(a - b, "0.434164")
        assert_function(np.var, [a - b], variance, widen)
        assert_function(correlation, [a, b], rho, widen)
        assert_mean(a < b, wrong, widen)

    @staticmethod
    def pairs(technique):
        delay = technique(vr.models.queue(50_000).experiment).sample(1).outputs["delay"]
        return delay[0::2], delay[1::2]

    def test_independent_pairs(self, crude):
        means = crude["delay"].reshape(-1, 2).mean(axis=1)
        assert_function(np.var, [means], "4.32", with_reference_error(50_000))

    def test_antithetic_pairs(self):
        a, b = self.pairs(vr.antithetic())
        assert_function(np.var, [(a + b) / 2], "2.77", with_reference_error(50_000))
        assert_function(correlation, [a, b], "-0.36", with_reference_error(50_000))

    def test_swapped_pairs(self):
        def reduction(a, b):
            return 100 * (1 - np.var(a + b) / (np.var(a) + np.var(b)))

        pairs = self.pairs(vr.swapped("arrival", "service"))
        assert_function(reduction, pairs, "48", with_reference_error(50_000))

    @staticmethod
    def at_ten(delay, control):
        """The controlled estimate from each ten replications: their line's height at 0."""
        y, x = delay.reshape(-1, 10), control.reshape(-1, 10)
        slope = ((x * y).mean(axis=1) - x.mean(axis=1) * y.mean(axis=1)) / x.var(axis=1)
        return y.mean(axis=1) - slope * x.mean(axis=1)

    @pytest.mark.parametrize(
        ("key", "reference"), [("service", "32"), ("arrival", "15"), (("service", "arrival"), "55")]
    )
    @pytest.mark.filterwarnings("ignore::vrtkit.VRTWarning")
    def test_controls_at_ten_replications(self, crude, key, reference):
        # Five thousand separate runs are too slow. So show that a run is this regression, whatever
        # it warns of so small a sample, and then regress on all the groups at once.
        small = vr.models.queue(10).experiment
        for seed in range(5):
            sample = small.sample(seed)
            (expected,) = self.at_ten(sample.outputs["delay"], controls(sample)[key])
            found = vr.control_variates({key: None})(small).run(seed)["delay"]
            assert found.value == pytest.approx(expected, rel=1e-9)

        def reduction(controlled, plain):
            return 100 * (1 - controlled.var() / plain.var())

        estimates = self.at_ten(crude["delay"], crude[key]), crude["delay"].reshape(-1, 10).mean(1)
        assert_function(reduction, estimates, reference, with_reference_error(50_000))

    def test_bias_at_ten_replications(self, crude):
        errors = self.at_ten(crude["delay"], crude["service", "arrival"]) - 4.134185
        assert_mean(errors, "-0.14", with_reference_error(50_000))

    def test_controls_in_the_limit(self):
        experiment = vr.models.queue(1_000).experiment
        plain = variances(experiment, "delay")
        for key, reference in {
            "service": "39",
            "arrival": "23",
            ("service", "arrival"): "59",
        }.items():
            new = variances(vr.control_variates({key: None})(experiment), "delay")
            assert_reduction(new, plain, reference, with_reference_error(30_000))


def test_exponential_integral():
    experiment = vr.models.exponential_integral().experiment
    crude = variances(experiment, "y")
    paired = variances(vr.antithetic()(experiment), "y")
    controlled = variances(vr.control_variates(["u"])(experiment), "y")
    assert_mean(crude, "0.242036")
    assert_mean(paired / 2, "0.0039125")
    assert_reduction(paired, crude, "96.8")
    assert_mean(controlled, "0.0039402")
    assert_reduction(controlled, crude, "98.4")


def height(u):
    return np.sqrt(1 - u * u)


def test_quarter_circle():
    experiment = vr.models.quarter_circle().experiment
    crude = variances(experiment, "y")
    conditioned = variances(vr.conditional_expectation("y", given=height)(experiment), "y")
    assert_mean(crude, "0.168548")
    assert_mean(conditioned, "0.049816")
    assert_reduction(conditioned, crude, "70.4")


def test_pi_to_six_decimals():
    # The last stratum holds nearly all the variance, so a run's own standard error is itself noisy.
    # Take the true one, for two pairs in each stratum, from the midpoint rule.
    u = (np.arange(5_000)[:, None] + np.linspace(0.0025, 0.9975, 200)) / 5_000
    pairs = 2 * (height(u) + height(u[:, ::-1]))
    stderr = math.sqrt(pairs.var(axis=1).sum() / 2) / 5_000
    assert stderr < 0.5e-6
    condition = vr.conditional_expectation("y", given=height)
    technique = condition >> vr.stratified("u", 5_000) >> vr.antithetic()
    with pytest.warns(vr.VRTWarning, match="a few strata"):
        result = technique(vr.models.quarter_circle(20_000).experiment).run(seed=1)
    assert abs(4 * result["y"].value - math.pi) < 4 * stderr


def test_good_and_ordinary_days():
    experiment = vr.models.infinite_server_queue(1_000).experiment
    assert_mean(variances(experiment, "unfinished") / 2, "12.00")
    assert_mean(variances(vr.stratified("good")(experiment), "unfinished") / 2, "4.00")
    neyman = vr.stratified("good", allocation="neyman")(experiment)
    allocations = np.array([neyman.run(seed).allocation for seed in range(30)])
    assert_mean(allocations[:, 1] / allocations.sum(axis=1), "0.634")


def test_binomial_tail():
    experiment = vr.models.binomial_tail(10_000).experiment
    tilted = vr.exponential_tilting("x", mean=16)(experiment)
    assert tilted.inputs["x"].distribution.mean() == pytest.approx(0.8)
    by_tilt = vr.exponential_tilting("x", tilt=math.log(6))(experiment)
    assert by_tilt.inputs["x"].distribution.mean() == pytest.approx(0.8)
    found = variances(tilted, "p")
    assert_mean(found, "2.416906e-7")
    assert found.mean() < 2.9131e-7


def test_conditional_tail():
    tilted = vr.exponential_tilting("x", tilt=0.14)(vr.models.conditional_tail().experiment)
    assert_mean(tilted.sample(1).outputs["sum"], "68.43")
    result = tilted.run(seed=1)
    assert_near(result["mean"].value, result["mean"].stderr, "68.26701")
    assert_near(result["p"].value, result["p"].stderr, "9.196177e-4")


def test_exponential_tail_to_one_percent():
    experiment, allowed = vr.models.exponential_tail(15_000).experiment, (3.925932e-9 / 100) ** 2
    tilted = vr.exponential_tilting("x", mean=40)(experiment)
    assert_mean(variances(tilted, "p") / allowed, "118e3")

    def given_nine(x):
        return np.exp(np.minimum(x[:, :9].sum(axis=1) - 40, 0))

    nine = vr.importance_sampling({"x": stats.expon(scale=[4] * 9 + [1])})
    technique = nine >> vr.conditional_expectation("p", given=given_nine) >> vr.sobol()
    assert_mean(variances(technique(experiment), "p") / allowed, "15e3")


class TestAsianCall:
    """Variance ratios against the crude variance, 65, with 8,192 points in a scramble."""

    POINTS = vr.principal_components("z") >> vr.sobol(randomisations=16)
    CONTROL = vr.control_variates({"geometric": 5.620434})
    CONDITION = vr.conditional_expectation("arithmetic", given=given_the_other_components)

    def test_crude_variance_and_geometric_control(self):
        experiment = vr.models.asian_call(2_000).experiment
        plain = variances(experiment, "arithmetic")
        assert_mean(plain, "65")
        assert_mean(plain / variances(self.CONTROL(experiment), "arithmetic"), "1.3e3")

    # The first figure of each pair is from a short trial. The second is from 320 scrambles of
    # SciPy's own points, among which groups of 16 gave ratios that span the first.
    @pytest.mark.parametrize(
        ("technique", "references"),
        [
            (POINTS, (28_000, 17_000)),
            (POINTS >> CONTROL, (130_000, 190_000)),
            (POINTS >> CONDITION, (8_000_000, 2_900_000)),
        ],
        ids=["alone", "with the control", "first component integrated out"],
    )
    def test_sobol_with_principal_components(self, technique, references):
        result = technique(vr.models.asian_call(16 * 8_192).experiment).run(seed=1)
        found = result["arithmetic"]
        assert_near(found.value, found.stderr, "5.836846")
        ratio = 65 / (result.replications * found.stderr**2)
        for reference in references:
            # The log of a variance on df degrees of freedom has a standard error near √(2 / df).
            assert abs(math.log(ratio / reference)) < 4 * math.sqrt(2 / found.df)
