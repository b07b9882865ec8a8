"""Headless Chromium, to click through pages in."""

import re
import shutil

import pandas as pd
import pytest
from pages import DESKTOP, PHONE, save
from playwright.sync_api import sync_playwright

import dpdd
from dpdd.report.page.outlook import write_report

PLACES = pd.DataFrame(
    [
        ("Equator", 0.5, -135.0, "Nov-Feb", 28.0),
        ("Tromsø Reef", -17.0, -150.0, "Jul-Sep", 24.0),
        ("Under way", 9.0, -160.0, "Feb-May", None),
        ("Plain", 15.0, -170.0, None, None),
    ],
    columns=["name", "lat", "lon", "season", "threshold"],
)

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="package")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture(params=[DESKTOP, PHONE], ids=["desktop", "phone"])
def device(request):
    return request.param


@pytest.fixture(scope="package")
def briefed(ocean):
    """From a March, so that ENSO is uncertain by the winter."""
    sst = ocean.sel(lat=slice(-24, 24), time=slice("1980", None))
    return dpdd.forecast(sst, init="2022-03", targets=PLACES)


@pytest.fixture(scope="package")
def briefing_page(briefed, tmp_path_factory):
    return write_report(save(briefed, tmp_path_factory.mktemp("forecasts")))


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
        assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
        assert not re.search(r"NaN|undefined|Infinity|\bnan\b", page.inner_html("main"))
        page.close()
    assert not complaints
