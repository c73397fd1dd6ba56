"""The exports, as the programs that they are for read them. `.ci/run` installs both."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
from scipy import stats

import vrtkit as vr

pytestmark = pytest.mark.long
ODD = "a_b^<\\$%&#{}~\"'`|é direction LR"
MERMAID = Path(__file__).parents[3] / ".tools" / "mermaid.min.js"


def need(found, what):
    if not found:
        strict = os.environ.get("VRTKIT_REQUIRE_BROWSER") == "1"
        (pytest.fail if strict else pytest.skip)(f"{what} is not installed")


@pytest.fixture(scope="module")
def diagrams():
    """Every technique in general, those with the most symbols applied, and awkward names."""
    found = {name: vr.diagram(entry.technique) for name, entry in vr.catalogue.items()}
    for name in ("importance_sampling", "multilevel", "conditional_monte_carlo", "splitting"):
        entry = vr.catalogue[name]
        found[f"{name}_applied"] = vr.diagram(entry.technique(entry.experiment))
    crude = vr.Experiment({ODD: stats.norm()}, lambda **given: {f"{ODD}!": given[ODD]}, 100)
    odd = (vr.stratified(ODD, 2) >> vr.control_variates([ODD])).named(ODD)
    return found | {"odd": vr.diagram(odd(crude), style="monochrome")}


def test_latex_compiles_every_picture_in_a_paper_and_a_whole_document(diagrams, tmp_path):
    need(shutil.which("pdflatex"), "pdflatex")
    for name, diagram in diagrams.items():
        diagram.save(tmp_path / f"{name}.tikz")
    figures = "\n\n".join(rf"\resizebox{{\linewidth}}{{!}}{{\input{{{n}.tikz}}}}" for n in diagrams)
    head = "\\documentclass{article}\\usepackage{tikz}\\tracinglostchars=3\n\\begin{document}\n"
    (tmp_path / "paper.tex").write_text(f"{head}{figures}\n\\end{{document}}\n")
    diagrams["odd"].save(tmp_path / "alone.tex")
    for name in ("paper", "alone"):
        command = [
            "pdflatex",
            "-interaction=nonstopmode",
            "-halt-on-error",
            "-no-shell-escape",
            name,
        ]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=120, check=False)
        assert done.returncode == 0, done.stdout.decode(errors="replace")[-1500:]
        assert (tmp_path / f"{name}.pdf").read_bytes().startswith(b"%PDF")


def test_mermaid_parses_every_diagram_and_shows_names_as_they_are(diagrams, page, tmp_path):
    need(MERMAID.exists(), MERMAID)
    page.add_script_tag(content=MERMAID.read_text(encoding="utf-8"))
    texts = {n: d.save(tmp_path / "d.mmd").read_text(encoding="utf-8") for n, d in diagrams.items()}
    parse = "text => mermaid.parse(text).then(found => found.diagramType, error => `${error}`)"
    assert {page.evaluate(parse, text) for text in texts.values()} == {"flowchart-v2"}
    assert "error" in page.evaluate(parse, texts["odd"].replace('"]', "", 1)).lower()
    draw = "async text => { document.body.innerHTML = (await mermaid.render('d', text)).svg }"
    page.evaluate(draw, texts["odd"])
    assert ODD in page.inner_text("body")
