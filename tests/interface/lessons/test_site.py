"""The course. It is slow to build, so two tests share it, and each makes several checks."""

import html
import re

import pytest

import vrtkit as vr
from vrtkit.cli import main
from vrtkit.lessons import site

OLD = '<!doctype html><meta name="generator" content="vrtkit learn">'


@pytest.fixture(scope="module")
def course(tmp_path_factory, timed_once):
    folder = tmp_path_factory.mktemp("course")
    (folder / "notes.txt").write_text("mine")
    (folder / "index.html").write_text(OLD)
    assert main(["learn", "-o", str(folder)]) == 0
    return folder


@pytest.mark.parametrize("name", ["index.html", "figures.html"])
def test_someone_elses_file_stops_the_build(name, tmp_path, capsys):
    (tmp_path / name).write_text("mine")
    assert main(["learn", "-o", str(tmp_path)]) == 1
    assert name in capsys.readouterr().err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "mine"}
    assert main(["learn", "-o", str(tmp_path / name)]) == 1
    assert "not a folder" in capsys.readouterr().err


def test_the_pages_are_whole_and_the_last_lesson_reduces_variance(course):
    assert (course / "notes.txt").read_text() == "mine"
    pages = {path.stem: path.read_text(encoding="utf-8") for path in course.glob("*.html")}
    assert set(pages) == set(site.PAGES)
    for name, text in pages.items():
        assert text.startswith('<!doctype html>\n<html lang="en">')
        for target, anchor in re.findall(r'href="(?!data:)([^"#]*)#?([^"]*)"', text):
            assert not anchor or f'id="{anchor}"' in pages[target.removesuffix(".html") or name]
            assert not target or (course / target).is_file()
    assert len(site.LESSONS) == 7 + 6 + 1
    for name in site.LESSONS:
        body = pages[name].partition("<main")[2]
        assert body.index("<pre") < body.index("<table") < body.index("<h2"), name
        assert "<code>vr.plots." in body, name
        assert "<code>vr.diagram(" in body, name
    assert pages["figures"].count("<img") == 8

    names = {}
    for block in re.findall(r'class="run">\s*<pre[^>]*><code>(.*?)</code>', pages["compose"], re.S):
        exec(html.unescape(block), names)
    assert vr.catalogue.place(names["mine"]).residents == ()
    gain, exact = names["comparison"]["mine"]["price"], vr.models.asian_call(dates=16).exact
    assert gain.ratio_interval[0] > 10
    assert abs(gain.estimate.value - exact["arithmetic"]) < 4 * gain.estimate.stderr
    assert f"divided by {gain.variance_ratio:.3g}" in pages["compose"]


def test_the_course_in_a_browser(page, visit, course):
    for name in site.PAGES:
        visit(course / f"{name}.html")
    for name, use in [
        ("explorer", explore),
        ("exercises", answer),
        ("exercises", answer_by_keyboard),
        ("compose", compose),
        ("figures", enlarge),
    ]:
        visit(course / f"{name}.html")
        use(page)


def explore(page):
    def shown():
        return set(page.locator(".technique:visible").evaluate_all("all => all.map(e => e.id)"))

    assert shown() == set(vr.catalogue)
    assert page.locator(".cells li:visible").count() == 63
    page.check("[value=EA]")
    page.check("[value=AI]")
    assert shown() == {name for name, e in vr.catalogue.items() if {"EA", "AI"} <= set(e.classes)}
    assert page.locator(".cells li:visible").count() == 2**4
    page.check("[name=empty]")
    empty = [cell for cell in vr.catalogue.table().empty if {"EA", "AI"} <= set(cell)]
    assert page.locator(".cells li:visible").count() == len(empty)
    page.reload()
    for box in page.locator("#filter :checked").all():
        box.uncheck()
    for typed in ("Rao-Blackwellization", "IS", "the cross-entropy method", "CE"):
        page.fill("[type=search]", typed)
        assert shown() == {vr.catalogue[typed].name, *vr.catalogue[typed].candidates}
    assert page.inner_text(".ambiguous:visible") == vr.catalogue["CE"].note


def answer(page):
    form = page.locator(".exercise", has_text="regression on the demand")
    feedback = form.get_by_role("status")
    for ticks, said in [
        (["EI"], "Not yet. Look again at what the statistics may read"),
        (["AI", "DR"], "Not yet. DR would change"),
        (["DR"], "Right."),
    ]:
        for kind in ticks:
            form.locator(f"[value={kind}]").click()
        form.get_by_role("button").click()
        assert feedback.inner_text().startswith(said)


def answer_by_keyboard(page):
    # The skip link, then the first exercise's second box, which is DI.
    for key in ("Tab", "Enter", "Tab", "Tab", "Space", *["Tab"] * 5, "Enter"):
        page.keyboard.press(key)
    assert page.locator(".feedback").first.inner_text().startswith("Right.")


def compose(page):
    for part, said in [
        ("pairs", "DI is taken"),
        ("rebuild", "about the same without rebuild"),
        ("strata", "you have filled the cell"),
    ]:
        page.check(f"[value={part}]")
        assert said in page.inner_text(".feedback")
    assert "mine = rebuild >> strata >> pairs" in page.inner_text(".outcome:visible")


def enlarge(page):
    figure = page.locator("figure").last
    small = figure.locator("img").bounding_box()["width"]
    figure.get_by_label("Full size").check()
    assert figure.locator("img").bounding_box()["width"] > 360 > small
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
