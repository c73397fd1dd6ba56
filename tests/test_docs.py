"""The examples in the README, the manual and examples/ run, and print what is shown.

docs/architecture.md, under "The manual", says what each kind of block means.
"""

import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from vrtkit.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(
    r"^```(python|console|latex)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.MULTILINE | re.DOTALL
)
FILE = re.compile(r"[#%] (\w+\.(?:py|tex))\n")
TIME = re.compile(r" in [\d.,]+ (?:µs|ms|s)\b")


def blocks(page):
    return BLOCK.findall(page.read_text(encoding="utf-8"))


def timeless(text):
    return TIME.sub("", text).splitlines()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The reader's own folder. Modules imported from it are forgotten afterwards."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    yield tmp_path
    for path in tmp_path.glob("*.py"):
        sys.modules.pop(path.stem, None)


def follow(page, capsys):
    """Do what a reader would, and yield what the page shows, if anything, and what is printed."""
    names = {"__name__": "__main__"}
    for language, text, shown in blocks(page):
        if named := FILE.match(text):
            Path(named[1]).write_text(text, encoding="utf-8")
        elif language == "python":
            exec(compile(text, str(page), "exec"), names)
        elif language == "console":
            command, _, shown = text.removeprefix("$ vrtkit ").partition("\n")
            assert main(shlex.split(command)) == 0
        yield shown, capsys.readouterr().out


@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=lambda page: page.name)
def test_a_pages_examples_print_what_it_shows(page, folder, capsys):
    outputs = list(follow(page, capsys))
    assert any(printed for _, printed in outputs)
    for shown, printed in outputs:
        if shown or page.name in ("README.md", "tutorial.md"):  # these two show all their output
            assert timeless(shown) == timeless(printed)
    if page.name == "tutorial.md":
        check_the_tutorials_figures(folder)


def check_the_tutorials_figures(folder):
    made, kept = folder / "long-first.svg", ROOT / "docs/images/long-first.svg"
    assert made.read_text(encoding="utf-8") == kept.read_text(encoding="utf-8")
    if not (shutil.which("pdflatex") or os.environ.get("CI")):
        pytest.skip("The examples ran, but there is no pdflatex for the paper.")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    log = subprocess.run(command, capture_output=True, errors="replace", timeout=60).stdout
    assert "Output written on paper.pdf (1 page" in log, log
    assert "Overfull" not in log


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_an_example_runs(path, folder, capsys):
    runpy.run_path(str(path), run_name="__main__")
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [link for link in links if not (page.parent / link).exists()] == []
