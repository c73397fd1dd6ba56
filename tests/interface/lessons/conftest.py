import os
import shutil

import pytest

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
MISFITS = """() => [
    ...[document.documentElement, ...document.querySelectorAll(".result .scroll, pre")]
        .filter((each) => each.scrollWidth > each.clientWidth),
    ...[...document.images]
        .filter((each) => !each.naturalWidth || !each.alt || each.width < 0.7 * each.naturalWidth),
].map((each) => each.outerHTML.slice(0, 200))"""


def lacking(what):
    if os.environ.get("VRTKIT_REQUIRE_BROWSER") == "1":
        pytest.fail(f"VRTKIT_REQUIRE_BROWSER is set, but {what}")
    pytest.skip(what)


@pytest.fixture(scope="module")
def tab():
    """A phone's tab, and a list of the errors that pages log and the other files they ask for."""
    names = [os.environ.get("VRTKIT_CHROMIUM") or "chromium", "chromium-browser", "google-chrome"]
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        lacking("no Chromium was found: put it on PATH, or its path in VRTKIT_CHROMIUM")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        lacking("playwright is not installed")
    faults = []

    def requested(request):
        own = request.url.startswith("file:") and request.is_navigation_request()
        if not own and not request.url.startswith("data:"):
            faults.append(request.url)

    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=path, args=QUIET)
        tab = browser.new_page(viewport={"width": 360, "height": 740}, offline=True)
        tab.on("request", requested)
        tab.on("pageerror", lambda error: faults.append(error))
        tab.on("console", lambda said: said.type in ("error", "warning") and faults.append(said))
        yield tab, faults
        browser.close()


@pytest.fixture
def page(tab):
    """The tab. It fails the test if a page logs an error or asks for more than itself."""
    shown, faults = tab
    faults.clear()
    yield shown
    assert faults == []


@pytest.fixture
def visit(page):
    """Open a file, and check that it fits the screen and that every picture can be read."""

    def go(path):
        page.goto(path.as_uri())
        assert page.evaluate(MISFITS) == [], path.name

    return go
