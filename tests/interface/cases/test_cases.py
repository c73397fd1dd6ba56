"""Every case reproduces its right figures, and reports print and serialise."""

import heapq
import json
import math
import re
import warnings
from decimal import Decimal

import numpy as np
import pytest

import vrtkit as vr
from vrtkit.cases import CASES, Case
from vrtkit.cases.measures import Runs, variance
from vrtkit.cases.queues import regressed
from vrtkit.cases.report import Figure, row


def allowed(each):
    if each.stderr is None:
        return 1e-9 * abs(each.right)
    if not each.approximate:
        return 4 * each.stderr
    # A quoted figure is rounded at its last digit, and its own error is taken as no more than ours.
    last = Decimal(repr(each.right)).normalize().as_tuple().exponent if each.right else -3
    return 4 * math.sqrt(2) * each.stderr + 0.5 * 10.0**last


def by_recursion(arrival, service, *, servers, customers):
    """The synchronised SimPy queue without SimPy, which takes nearly all of that model's time."""
    gaps, works = arrival.sample(size=customers), service.sample(size=customers)
    free, total = [0.0] * servers, 0.0
    for came, work in zip(gaps.cumsum().tolist(), works.tolist(), strict=True):
        start = free[0] if free[0] > came else came
        heapq.heapreplace(free, start + work)
        total += start - came
    return {"delay": total / customers, "gap": gaps.mean(), "work": works.mean()}


def without_simpy(monkeypatch):
    monkeypatch.setattr("vrtkit.models.events.first_delays", by_recursion)


@pytest.mark.parametrize(
    ("servers", "technique"),
    [(1, vr.antithetic()), (1, vr.swapped("arrival", "service")), (2, vr.identity())],
    ids=str,
)
def test_the_recursion_gives_simpys_own_outputs(servers, technique, monkeypatch):
    def outputs():
        return technique(vr.models.simpy_queue(20, servers=servers).experiment).sample(1).outputs

    simulated = outputs()
    without_simpy(monkeypatch)
    computed = outputs()
    for name in ("delay", "gap", "work"):
        np.testing.assert_allclose(computed[name], simulated[name], rtol=1e-10)


@pytest.mark.parametrize("name", CASES)
def test_case(name, monkeypatch):
    if name in ("simpy-common", "simpy-single"):
        without_simpy(monkeypatch)
    report = CASES[name].run(seed=1)
    rows = {each.label: each for each in report.rows}
    assert len(rows) == len(report.rows) > 0
    for each in report.rows:
        if each.right is not None:
            assert abs(each.value - each.right) <= allowed(each), each
        # SimPy's 300 runs of ten cannot tell the weaker controls from none.
        rough = name == "simpy-single" and re.search("control [SA]:", each.label)
        if each.label.endswith("% reduction") and not rough:
            assert each.value > 4 * each.stderr, each
    if name == "queue-external":
        crude, controlled = rows["crude: mean delay"], rows["controlled: mean delay"]
        # The runs share their seeds, which can only bring the two closer.
        assert abs(crude.value - controlled.value) < 4 * math.hypot(crude.stderr, controlled.stderr)
    if name == "queue-indirect":
        table = [each for each in report.rows if each.published]
        assert len(table) == 6
        assert all(abs(each.value - each.published) < 2 and each.stderr < 2 / 3 for each in table)
    if name == "simpy-one-stream":
        collapsed, share = rows["one stream: variance"], "{}: % of numbers with the same purpose"
        assert abs(collapsed.value - 16.9) < 4 * collapsed.stderr
        assert rows[share.format("one stream")].value < 75
        assert rows[share.format("two streams")].value == 100
    assert not [note for note in report.notes if note.startswith("Warning")]
    assert json.loads(json.dumps(report.json(), allow_nan=False)) == report.json()
    assert max(map(len, report.table().text().splitlines())) <= 100


def test_a_report_repeats_from_its_own_seed():
    first = CASES["conditional-tail"].run()
    assert CASES["conditional-tail"].run(first.seed) == first
    assert CASES["conditional-tail"].run(first.seed + 1).rows != first.rows


def test_a_report_shows_every_kind_of_row_and_note():
    def figures(seed):
        yield row("sampled", Figure(1.23456, 0.012), published=1.3, about=1.2)
        yield row("solved", Figure(6.0), exact=6)
        yield "A remark."
        for _ in range(3):
            warnings.warn("Too few.", vr.VRTWarning, stacklevel=1)

    report = Case("A title", figures).run(7)
    table = report.table()
    assert table.title == "A title, seed 7"
    assert table.rows == [
        ["sampled", "1.235", "0.012", "1.3", "~1.2"],
        ["solved", "6", "", "", "6"],
    ]
    assert table.notes[1:] == ["A remark.", "Warning: Too few. (2 more warnings are not shown.)"]
    assert report.json()["rows"][1] == {
        "label": "solved",
        "value": 6.0,
        "stderr": None,
        "published": None,
        "right": 6.0,
        "approximate": False,
    }


def test_a_variance_comes_with_its_true_error():
    # For normal data it is √(2/n). An error from k values is itself off by a share 1/√(2(k − 1)).
    normal = np.random.default_rng(1).standard_normal(20_000)
    assert variance(normal).stderr == pytest.approx(math.sqrt(2 / 20_000), rel=4 / math.sqrt(98))


def test_runs_are_independent():
    runs = Runs.of(vr.models.exponential_integral(1_000).experiment, "y", 1)
    spread = runs.values.std(ddof=1) / math.sqrt(len(runs.values))
    assert spread == pytest.approx(runs.mean().stderr, rel=4 / math.sqrt(38))


def test_the_batched_regression_is_the_control_variate_estimate():
    experiment = vr.models.exponential_integral(10).experiment
    sample = experiment.sample(1)
    (batched,) = regressed(sample.outputs["y"][None], sample.inputs["u"][None] - 0.5)
    assert vr.control_variates(["u"])(experiment).run(1)["y"].value == pytest.approx(batched)
