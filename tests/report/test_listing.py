"""The list of outlooks, and the copy of the latest, as `dpdd report` leaves them."""

import json

import pytest
from pages import PHONE, save
from playwright.sync_api import expect

from dpdd.production.pages import rewrite_page

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def small(briefed):
    return briefed[["sst_mean", "sst_quantile", "sst_normal"]]


def report(store, out=None):
    return rewrite_page(store, store.parent / "scratch", scores=None, out=out)


def as_latest(store):
    (store.parent / "latest.json").write_text(json.dumps({"store": store.name}))
    return store


def test_each_month_and_region_has_one_row_and_a_way_back(browser, small, tmp_path, device):
    latest = report(as_latest(save(small, tmp_path)))
    report(save(small.assign_attrs(date_issued="2999-01-01", method="local"), tmp_path, 1))
    box = {
        "geospatial_lat_min": -8,
        "geospatial_lat_max": 8,
        "geospatial_lon_min": 200,
        "geospatial_lon_max": 240,
    }
    report(
        save(
            small.sel(lat=slice(-8, 8), lon=slice(200, 240)).assign_attrs(box, date_issued="2022"),
            tmp_path,
            2,
        )
    )

    page = browser.new_page(offline=True, **device)
    page.goto((tmp_path / "index.html").as_uri())
    expect(page.locator("td:nth-child(2)")).to_have_text(
        ["24°S to 24°N, all longitudes", "8°S to 8°N, 160°W to 120°W"]
    )
    expect(page.locator("td:nth-child(3)").first).to_have_text("April 2022 to March 2023")
    assert page.evaluate("document.documentElement.scrollWidth") == device["viewport"]["width"]
    page.locator("td a").first.click()
    page.wait_for_url(f"{latest.as_uri()}*")
    assert device is not PHONE or page.get_by_text("All outlooks").bounding_box()["height"] >= 44
    page.get_by_text("All outlooks").click()
    expect(page.locator("h1")).to_have_text("Sea surface temperature outlooks")
    page.close()


def test_the_latest_page_follows_but_a_users_own_is_left(small, tmp_path):
    store, latest = as_latest(save(small, tmp_path)), tmp_path / "latest.html"
    latest.write_text("<title>Sea surface temperature outlook from March 2022</title> of the last release")
    assert report(store).read_bytes() == latest.read_bytes()
    latest.write_text("mine")
    report(store)
    assert latest.read_text() == "mine"


def test_a_page_outside_a_folder_of_outlooks_stands_alone(small, tmp_path):
    store = save(small, tmp_path)
    pages = report(store), report(as_latest(store), tmp_path / "elsewhere")
    assert not any("All outlooks" in page.read_text("utf-8") for page in pages)
    assert sorted(tmp_path.rglob("*.html")) == sorted(pages)
