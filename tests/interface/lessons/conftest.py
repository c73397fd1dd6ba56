import os
import shutil

import pytest

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


def lacking(what):
    if os.environ.get("VRTKIT_REQUIRE_BROWSER") == "1":
        pytest.fail(f"VRTKIT_REQUIRE_BROWSER is set, but {what}")
    pytest.skip(what)


@pytest.fixture
def page():
    """A phone's tab. It fails the test if a page logs an error or asks for more than itself."""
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
        yield tab
        browser.close()
    assert faults == []


@pytest.fixture
def visit(page):
    """Open a file, and check that it fits the screen and that every picture shows."""

    def go(path):
        page.goto(path.as_uri())
        assert page.evaluate("document.documentElement.scrollWidth") <= 360, path.name
        assert page.evaluate("[...document.images].every(i => i.naturalWidth && i.alt)"), path.name

    return go
