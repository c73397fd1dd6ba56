"""Every built-in model agrees with its exact answer, and does what its description says."""

import math
import pickle
import subprocess
import sys

import numpy as np
import pytest
from scipy import integrate, stats

import vrtkit as vr

NAMES = [name for name in vr.models.__all__ if name != "Problem"]
# At their defaults these are too rare for a crude run.
RARE = {
    "binomial_tail": vr.exponential_tilting("x", mean=16),
    "conditional_tail": vr.exponential_tilting("x", tilt=0.14),
    "exponential_tail": vr.exponential_tilting("x", mean=40),
    "delay_tail": vr.exponential_tilting("service", tilt=0.7)
    >> vr.exponential_tilting("arrival", tilt=-0.4),
}
OPTIONS = [
    ("activity_network", {"means": [1] * 8, "deadline": 6}),
    ("asian_call", {"spot": 90, "strike": 95, "rate": -0.01, "volatility": 0.5, "dates": 12}),
    ("asian_call", {"volatility": 0.001, "maturity": 3, "dates": 5}),
    ("binomial_tail", {"trials": 7, "p": 0.3, "at_least": 3}),
    ("bridge", {"p": [0.2, 0.9, 0.5, 0.8, 0.1]}),
    ("conditional_tail", {"means": [2, 2, 1], "above": 6}),
    ("conditional_tail", {"means": [2], "above": 1}),
    ("delay_tail", {"customer": 2, "load": 1.5, "above": 1}),
    ("delay_tail", {"customer": 15, "load": 0.8, "above": 3}),
    ("exponential_tail", {"terms": 3, "above": 4}),
    ("finite_capacity_queue", {"rates": [1, 3], "capacity": 1, "hours": 2}),
    ("infinite_server_queue", {"rates": [1, 5], "p": 0.2, "hours": 1}),
    ("job_scheduling", {"policy": "shortest"}),
    ("job_scheduling", {"policy": "shortest", "jobs": 5}),
    ("job_scheduling", {"jobs": 11}),
    ("k_of_n", {"k": 5, "p": [0.5] * 10}),
    ("nonhomogeneous_queue", {"peak": 4, "hours": 2}),
    ("queue", {"servers": 2}),
    ("queue", {"servers": 3, "customers": 12, "load": 1.3}),
    ("time_in_system", {"phases": 3, "customers": 6, "load": 1.1}),
]


def assert_agrees(result, exact):
    assert set(result) == set(exact)
    for name, value in exact.items():
        assert abs(result[name].value - value) < 4 * result[name].stderr, name


def replay(problem):
    """Each replication of a short run: its inputs, and its outputs."""
    sample = problem.experiment.sample(1)
    for row in range(len(sample.stratum)):
        yield tuple(
            {n: v[row] for n, v in part.items()} for part in (sample.inputs, sample.outputs)
        )


@pytest.mark.parametrize("name", NAMES)
def test_defaults_agree_with_a_run(name):
    model = getattr(vr.models, name)
    problem = model(500_000) if name == "delay_tail" else model()
    technique = vr.batch_means() if name == "steady_queue" else RARE.get(name, vr.identity())
    assert_agrees(technique(problem.experiment).run(seed=1), problem.exact)


@pytest.mark.parametrize(("name", "options"), OPTIONS)
def test_exact_values_follow_the_options(name, options):
    problem = getattr(vr.models, name)(20_000, **options)
    assert_agrees(problem.experiment.run(seed=1), problem.exact)


@pytest.mark.parametrize("name", NAMES)
def test_problems_survive_pickling(name):
    problem = getattr(vr.models, name)(20, **({"customers": 50} if name == "steady_queue" else {}))
    copy = pickle.loads(pickle.dumps(problem))
    assert copy.exact == problem.exact

    def outputs(each):
        found = each.experiment.sample(1).outputs
        return {name: [getattr(y, "values", y) for y in rows] for name, rows in found.items()}

    np.testing.assert_equal(outputs(copy), outputs(problem))


def test_the_plan_may_be_a_precision():
    result = vr.models.exponential_integral(vr.Precision(abs_tol=0.01)).experiment.run(seed=1)
    low, high = result["y"].interval()
    assert high - low <= 0.02


def test_exact_values_cannot_be_changed():
    with pytest.raises(TypeError):
        vr.models.bridge().exact["reliability"] = 1


@pytest.mark.parametrize("servers", [1, 2, 3])
def test_queue_gives_each_customer_the_first_free_server(servers):
    for inputs, outputs in replay(vr.models.queue(10, servers=servers)):
        free, delays = [0.0] * servers, []
        for now, service in zip(np.cumsum(inputs["arrival"]), inputs["service"], strict=True):
            start = max(now, free.pop(np.argmin(free)))
            free.append(start + service)
            delays.append(start - now)
        assert outputs["delay"] == pytest.approx(np.mean(delays))


@pytest.mark.parametrize("policy", ["longest", "shortest"])
def test_scheduling_gives_each_job_the_first_free_machine(policy):
    for inputs, outputs in replay(vr.models.job_scheduling(20, policy=policy)):
        free = [0.0, 0.0]
        for job in sorted(inputs["duration"], reverse=policy == "longest"):
            free[np.argmin(free)] += job
        assert outputs["makespan"] == pytest.approx(max(free))


def test_bridge_has_the_stated_paths():
    for inputs, outputs in replay(vr.models.bridge(400, p=[0.5] * 5)):
        paths = ([0, 3], [1, 4], [0, 2, 4], [1, 2, 3])
        assert outputs["works"] == any(inputs["state"][path].all() for path in paths)


def test_activity_network_has_the_stated_paths():
    for inputs, outputs in replay(vr.models.activity_network(200)):
        paths = ([0, 3, 6, 7], [0, 2, 4, 6, 7], [0, 2, 5, 7], [1, 4, 6, 7], [1, 5, 7])
        assert outputs["time"] == pytest.approx(max(inputs["duration"][p].sum() for p in paths))


@pytest.mark.parametrize(("jobs", "expected"), [(2, 2 / 3), (3, 7 / 8)])
def test_longest_first_matches_its_closed_forms(jobs, expected):
    assert vr.models.job_scheduling(jobs=jobs).exact["makespan"] == pytest.approx(
        expected, abs=1e-7
    )


def test_asian_call_on_one_date_is_black_and_scholes():
    price = 100 * stats.norm.cdf(0.35) - 100 * math.exp(-0.05) * stats.norm.cdf(0.15)
    assert list(vr.models.asian_call(dates=1).exact.values()) == pytest.approx(
        [price] * 2, abs=1e-11
    )


def test_asian_call_on_two_dates_matches_quadrature():
    drift, spread = 0.03 / 2, 0.2 / math.sqrt(2)

    def given_the_first(z):
        half = 50 * math.exp(drift + spread * z)
        d = (math.log(half / (100 - half)) + drift) / spread if half < 100 else math.inf
        gain = half * math.exp(0.025) * stats.norm.cdf(d + spread)
        return (gain - (100 - half) * stats.norm.cdf(d)) * stats.norm.pdf(z)

    price = math.exp(-0.05) * integrate.quad(given_the_first, -10, 10, epsabs=1e-11)[0]
    assert vr.models.asian_call(dates=2).exact["arithmetic"] == pytest.approx(price, abs=1e-10)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("activity_network", {"means": [1, 2]}, "8 activities"),
        ("asian_call", {"volatility": 0}, "volatility must be positive"),
        ("binomial_tail", {"p": 1.5}, "between 0 and 1"),
        ("bridge", {"p": [0.5] * 4}, "5 components"),
        ("conditional_tail", {"above": 1e6}, "too rare"),
        ("finite_capacity_queue", {"rates": []}, "rates must be one or more"),
        ("infinite_server_queue", {"rates": [1, 2, 3]}, "good day"),
        ("job_scheduling", {"policy": "random"}, "policy must be one of"),
        ("k_of_n", {"k": 6}, "only 5 components"),
        ("queue", {"servers": 0}, "servers must be a whole number"),
        ("series", {"p": 0.9}, "p must be a sequence"),
    ],
)
def test_bad_options_are_named(name, options, message):
    with pytest.raises(vr.DefinitionError, match=message):
        getattr(vr.models, name)(**options)


def test_importing_models_and_cases_loads_nothing_heavy():
    code = (
        "import sys, vrtkit.models, vrtkit.cases;"
        "print(sorted({'scipy.stats', 'numba'} & set(sys.modules)))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "[]"
