import os
import shutil
from contextlib import contextmanager

import pytest

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
CLIPPED = """() => [...document.querySelectorAll("html, .table")]
    .filter(box => box.scrollWidth > box.clientWidth + 1).map(box => box.innerText.slice(0, 80))"""


@pytest.fixture(scope="module")
def browser():
    """Chromium, or None if there is none. CI insists on one."""
    program = next(filter(None, map(shutil.which, BROWSERS)), None)
    if program is None:
        if os.environ.get("DDFC_REQUIRE_BROWSER"):
            pytest.fail("DDFC_REQUIRE_BROWSER is set, but chromium is not on the PATH")
        yield None
        return
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, timeout=300_000)


@pytest.fixture
def opened(browser):
    """Open a report at a laptop's size. It must raise no error, load nothing and clip no table."""

    @contextmanager
    def open_report(path):
        if browser is None:
            pytest.skip("there is no browser: install chromium")
        page = browser.new_page(viewport={"width": 1280, "height": 720}, offline=True)
        page.set_default_timeout(180_000)
        errors, requests, address = [], [], path.resolve().as_uri()
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("console", lambda line: line.type == "error" and errors.append(line.text))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(address)
        if page.locator(".chart").count():
            page.wait_for_selector("body[data-drawn]")
        assert page.locator(".chart:not(:has(.scatterlayer path))").count() == 0
        assert page.evaluate(CLIPPED) == []
        yield page
        page.emulate_media(media="print")
        page.set_viewport_size({"width": 712, "height": 1000})  # A4 within its margins
        assert page.evaluate(CLIPPED) == []
        assert errors == []
        assert [url for url in requests if not url.startswith("data:")] == [address]
        page.close()

    return open_report
