import inspect
from xml.etree import ElementTree

import pytest

import vrtkit as vr
from vrtkit.transforms.catalogue import cells
from vrtkit.transforms.catalogue.names import AMBIGUITIES, key

catalogue = vr.catalogue


def test_every_public_technique_has_an_entry_that_calls_it():
    functions = (getattr(vr, name) for name in vr.__all__)
    public = {
        f.__name__
        for f in functions
        if inspect.isfunction(f) and f.__annotations__.get("return") in (vr.Technique, "Technique")
    }
    assert public - {"identity"} == set(catalogue) - {entry.name for entry in cells.ENTRIES}
    for name in public - {"identity"}:
        assert f"technique = vr.{name}(" in catalogue[name].code


def test_every_cell_of_one_or_two_classes_has_a_technique_or_a_reason_and_not_both():
    table = catalogue.table()
    small = [each for each in table if len(each) <= 2]
    assert [each for each in small if bool(table[each]) == (each in cells.REASONS)] == []
    assert list(table.reasons) == [("DR",), ("DR", "DI"), ("DR", "SA"), ("DR", "AI")]
    assert "DI keeps every marginal" in repr(catalogue.table(2))


def test_the_steady_state_techniques_move_no_effort():
    crude = catalogue["batch_means"].experiment
    corrected = {"warm_up": ("AI",), "batch_means": ("EI",), "regenerative": ("AI", "EI")}
    for name, classes in corrected.items():
        assert catalogue[name].classes == classes
        assert "not SA" in catalogue[name].summary
    new = (vr.warm_up(50) >> vr.regenerative("y") >> vr.ai.Admit("y"))(crude)
    assert new.plan == crude.plan
    assert new != vr.regenerative("y")(crude)
    assert new.run(seed=1) == (vr.sa.WarmUp(50) >> vr.sa.Regenerate("y"))(crude).run(seed=1)


@pytest.mark.parametrize("name", catalogue)
def test_an_example_runs_as_printed_and_is_within_four_standard_errors(name):
    entry, printed = catalogue[name], []
    exec(entry.code, names := {"print": printed.append})
    assert names["technique"].classes == entry.classes
    result = printed[0][-1].result
    assert set(result) == set(entry.exact)
    assert not result.warnings
    for statistic, estimate in result.items():
        assert abs(estimate.value - entry.exact[statistic]) < 4 * estimate.stderr


@pytest.mark.parametrize(
    ("given", "name"),
    [
        ("correlated sampling", "common_random_numbers"),
        ("Regression  Sampling", "control_variates"),
        ("control variate", "control_variates"),
        ("Rao-Blackwellisation", "conditional_expectation"),
        ("rao–blackwellization", "conditional_expectation"),
        ("post-stratification", "poststratified"),
        ("randomized quasi Monte Carlo", "sobol"),
        ("Karhunen Loeve expansion", "principal_components"),
        ("vr.warm_up", "warm_up"),
        ("is", "importance_sampling"),
    ],
)
def test_look_up_by_a_common_name(given, name):
    assert (catalogue[given].name, catalogue[given].note) == (name, "")


def test_no_name_is_claimed_twice_and_the_names_in_diagrams_are_found():
    owners = {key(name): each for each in AMBIGUITIES for name in each.names}
    for entry in catalogue.values():
        for name in (entry.name, entry.title, *entry.aliases):
            if name != "conditional_monte_carlo":  # ambiguous in any other spelling
                assert owners.setdefault(key(name), entry.name) == entry.name
            assert vr.catalogue[name] is entry
        assert catalogue[str(entry.technique)].name == entry.name


def test_an_ambiguous_name_brings_a_note_and_its_candidates():
    assert "Trotter and Tukey" in repr(catalogue["conditional Monte Carlo"])
    assert catalogue["CE"].candidates == ("conditional_expectation", "cross_entropy")
    assert all(set(each.candidates) <= set(catalogue) for each in AMBIGUITIES)


def test_an_unknown_name_points_to_the_nearest():
    with pytest.raises(vr.VRTError, match="Did you mean 'antithetic'"):
        catalogue["antitetic"]
    assert "" not in catalogue
    assert catalogue.get(3) is None


def test_the_papers_seven_live_where_its_tables_put_them():
    first, second, fourth = (catalogue.table(order) for order in (1, 2, 4))
    assert {"antithetic", "common_random_numbers"} <= set(first["DI"])
    assert "stratified" in second["SA EI"]
    assert {"conditional_expectation", "control_variates", "poststratified"} <= set(second["AI EI"])
    assert "importance_sampling" in fourth["DR EA EI AI"]
    header, *rows = repr(second).splitlines()[1:]
    assert next(r for r in rows if r.startswith("SA")).index("stratified") == header.index("EI")
    assert "DI" not in second


def test_everyone_lives_in_one_cell_and_the_rest_are_empty():
    table = catalogue.table()
    assert sorted(name for names in table.values() for name in names) == sorted(catalogue)
    assert len(table.empty) == 63 - len({frozenset(e.classes) for e in catalogue.values()})


def test_a_users_technique_is_placed_and_its_name_stays_text():
    mine, name = vr.principal_components("z") >> vr.stratified("z"), '<b>&"\\N 日本'
    place = catalogue.place(mine)
    assert (place.cell, place.residents) == (("EA", "SA", "EI"), ())
    assert "stratified" in place.nearest
    table = catalogue.table(including={name: mine})
    assert table[mine.classes] == (name,)
    assert "<b>" not in table._repr_html_()
    assert catalogue.graph(including={name: mine}).edges["SA EI", "EA SA EI"]["adds"] == ("EA",)
    drawn = ElementTree.fromstring(catalogue.diagram(including={name: mine}).svg)
    assert {name, *catalogue} <= set(drawn.itertext())


def test_a_contrast_splits_the_classes():
    found = catalogue.contrast("STRAT", vr.poststratified("x"))
    assert (found.shared, found.only_a, found.only_b) == (("EI",), ("SA",), ("AI",))
    assert "Only PSTRAT: AI" in repr(found)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: catalogue.table(7), "six classes"),
        (lambda: catalogue.table(0), "order"),
        (lambda: catalogue.table(including=[vr.antithetic()]), "mapping"),
        (lambda: catalogue.table()["DI XX"], "no class named 'XX'"),
        (lambda: catalogue.place(vr.identity()), "no cell"),
        (lambda: catalogue.place(vr.antithetic), r"Did you mean antithetic\("),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(vr.VRTError, match=cause):
        call()
