import re
from xml.etree import ElementTree

import networkx as nx
import pytest
from scipy import stats

import vrtkit as vr

IS = vr.importance_sampling({"x": stats.norm(1)})
ODD = ["a:b", "<b>&amp;", 'say "hi"', "back\\slash\\N", "待ち時間", "it's {x|y}", "$x^2$"]


def crude(name="x"):
    return vr.Experiment({name: stats.norm()}, lambda **inputs: inputs[name], 100)


def texts(diagram):
    tree = ElementTree.fromstring(diagram._repr_svg_())
    return "".join(each.text or "" for each in tree.iter("{http://www.w3.org/2000/svg}text"))


@pytest.mark.parametrize("subject", [IS, IS(crude())], ids=["technique", "experiment"])
def test_the_graph_alternates_definitions_and_classes(subject):
    graph = vr.decomposition(subject)
    assert nx.is_directed_acyclic_graph(graph)
    steps = [node for node, kind in graph.nodes(data="kind") if kind == "transformation"]
    assert [graph.nodes[node]["label"] for node in steps] == ["DR", "EA", "AI", "EI"]
    for node in steps:
        assert [graph.nodes[after]["kind"] for after in graph.successors(node)] == ["definition"]
        before = [graph.nodes[each]["kind"] for each in graph.predecessors(node)]
        assert before.count("definition") == 1
    facts = [data["certain"] for data in graph.nodes.values() if data["kind"] == "knowledge"]
    assert facts == [False, True]


def test_the_papers_symbols():
    source = vr.diagram(IS).source
    assert len(re.findall(r"shape=circle", source)) == 4
    assert len(re.findall(r"shape=trapezium", source)) == 2
    assert source.count("dashed") == 1


@pytest.mark.parametrize(
    ("suffix", "start"),
    [("svg", b"<?xml"), ("png", b"\x89PNG"), ("pdf", b"%PDF"), ("dot", b"digraph")],
)
def test_formats_need_no_system_graphviz(suffix, start, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert vr.diagram(IS).save(tmp_path / f"is.{suffix}").read_bytes().startswith(start)


def test_an_unknown_format_leaves_the_file_alone(tmp_path):
    path = tmp_path / "notes.txt"
    path.write_text("mine")
    with pytest.raises(vr.DefinitionError, match=r"\.svg"):
        vr.diagram(IS).save(path)
    assert path.read_text() == "mine"


@pytest.mark.parametrize("name", ODD)
def test_names_stay_text(name):
    technique = vr.di.Antithetic().using(vr.known(name)).named(name)
    assert texts(vr.diagram(technique(crude(name)))).count(name) >= 5


def test_control_characters_are_spelt_out():
    assert "bell\\x07" in texts(vr.diagram(crude("bell\a")))
