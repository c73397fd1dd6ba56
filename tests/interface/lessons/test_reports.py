import numpy as np
import pytest
from scipy import stats

import vrtkit as vr
from vrtkit.diagrams.html.pictures import Picture

ODD = '<script>alert("1")</script> & {{ 7*7 }} $\\N$ 日本'
CRUDE = vr.Experiment({"x": stats.norm()}, lambda x: {ODD: np.exp(x / 2)}, plan=1000)


@pytest.fixture
def unplotted(monkeypatch):
    """Plots take most of a report's time, so this only keeps their arguments, by plot."""
    asked = {}

    def of_plot(plot, *arguments, **_):
        asked[plot.__name__] = arguments
        return Picture("data:,", 1, 1)

    monkeypatch.setattr("vrtkit.lessons.reports.of_plot", of_plot)
    return asked


def test_a_report_in_a_browser_has_every_plot_and_keeps_names_as_text(page, visit, tmp_path):
    technique = vr.importance_sampling({"x": stats.norm(0.3)}) >> vr.stratified("x", 4)
    technique >>= vr.antithetic() >> vr.control_variates(["x"])
    report = vr.report(CRUDE, {ODD: technique}, seed=1)
    visit(report.save(tmp_path / "report.html"))
    assert page.title() == page.inner_text("h1") == f"Variance reduction for {ODD}"
    assert page.locator("tbody tr").nth(1).locator("td").first.inner_text() == ODD
    assert page.locator("script").count() == 0
    assert page.locator("img").count() == 2 + 1 + 4
    page.keyboard.press("Tab")
    assert page.evaluate("document.activeElement.querySelector('table') !== null")


@pytest.mark.usefixtures("unplotted")
def test_what_is_compared_when_no_technique_is_given():
    assert list(vr.report(CRUDE, seed=1).comparison) == ["AV", "LHS"]
    assert "CRN" in vr.report(vr.difference(CRUDE, CRUDE), seed=1).comparison
    better = vr.stratified("x")(CRUDE)
    report = vr.report(better, seed=1)
    assert report.comparison.crude == CRUDE.run(seed=1)
    assert report.comparison["STRAT"].result == better.run(seed=1)
    assert "<script>" not in report.html + report._repr_html_()


def test_a_technique_named_crude_does_not_hide_the_crude_experiment(unplotted):
    vr.report(CRUDE, {"crude": vr.antithetic()}, seed=1)
    runs, _ = unplotted["convergence"]
    assert [len(each.steps) for each in runs.values()] == [0, 1]


def test_a_report_says_so_if_nothing_could_be_tried(unplotted):
    report = vr.report(vr.from_table({"y": np.sin(np.arange(100))}), seed=1)
    assert "none of those that need no knowledge applies" in report.html
    assert unplotted == {}


@pytest.mark.usefixtures("unplotted")
def test_bad_input_names_its_cause(tmp_path):
    with pytest.raises(vr.DefinitionError, match="Experiment first"):
        vr.report(vr.antithetic())
    with pytest.raises(vr.DefinitionError, match="no statistic named 'z'"):
        vr.report(CRUDE, statistic="z")
    with pytest.raises(vr.StorageError, match="no folder"):
        vr.report(CRUDE, [], seed=1).save(tmp_path / "missing" / "report.html")


@pytest.mark.usefixtures("unplotted")
def test_a_report_opens_with_the_estimate_and_what_to_do():
    def opening(crude, techniques):
        report = vr.report(crude, techniques, seed=1)
        assert report.html.index('id="verdict"') < report.html.index("<table")
        return report.comparison, report.html.split('id="verdict"')[1].split("</div>")[0]

    crude = vr.Experiment({"u": stats.uniform()}, lambda u: (u - 0.5) ** 2, plan=4096)
    comparison, said = opening(crude, {"AV": vr.antithetic(), "nets": vr.sobol()})
    assert "Use nets: it divides the variance by" in said
    stated = float(said.split("y is ")[1].split(",")[0])
    assert (
        abs(stated - comparison["nets"].result["y"].value) < comparison["nets"].result["y"].stderr
    )
    assert "95% interval from 0.083" in said
    assert "Keep the crude experiment, or" in opening(crude, [vr.antithetic()])[1]
    wrong = vr.indirect_estimation("y", via=lambda y: y + 1)
    assert "check what wrong assumes" in opening(crude, {"wrong": wrong})[1]
    rare = vr.Experiment({"x": stats.norm()}, lambda x: np.maximum(x - 5, 0), plan=2000)
    tilted = {"IS": vr.importance_sampling({"x": stats.norm(5)})}
    assert "Use IS" in opening(rare, tilted)[1]
    wild = vr.Experiment({"x": stats.lognorm(3), "e": stats.norm()}, lambda x, e: x + e, plan=2000)
    tamed = {"CE": vr.conditional_expectation("y", lambda e: np.exp(4.5) + e)}
    assert "Use CE: its interval can be trusted" in opening(wild, tamed)[1]
    assert "Do not rely on this yet" in opening(rare, [vr.antithetic()])[1]
