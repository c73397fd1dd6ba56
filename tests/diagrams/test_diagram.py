import re
import zlib
from itertools import combinations
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import pytest
from scipy import stats

import vrtkit as vr
from vrtkit.diagrams.palette import COLOURS

IS = vr.importance_sampling({"x": stats.norm(1)})
ODD = ["a:b", "<b>&amp;", 'say "hi"', "back\\slash\\N", "待ち時間", "it's {x|y}", "$x^2$", "a_b"]


def crude(name="x"):
    return vr.Experiment({name: stats.norm()}, lambda **inputs: inputs[name], 100)


def texts(diagram):
    tree = ElementTree.fromstring(diagram.svg)
    return " ".join("".join(e.itertext()) for e in tree.iter("{http://www.w3.org/2000/svg}text"))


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
def test_formats_need_no_system_graphviz(suffix, start, tmp_path, monkeypatch, capfd):
    monkeypatch.setenv("PATH", "")
    assert vr.diagram(IS).save(tmp_path / f"is.{suffix}").read_bytes().startswith(start)
    assert capfd.readouterr().err == ""


def test_a_pdf_is_no_larger_than_its_picture(tmp_path):
    drawn = vr.diagram(IS)
    content = drawn.save(tmp_path / "is.pdf").read_bytes()
    for stream in re.findall(rb"/ObjStm.*?stream\r?\n(.*?)endstream", content, re.DOTALL):
        content += zlib.decompressobj().decompress(stream)
    size = re.search(rb"/MediaBox \[ *0 0 ([\d.]+) ([\d.]+)", content).groups()
    assert list(map(float, size)) == pytest.approx([drawn._page.width, drawn._page.height], abs=10)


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


def last(subject, lane):
    nodes = vr.decomposition(subject).nodes.values()
    return [n["label"] for n in nodes if (n["kind"], n["lane"]) == ("definition", lane)][-1]


@pytest.mark.parametrize(
    ("technique", "lane", "general", "applied"),
    [
        (vr.identity(), "Statistics", "= (1/n) Σ_i Y_i", "Z_y = (1/n) Σ_i y_i"),
        (vr.antithetic(), "Inputs", "U_2i = 1 − U_(2i−1)", "U_2i = 1 − U_(2i−1)"),
        (vr.control_variates(["x"]), "Statistics", "Y_i − b(mean(C) − μ)", "y_i − b(mean(x) − 0)"),
        (vr.stratified("x"), "Outputs", "n_j = n p_j", "n_j = n p_j in 10 strata of x"),
        (vr.stratified("x"), "Statistics", "(p_j/n_j) Σ_(i∈j) Y_i", "(p_j/n_j) Σ_(i∈j) y_i"),
        (vr.poststratified("x"), "Statistics", "(p_j/N_j) Σ_(i∈j) Y_i", "(p_j/N_j) Σ_(i∈j) y_i"),
        (vr.conditional_expectation("y", lambda x: x), "Statistics", "E[Y_i | V_i]", "y_i | x_i]"),
        (IS, "Inputs", "~ F′", "x_i ~ norm(loc=1)"),
        (IS, "Outputs", "W_i = f(X_i)/f′(X_i)", "W_i = f(x_i) / f′(x_i)"),
        (
            IS >> vr.control_variates(["x"]),
            "Statistics",
            "Y_i W_i − b(mean(CW) − μ)",
            "y_i W_i − b(mean(x W) − 0)",
        ),
    ],
)
def test_rectangles_hold_the_formulas(technique, lane, general, applied):
    assert general in last(technique, lane)
    assert applied in last(technique(crude()), lane)


def test_a_second_system_is_a_rival_or_a_control():
    assert "(Y_i1 − Y_i2)" in last(vr.common_random_numbers(), "Statistics")
    assert "Y_i1 − b(" in last(vr.external_controls({"simple.y": 1}), "Statistics")


def test_a_subclass_is_shown_in_its_own_words():
    class Mine(vr.di.Antithetic):
        def describe(self):
            return "my_pairs^2"

    assert "my_pairs^2" in texts(vr.diagram(Mine()))


def test_graphviz_shows_names_as_text():
    source = vr.diagram(vr.di.Antithetic().using(*map(vr.known, ODD[:4]))).source
    shown = texts(vr.Diagram(source))
    assert [name for name in ODD[:4] if name not in shown] == []


@pytest.mark.parametrize(
    ("suffix", "name", "script"),
    [
        ("tex", r"a\_b\textasciicircum{}\textless{}\textbackslash{}$\$$\%", "U_{2i}"),
        ("tikz", r"a\_b\textasciicircum{}\textless{}\textbackslash{}$\$$\%", "U_{2i}"),
        ("mmd", "a#95;b#94;#60;#92;#36;#37;", "<sub>2</sub>"),
    ],
)
def test_exports_escape_names_and_keep_scripts(suffix, name, script, tmp_path):
    path = vr.diagram(vr.antithetic("a_b^<\\$%")).save(tmp_path / f"av.{suffix}")
    text = path.read_text(encoding="utf-8")
    assert name in text
    assert script in text
    assert ("documentclass" in text) == (suffix == "tex")


def test_tikz_makes_no_ligatures_and_spells_greek(tmp_path):
    path = vr.diagram(vr.antithetic("Δt!`a--b''")).save(tmp_path / "av.tikz")
    lines = path.read_text(encoding="ascii").splitlines()
    text = next(line for line in lines if r"$\Delta $t" in line)
    assert [pair for pair in ("!`", "--", "''") if pair in text] == []


def test_styles():
    assert all(COLOURS[kind] in vr.diagram(IS).svg for kind in IS.classes)
    grey = re.findall(r"#(\w\w)(\w\w)(\w\w)", vr.diagram(IS, style="monochrome").svg)
    assert {len(set(channels)) for channels in grey} == {1}
    with pytest.raises(vr.DefinitionError, match="monochrome"):
        vr.diagram(IS, style="mono")


def test_ten_steps_on_fifty_inputs_fit_a_page():
    inputs = {f"x{i}": stats.expon(scale=1 + i) for i in range(50)}
    technique = (
        vr.importance_sampling({"x3": stats.expon(scale=5)})
        >> vr.antithetic()
        >> vr.stratified("x1")
        >> vr.control_variates(list(inputs)[10:40])
        >> vr.latin_hypercube(["x7"])
    )
    drawn = vr.diagram(technique(vr.Experiment(inputs, lambda **x: sum(x.values()), 100_000)))
    assert max(drawn._page.width, drawn._page.height) < 1100
    assert "expon(scale=5)" in texts(drawn)
    for a, b in combinations([s for s in drawn._page.shapes if s.kind != "band"], 2):
        apart = 2 * abs(a.x - b.x) >= a.width + b.width or 2 * abs(a.y - b.y) >= a.height + b.height
        assert apart, (a.name, b.name)


def test_the_manuals_picture_is_current(tmp_path, monkeypatch):
    docs = Path(__file__).parents[2] / "docs"
    page = (docs / "diagrams.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], {})
    made, kept = tmp_path / "queue.svg", docs / "images" / "queue.svg"
    assert made.read_text(encoding="utf-8") == kept.read_text(encoding="utf-8")


def test_a_name_that_is_a_mermaid_statement_stays_a_label(tmp_path):
    crude = vr.Experiment({"x": stats.norm()}, lambda x: {"direction LR": x}, 10)
    lines = vr.diagram(vr.antithetic()(crude)).save(tmp_path / "d.mmd").read_text().splitlines()
    assert {line.strip() for line in lines if "direction" in line} == {"direction LR"}
    assert any("directio#110; LR" in line for line in lines)
