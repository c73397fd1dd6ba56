"""Data as people really hold them: masked, timed, typed by hand, or in polars."""

import datetime
import io

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import vrtkit as vr

MASKED = np.ma.masked_equal([1, 2, -999, 3], -999)
DURATIONS = pd.to_timedelta([1, 2], unit="h")


@pytest.mark.parametrize(
    "take", [vr.Empirical, vr.Trace, lambda x: vr.Empirical([1, 2, 3, 4], weights=x)]
)
@pytest.mark.parametrize(
    "values", [MASKED, pl.Series([1, 2, None, 3]), pd.Series([1, 2, pd.NA, 3]), [1, 2, None, 3]]
)
def test_a_missing_value_is_refused_with_its_index(take, values):
    with pytest.raises(vr.DefinitionError, match=r"missing.*\[2\]"):
        take(values)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: vr.Empirical([MASKED, MASKED]), r"missing.*\[0, 2\]"),
        (lambda: vr.Empirical(["a", np.nan]), r"missing.*\[1\]"),
        (lambda: vr.Empirical(pd.Series(["1.5", "n/a"])), r"'n/a' at index \[1\]"),
        (lambda: vr.Empirical(pd.DataFrame({"a": [1], "b": ["x"]})), "column 'b'"),
        (lambda: vr.Empirical([1, 2], weights=[1, -1]), "negative"),
        (lambda: vr.Input(stats.norm(MASKED)), "loc is missing"),
        (lambda: vr.Experiment({"u": vr.Stream()}, lambda u: vr.Tally(MASKED), 5).run(), "NaN"),
        (
            lambda: vr.Experiment({"u": stats.norm()}, lambda u: MASKED, 5, vectorized=False).run(),
            "NaN",
        ),
        (
            lambda: vr.from_program(
                lambda: pd.Series(np.random.default_rng().integers(2, size=50)).value_counts(), 50
            ).run(),
            "changed the index",
        ),
        (lambda: vr.from_table({"a": MASKED}).run(), "'a' has a missing value in row 2"),
    ],
)
def test_bad_data_are_named_wherever_they_are_taken(make, message):
    with pytest.raises(vr.VRTError, match=message):
        make()


@pytest.mark.parametrize("take", [vr.Empirical, vr.Trace, vr.Tally])
@pytest.mark.parametrize(
    "values",
    [
        pd.DataFrame({"n": [1, 2], "wait": DURATIONS}),
        pd.Series(pd.date_range("2020", periods=2, tz="UTC")),
        pl.DataFrame({"n": [1], "day": [datetime.date(2020, 1, 1)]}),
        [datetime.timedelta(1)],
    ],
)
def test_times_ask_for_a_unit(take, values):
    with pytest.raises(vr.DefinitionError, match="no unit"):
        take(values)


def table(text, **options):
    return pd.read_csv(
        io.StringIO(text), sep=";", index_col=0, keep_default_na=False, na_values=[""], **options
    )


@pytest.mark.parametrize(
    ("runs", "message"),
    [
        (table("run;a;b;who\nr1;1;2;x\nr2;2;n/a;y\nr3;4;5;z"), "'b' has 'n/a' in row 'r2'"),
        (table("run;a;b\nr1;1;2,5\nr2;2;3,5"), "'b' has '2,5' in row 'r1'.*decimal commas"),
        (table("run;a;b\nr1;1;00:01:10\nr2;2;00:02:00"), "'b' has '00:01:10'.*unit"),
        (pd.DataFrame({"a": [1, 2], "b": [True, None]}), "'b' has a missing value in row 1"),
        (pd.DataFrame({"a": [1, 2], "b": DURATIONS}), "'b' holds dates or durations.*unit"),
        (pl.DataFrame({"a": [1, 2], "b": ["3", "?"]}), r"'b' has '\?' in row 1"),
    ],
)
def test_a_column_that_is_nearly_numbers_never_vanishes_in_silence(runs, message):
    with pytest.warns(vr.VRTWarning, match=message):
        assert vr.from_table(runs).statistics.names == ("a",)
    with pytest.raises(vr.ModelError, match=message):
        vr.from_table(runs, {"b": vr.Mean("b")}).run()
    assert vr.from_table(runs, {"a": vr.Mean("a")}).statistics.names == ("a",)


def test_empty_rows_are_skipped_and_a_missing_cell_has_its_rows_label():
    assert vr.from_table(table("run;a;b\nr1;1;2\n;;\nr2;3;5\n;;")).run()["b"].value == 3.5
    with pytest.raises(vr.ModelError, match="column 'b' has a missing value in row 'r3'"):
        vr.from_table(table("run;a;b\nr1;1;2\n;;\nr3;3;\nr4;1;1")).run()


def test_polars_works_as_pandas_does():
    def run(kind):
        return vr.Experiment({"x": stats.expon()}, lambda x: kind({"a": x, "b": 2 * x}), 500).run(
            seed=1
        )

    assert run(pl.DataFrame) == run(pd.DataFrame)
    runs = {"a": [1, 2, 4], "who": list("xyz")}
    assert vr.from_table(pl.DataFrame(runs)).run(seed=1) == vr.from_table(pd.DataFrame(runs)).run(
        seed=1
    )


def test_an_index_that_seems_to_matter_is_not_ignored_in_silence():
    with pytest.warns(vr.VRTWarning, match="value_counts"):
        vr.Empirical(pd.Series([10, 20, 20]).value_counts())
    with pytest.raises(vr.DefinitionError, match="different indexes"):
        vr.Empirical(pd.Series([1, 2]), weights=pd.Series([9, 1], index=[1, 0]))


def test_weights_that_are_labelled_by_the_values_are_matched_to_them():
    data = pd.Series(list("abbb"))
    assert vr.Empirical(data.unique(), weights=data.value_counts()).weights.tolist() == [0.25, 0.75]


def test_empty_columns_and_identifiers_are_left_out():
    runs = table("run;a;id;\nr1;1;1_1;\nr2;2;1_2;")
    assert vr.from_table(runs).statistics.names == ("a",)


def test_two_columns_of_a_sorted_table_stay_aligned():
    counts = pd.DataFrame({"k": [2, 0, 1], "w": [8, 1, 1]}).sort_values("k")
    law = vr.Empirical(counts.k, weights=counts.w)
    assert law.values @ law.weights == pytest.approx(1.7)


def test_padded_identifiers_are_not_numbers():
    assert vr.from_table({"id": ["001", "002", "010"], "a": [1, 2, 4]}).statistics.names == ("a",)


def test_a_series_takes_numbers_written_as_text():
    assert vr.Tally(["1", "2.5"]).values.tolist() == [1, 2.5]


@pytest.mark.parametrize(
    ("log", "message"),
    [
        (lambda x: pd.Series([1, 2], index=[x, 0]), "changed the index"),
        (lambda x: [], "no elements"),
    ],
)
def test_an_unusable_output_matters_only_if_it_is_read(log, message):
    def run(read):
        model, wanted = lambda x: {"y": x, "log": log(x)}, {"m": vr.Mean(read)}
        return vr.Experiment({"x": stats.norm()}, model, 60, wanted, vectorized=False).run(seed=1)

    assert run("y").replications == 60
    with pytest.raises(vr.VRTError, match=message):
        run("log")


def test_none_outside_the_condition_is_not_needed():
    def mean(blank):
        def model(x):
            return {"w": x if x > 0 else blank, "c": x > 0}

        wanted = {"m": vr.Mean("w", given=vr.Probability("c", above=0.5))}
        return vr.Experiment({"x": stats.norm()}, model, 500, wanted, vectorized=False).run(seed=1)

    assert mean(None)["m"] == mean(0.0)["m"]
