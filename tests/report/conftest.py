"""Headless Chromium, to click through pages in."""

import re
import shutil

import pytest
from playwright.sync_api import sync_playwright

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture
def visit(browser):
    """Opens a page, and fails the test if it logs anything or asks for anything but itself."""
    complaints, pages = [], []

    def open_page(path, address="", **device):
        pages.append(page := browser.new_page(offline=True, **device))
        page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("request", lambda request: request.url == path.as_uri() or complaints.append(request.url))
        page.goto(path.as_uri() + address)
        page.wait_for_selector("body[data-ready]", timeout=15_000)
        return page

    yield open_page
    for page in pages:
        assert not re.search(r"NaN|undefined|Infinity|\bnan\b", page.inner_html("main"))
        page.close()
    assert not complaints
