"""The course. It is slow to build, so its tests are in one file and share one build.

Each lab computes in the page, and shows the Python that does the same. That Python is run here, and
the two must agree: to rounding where they can share their random numbers, and otherwise within four
standard errors.
"""

import base64
import json
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import vrtkit as vr
from vrtkit.cli import main
from vrtkit.lessons import outline

OLD = '<!doctype html><meta name="generator" content="vrtkit learn">'
NOTEBOOK = Path(__file__).parents[3] / "examples" / "own_technique.ipynb"

# What each lesson's text says of its lab: the variance ratio at the start and after the prediction,
# as a figure or as a verdict. Last come any settings that neither those two nor the backfire reach.
LABS = {
    "foundations": (1, 4),
    "antithetic": (8, 2.4),
    "common_random_numbers": (31, 1),
    "synchronisation": (71, 1.1, {"wiring": "arrivals", "load": 0.5}),
    "control_variates": (5, 1, {"known": 0.6}),
    "stratified": (2.5, 20, {"strata": 5, "lean": 2}),
    "poststratified": (3.4, 19),
    "conditional_expectation": (3.4, 23),
    "indirect_estimation": (2, 1.3),
    "importance_sampling": (7, 6.4),
    "dr": (5, "biased"),
    "di": (1.06, 8),
    "ea": (2, 61),
    "sa": (4, 7.3, {"busy": 60, "repair": False}),
    "ei": (21, 2.5, {"formula": "difference"}, {"formula": "regression"}),
    "ai": (2, 1.4),
    "point_sets": (2700, 1, {"set": "lattice"}),
    "splitting": (1, 3),
    "multilevel": (6.3, 2.8, {"steps": "4"}),
    "compose": (1, 12.4, {"angle": 60, "pairs": True}),
    "own_technique": (15, 20, {"members": 1, "top": 75}),
}
MEASURE = """([changes, repeats]) => {
    const s = { ...defaults(lab), ...changes };
    const { runs, crude, better, ...found } = measure(lab, s, 2, repeats);
    const brief = ({ estimates, ...rest }) => rest;
    const code = script(lab, s, lab.single ? 1 : repeats);
    return { ...found, s, code, single: !!lab.single, crude: brief(crude), better: brief(better) };
}"""
REPLAY = """([s, uniforms]) => {
    const { estimate, stderr } = lab.run(s, () => uniforms.shift());
    return [estimate, stderr];
}"""
# Answers a question with these options, and gives the verdict and the feedback.
ANSWER = """const answer = (form, ticks) => {
    form.querySelectorAll("input").forEach((box, index) => (box.checked = ticks(box, index)));
    form.requestSubmit();
    const said = form.querySelector(".feedback");
    return [said.dataset.state, said.textContent];
};"""


@pytest.fixture(scope="module")
def course(tmp_path_factory, timed_once):
    folder = tmp_path_factory.mktemp("course")
    (folder / "notes.txt").write_text("mine")
    (folder / "index.html").write_text(OLD)
    assert main(["learn", "-o", str(folder)]) == 0
    return folder


@pytest.fixture(scope="module")
def texts(course):
    return {path.stem: path.read_text(encoding="utf-8") for path in course.glob("*.html")}


def offered(text):
    links = re.findall(r'download="([^"]+)" href="data:[^,]*,([^"]+)"', text)
    return {name: base64.b64decode(content).decode() for name, content in links}


@pytest.mark.parametrize("name", ["index.html", "figures.html"])
def test_someone_elses_file_stops_the_build(name, tmp_path, capsys):
    (tmp_path / name).write_text("mine")
    assert main(["learn", "-o", str(tmp_path)]) == 1
    assert name in capsys.readouterr().err
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {name: "mine"}
    assert main(["learn", "-o", str(tmp_path / name)]) == 1
    assert "not a folder" in capsys.readouterr().err


def test_the_pages_are_whole_and_show_no_times(course, texts):
    assert (course / "notes.txt").read_text() == "mine"
    assert set(texts) == set(outline.PAGES)
    for name, text in texts.items():
        assert text.startswith('<!doctype html>\n<html lang="en">')
        for target, anchor in re.findall(r'href="(?!data:)([^"#]*)#?([^"]*)"', text):
            assert not anchor or f'id="{anchor}"' in texts[target.removesuffix(".html") or name]
            assert not target or (course / target).is_file()
        assert not re.search(r"\d (µs|ms|s)\b|>efficiency<|>loss<", text), name
        # An interval follows its estimate and standard error, and is never that of a ratio.
        assert not re.search(r"var\. ratio</th>\s*<th[^>]*>95%", text), name
    assert texts["figures"].count("<img") == 8


def test_the_teacher_has_every_solution_and_every_figure(texts):
    asked = [n for text in texts.values() for n in re.findall(r'id="exercise-(\d+)"', text)]
    assert sorted(re.findall(r'#exercise-(\d+)"', texts["teacher"])) == sorted(asked)
    assert len(set(re.findall(r'data-kind="(\w+)"', texts["exercises"]))) == 5
    # The library picks these, by running every option. The reasons were written for them.
    chosen = re.findall(r"Choose a technique\.</a>.*?<b>(.*?)\.</b>", texts["teacher"], re.S)
    assert chosen == [
        "20 strata of x",
        "a mean of 6",
        "common random numbers",
        "condition on the strength",
    ]
    files = offered(texts["teacher"])
    for number in range(1, 9):
        assert ElementTree.fromstring(files[f"figure-{number}.svg"]).tag.endswith("svg")
        assert r"\begin{tikzpicture}" in files[f"figure-{number}.tex"]


def test_the_last_lesson_is_the_notebook_and_fails_then_passes_its_audit(texts):
    text = texts["own_technique"]
    assert offered(text)[NOTEBOOK.name] == NOTEBOOK.read_text(encoding="utf-8")
    assert text.index("FAILED in") < text.index("passed in") < text.index("the cell is empty")
    assert re.search(r'data-classes="DI SA EI"\s+class="[^"]*mine"', text)


@pytest.mark.filterwarnings("ignore::vrtkit.VRTWarning")
@pytest.mark.parametrize("name", outline.LESSONS)
def test_a_lesson(name, page, visit, course):
    visit(course / f"{name}.html")
    then, backfire = map(json.loads, use_lab(page))
    repeats = 300 if name in ("synchronisation", "splitting", "multilevel") else 1000
    found = [page.evaluate(MEASURE, [s, repeats]) for s in [{}, then, backfire, *LABS[name][2:]]]
    for each, said in zip(found, LABS[name][:2], strict=False):
        if isinstance(said, str):
            assert each["verdict"] == said
        else:
            noise = np.hypot(each["crude"]["noise"], each["better"]["noise"])
            assert abs(np.log(each["ratio"] / said)) < 4 * noise
    for each in found:
        names = {}
        exec(each["code"], names)
        check = {"splitting": like_a_branching_process, "multilevel": like_the_levels}.get(name)
        check = check or (like_a_replay if each["single"] else like_a_long_run)
        check(page, each, names["crude"], names["technique"](names["crude"]), repeats)
    answer_everything(page)


def use_lab(page):
    """Predict wrongly, draw again and ask for a backfire. Give the settings that were reached."""
    seen = page.evaluate(
        ANSWER
        + """() => {
        const part = (name) => document.querySelector(`.lab .${name}`);
        const view = () => ({
            drawn: part("panels").innerHTML, verdict: part("verdict").dataset.verdict,
            said: part("verdict").textContent, locked: part("controls").disabled,
            explained: part("explanation").checkVisibility(),
        });
        const start = view();
        const [state] = answer(part("prediction"), (box) => !("right" in box.dataset));
        const later = [null, "again", "break"].map((name) => (name && part(name).click(), view()));
        return [state, { ...part("prediction").parentNode.dataset }, start, ...later];
        }"""
    )
    state, settings, *views = seen
    start, _, again, broken = views
    assert state == "wrong"
    assert [view["locked"] for view in views] == [True, False, False, False]
    assert len({view["drawn"] for view in views[:3]}) == 3
    assert not any(re.search("NaN|Infinity|undefined", v["drawn"] + v["said"]) for v in views)
    assert "Earlier draws gave" in again["said"]
    assert broken["verdict"] in ("backfires", "biased", "misleads")
    assert (start["explained"], broken["explained"]) == (False, True)
    return settings["then"], settings["backfire"]


def estimate(experiment):
    return next(iter(experiment.run(seed=1).values()))


def same_mean(spread, repeats, value, stderr=0.0):
    assert abs(spread["mean"] - value) < 4 * np.sqrt(spread["variance"] / repeats + stderr**2)


def same_variance(spread, variance, measured=True):
    """A variance that the library measured, from as much work, is no noisier than the page's."""
    assert abs(np.log(spread["variance"] / variance)) < 4 * spread["noise"] * np.sqrt(1 + measured)


def like_a_long_run(page, found, crude, better, repeats):
    for spread, run in [(found["crude"], estimate(crude)), (found["better"], estimate(better))]:
        same_mean(spread, repeats, run.value, run.stderr)
        same_variance(spread, run.stderr**2 * repeats)
    same_mean(found["crude"], repeats, found["theta"])
    if found["coverage"]:
        assert abs(found["coverage"] - 0.95) < 4 * np.sqrt(0.95 * 0.05 / repeats)


def like_a_replay(page, found, crude, better, repeats):
    uniforms = better.sample(seed=1).inputs["u"].ravel().tolist()
    (value, stderr), run = page.evaluate(REPLAY, [found["s"], uniforms]), estimate(better)
    assert value == pytest.approx(run.value, rel=1e-9)
    assert stderr is None or stderr == pytest.approx(run.stderr, rel=1e-9)
    long = estimate(vr.sa.Resize(crude.plan.size * repeats)(crude))
    assert abs(long.value - found["theta"]) < 4 * long.stderr
    same_mean(found["crude"], repeats, long.value, long.stderr)
    same_variance(found["crude"], long.stderr**2 * repeats)


def like_a_branching_process(page, found, crude, better, repeats):
    """The library chooses its own copies, so it checks the mean, and theory the variance."""
    copies = found["s"]["copies"]
    if copies == 2:
        run = estimate(better)
        same_mean(found["better"], repeats, run.value, run.stderr)
    first, second = 1.0, 1.0  # the moments of what a walk adds, from the top level down
    for level in range(7, 0, -1):
        rises, split = (2**level - 1) / (2 ** (level + 1) - 1), copies if level < 7 else 1
        first, second = rises * first, rises * (first**2 + (second - first**2) / split)
    assert found["theta"] == pytest.approx(first)
    same_mean(found["better"], repeats, first)
    same_variance(found["better"], (second - first**2) / page.evaluate(f"roots({copies})"), False)


def like_the_levels(page, found, crude, better, repeats):
    """The library divides the budget itself, so the page's counts go with its levels' variances."""
    plain, result = estimate(crude), better.run(seed=1)
    coarse, correction = (level.variance["y"] for level in result.levels)
    if not found["s"]["coupled"]:
        correction = coarse + plain.stderr**2 * crude.plan.size
    many, few = page.evaluate("counts", found["s"])
    same_variance(found["crude"], plain.stderr**2 * repeats)
    same_variance(found["better"], coarse / many + correction / few)
    same_mean(found["better"], repeats, result["y"].value, result["y"].stderr)


def answer_everything(page):
    """No solution shows before a try, each slip has its own feedback, and the answer passes."""
    tried = page.evaluate(
        ANSWER
        + """() => [...document.querySelectorAll(".exercise.question")].map((form) => {
        const boxes = [...form.querySelectorAll("input")];
        const right = (box) => "right" in box.dataset;
        const secret = () => !form.querySelector(".run");
        const hidden = secret() && form.querySelector(".reveal").hidden;
        const slips = boxes[0].type === "radio"
            ? boxes.filter((box) => !right(box)).map((one) => answer(form, (box) => box === one))
            : boxes.map((one) => answer(form, (box) => right(box) !== (box === one)));
        return [hidden && secret(), slips, answer(form, right), form.dataset.kind];
        })"""
    )
    for hidden, slips, (state, said), kind in tried:
        assert hidden
        assert {state for state, _ in slips} == {"wrong"}
        assert len({said for _, said in slips}) == len(slips)
        assert state == "right"
        if kind == "flaw" and "Mended" not in said:
            assert "too far from the crude one" in said


def test_a_lab_by_keyboard(page, visit, course):
    visit(course / "antithetic.html")

    def press(*keys):
        for key in keys:
            page.keyboard.press(key)

    # The skip link, the prediction's first option, and its button; then the slider.
    press("Tab", "Enter", "Tab", "Space", "Tab", "Enter", "Tab", "End")
    assert page.inner_text(".verdict").startswith("It backfires")
    with page.expect_download() as saved:
        press("Tab", "Enter", "Tab", "Tab", "Enter")
    assert "Earlier draws gave" in page.inner_text(".verdict")
    figure = ElementTree.parse(saved.value.path()).getroot()
    assert len(figure) == 3
    assert "Eight pairs" in "".join(figure.itertext())


def test_the_composer_keeps_its_answer_until_it_is_run(page, visit, course):
    visit(course / "compose.html")
    assert "rebuild >> strata" not in page.inner_text("main")
    said = page.evaluate(
        ANSWER
        + """() => ["0010", "1010", "1111", "1100"].map((ticks) =>
        answer(document.querySelector(".composer"), (box, index) => ticks[index] === "1")[1])"""
    )
    for found, wanted in zip(
        said, ["DI is taken", "without rebuild", "taken", "Right."], strict=True
    ):
        assert wanted in found
    assert "mine = rebuild >> strata" in page.inner_text(".outcome")
    value, stderr = (float(page.inner_text(f".outcome tr + tr td:nth-child({n})")) for n in (3, 4))
    assert abs(value - vr.models.asian_call(dates=16).exact["arithmetic"]) < 4 * stderr


def test_the_other_pages(page, visit, course):
    for name in ("index", "teacher", "exercises"):
        visit(course / f"{name}.html")
    answer_everything(page)
    visit(course / "figures.html")
    page.locator(".zoom input").last.check()
    assert page.evaluate("[...document.images].at(-1).width") < 360


def test_the_explorer(page, visit, course):
    def shown(selector, what="id"):
        return set(
            page.locator(f"{selector}:visible").evaluate_all(f"all => all.map(e => e.{what})")
        )

    visit(course / "explorer.html")
    table = vr.catalogue.table()
    assert shown(".technique") == set(vr.catalogue)
    assert len(shown(".cells li", "dataset.classes")) == 63
    for cell, reason in table.reasons.items():
        assert reason in page.text_content(f'.cells [data-classes="{" ".join(cell)}"]')
    for typed in ("Rao-Blackwellization", "IS", "the cross-entropy method", "CE"):
        page.fill("[type=search]", typed)
        assert shown(".technique") == {vr.catalogue[typed].name, *vr.catalogue[typed].candidates}
    assert page.inner_text(".ambiguous:visible") == vr.catalogue["CE"].note
    page.fill("[type=search]", "")
    page.check("[value=EA]")
    page.check("[value=AI]")
    both = {"EA", "AI"}
    assert shown(".technique") == {n for n, e in vr.catalogue.items() if both <= set(e.classes)}
    page.check("[name=empty]")
    empty = {" ".join(cell) for cell in table.empty if both <= set(cell)}
    assert shown(".cells li", "dataset.classes") == empty
