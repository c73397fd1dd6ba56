from collections import Counter

import pytest

import vrtkit as vr
from vrtkit.taxonomy.cells import CELLS, cell, relations


def test_there_is_a_cell_for_every_non_empty_set_of_classes():
    assert len(set(map(frozenset, CELLS))) == 63
    assert Counter(map(len, CELLS)) == {1: 6, 2: 15, 3: 20, 4: 15, 5: 6, 6: 1}


def test_order_and_repeats_do_not_count():
    assert cell(["AI", "DR", "AI"]) == cell("DR, AI") == ("DR", "AI")
    with pytest.raises(vr.DefinitionError, match="no class named 'XX'"):
        cell("DR XX")


def test_an_edge_skips_empty_cells_but_no_occupied_one():
    homes = {"DI": ["a"], "DI EA": [], "DI EA SA": ["b"], "DI EA SA EI": ["c"], "AI": ["d"]}
    graph = relations({cell(classes): names for classes, names in homes.items()})
    assert set(graph) == set(homes) - {"DI EA"}
    assert {(a, b): adds for a, b, adds in graph.edges(data="adds")} == {
        ("DI", "DI EA SA"): ("EA", "SA"),
        ("DI EA SA", "DI EA SA EI"): ("EI",),
    }
