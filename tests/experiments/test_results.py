"""What a run returns, and how it prints."""

import pickle
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import stats

import vrtkit as vr

ODD = ["a:b", "<b>&amp;", '"it\'s"', "back\\slash\\n", "[bold]x[/]", "$x_{1}$", "待ち時間", "تأخير"]


def run(model=lambda x: x, plan=1000, technique=None):
    return (technique or vr.identity())(vr.Experiment({"x": stats.norm()}, model, plan)).run(seed=7)


def cells(shown):
    return [cell.text for cell in ElementTree.fromstring(shown._repr_html_()).iter("td")]


@pytest.mark.parametrize("confidence", [0.5, 0.95, 0.999])
def test_an_interval_is_students(confidence):
    estimate = run(plan=10)["y"]
    exact = stats.t(9, estimate.value, estimate.stderr).interval(confidence)
    assert estimate.interval(confidence) == pytest.approx(exact)


def test_simultaneous_intervals_are_bonferronis():
    result = run(lambda x: {"a": x, "b": x**2})
    for name, interval in result.intervals(0.9).items():
        assert interval == pytest.approx(result[name].interval(0.95))


@pytest.mark.parametrize("confidence", [0, 1, 95, "0.95"])
def test_a_bad_confidence(confidence):
    with pytest.raises(vr.DefinitionError, match="confidence"):
        run()["y"].interval(confidence)


def test_a_missing_name_points_to_the_nearest():
    result = run(lambda x: {"delay": x})
    assert "dealy" not in result
    with pytest.raises(vr.VRTError, match="Did you mean 'delay'"):
        result["dealy"]


def test_a_result_survives_pickling():
    result = run()
    assert pickle.loads(pickle.dumps(result)) == result


@pytest.mark.parametrize(("offset", "scale"), [(0, 1), (1e9, 1), (0, 1e-12), (-5e6, 1e5)])
def test_the_printed_figures_resolve_the_error(offset, scale):
    result = run(lambda x: offset + scale * x)
    title, _, _, row = str(result).splitlines()
    estimate = result["y"]
    assert re.fullmatch(r"1,000 replications in .*s, seed 7", title)
    assert [float(each) for each in re.findall(r"-?\d[\d.e+-]*", row)] == pytest.approx(
        [estimate.value, estimate.stderr, *estimate.interval()], abs=0.06 * estimate.stderr, rel=0
    )


def test_pilots_and_the_effective_size_are_printed():
    result = run(lambda x: x > 2, 20_000, vr.cross_entropy())
    for shown in (str(result), result._repr_html_()):
        assert f"{result.pilot_replications:,} in pilots" in shown
        assert f"{result['y'].effective_sample_size:,.0f}" in shown


def test_a_warning_is_issued_at_the_callers_line_and_kept_and_printed():
    with pytest.warns(vr.VRTWarning) as caught:
        result = run(lambda x: {"fine": x, "<rare>": x > 9})
    assert [(each.filename, str(each.message)) for each in caught] == [(__file__, *result.warnings)]
    assert [estimate.reliable for estimate in result.values()] == [True, False]
    assert "Warning: '<rare>' had no hits" in str(result)
    assert "&lt;rare&gt;&#x27; had no hits" in result._repr_html_()


def test_odd_names_are_shown_literally():
    result = run(lambda x: dict.fromkeys(ODD, x))
    assert [line.split("  ")[0] for line in str(result).splitlines()[3:]] == ODD
    assert cells(result)[::4] == ODD


def test_control_characters_are_spelt_out():
    result = run(lambda x: {"\x1b[2J\n": x})
    assert str(result).splitlines()[3].startswith(r"\x1b[2J\n ")
    assert cells(result)[0] == r"\x1b[2J\n"


def test_an_undefined_estimate_prints():
    asked = {"z": vr.Ratio("x", "y")}
    with pytest.warns(vr.VRTWarning, match="'z' is undefined"):
        result = vr.Experiment({"x": stats.norm()}, lambda x: np.zeros_like(x), 100, asked).run(1)
    assert "[-inf, inf]" in str(result)
