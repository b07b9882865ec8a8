"""The page's targets, its address and its saving, at a phone's width and by keyboard."""

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from matplotlib.image import imread
from pages import MARKUP, PHONE, numbers, picture, save, saved
from playwright.sync_api import expect

import dpdd
from dpdd.report.page.outlook import write_report
from dpdd.report.page.verdict import skill_payload

SCORED = {"Warm Sea": shapely.box(200, -16, 240, 16), f"={MARKUP}": (-9, 201)}
TARGETS = SCORED | {f"Récif {number}": (8, 180 + number) for number in range(62)}


@pytest.fixture(scope="module")
def forecast(basin):
    options = {"leads": "1-3", "variables": "index_quantile", "refit_months": 48}
    scores = dpdd.verify(dpdd.hindcast(basin, "2017-01", "2020-12", targets=SCORED, **options), basin)
    return dpdd.with_skill(dpdd.forecast(basin, targets=TARGETS), scores)


@pytest.fixture(scope="module")
def outlook(forecast, tmp_path_factory):
    return write_report(save(forecast, tmp_path_factory.mktemp("forecasts")))


def test_targets_come_first_with_the_stores_numbers(visit, outlook, forecast):
    page, sea = visit(outlook, **PHONE), forecast.dpdd.target("Warm Sea").isel(init=0)
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    assert page.locator("main > :first-child h3").all_text_contents() == list(TARGETS)
    expect(page.locator("img, b")).to_have_count(0)
    expect(page.locator("#targets .notices")).to_contain_text("Synthetic data")

    card, season = page.locator(".target").first, sea.sel(lead=2)
    low, high = season.season_quantile.sel(quantile_level=[0.05, 0.95]).values
    expect(card).to_contain_text(f"Expect about {season.season_mean:.1f}")
    expect(card).to_contain_text(f"90% chance of {low:.1f} to {high:.1f}")
    odds = sea.dpdd.spell_probability(sea.heatwave_threshold, "2022-07", "2022-09")
    assert numbers(card.inner_text().split("those months is")[1])[0] == pytest.approx(100 * odds, abs=1)
    expect(card.locator(".verdict")).to_contain_text(f"held {sea.coverage.sel(lead=3):.0%} of outcomes")
    expect(card.locator("path.outer")).to_be_visible()
    expect(page.locator(".target").last).to_contain_text("skill is not known")
    expect(page.locator("#index-skill")).to_contain_text("In 2017 to 2020, forecasts 3 months ahead")

    card.locator("summary").press("Enter")
    shown = numbers(card.locator("tr:has(th:text-is('Expected, °C'))").inner_text())
    np.testing.assert_allclose(shown, sea.sst_mean.astype(float).round(1))
    assert page.evaluate("document.documentElement.scrollWidth") == 360

    page.locator(".target").last.scroll_into_view_if_needed()
    expect(page.locator(".target").last.locator("path.outer")).to_be_visible()
    page.fill("#find", "recif 61")
    expect(page.locator(".target:visible h3")).to_have_text(["Récif 61"])


def test_the_address_brings_back_a_view_made_by_keyboard(visit, outlook):
    page = visit(outlook, **PHONE)
    page.locator(".to-map").first.press("Enter")
    expect(page.locator("#map")).to_be_focused()
    expect(page.locator("#map-note")).to_contain_text("The bold outline is Warm Sea")
    page.keyboard.press("ArrowUp")
    page.press("#later", "Enter")
    page.press("#fields [value=tercile_probability]", "Enter")
    page.press("#variant", "Space")

    page.locator("#cell-season").scroll_into_view_if_needed()
    for together in "#later", "#cell-text", "#cell-season":
        expect(page.locator(together)).to_be_in_viewport()
    expect(page.locator("#cell-season")).to_contain_text("August to October 2022")

    shared = visit(outlook, page.url[page.url.index("#") :], **PHONE)
    for part in "#cell-title", "#map-title", "#map-note":
        expect(shared.locator(part)).to_have_text(page.inner_text(part))
    assert picture(shared) == picture(page)
    shared.evaluate("location.hash = 'lead=99&field=constructor&lat=x&target=<b>&index=__proto__'")
    expect(shared.locator("#map-note")).not_to_contain_text("outline")


def test_every_chart_is_saved_as_a_picture_and_as_csv(visit, outlook, forecast):
    page = visit(outlook, **PHONE)
    hosts = [page.locator(".target").nth(1).locator("figure").first, page.locator("#map-saving")]
    hosts += page.locator("section:not(#targets) figure:visible:has(svg)").all()
    assert len(hosts) == 8
    tables = [pd.read_csv(saved(page, host.get_by_text("Save CSV"))) for host in hosts]
    assert all(len(table) >= (6 if "driver" in table else 12) for table in tables)
    for host in hosts:
        with saved(page, host.get_by_text("Save picture")).open("rb") as file:
            colours = imread(file, "png")[..., :3]
        assert (np.ptp(colours, axis=-1) > 0.05).mean() > 0.01

    assert set(tables[0].place) == {f"'={MARKUP}"}
    site = forecast.isel(init=0, target=1)
    expected = site.target_quantile.sel(quantile_level=0.95).astype(float).round(2)
    np.testing.assert_allclose(tables[0]["quantile_0.95_degC"].dropna(), expected)
    cells = tables[1].assign(lon=tables[1].lon % 360).set_index(["lat", "lon"]).anomaly_mean.to_xarray()
    np.testing.assert_allclose(cells, site.anomaly_mean.sel(lead=2).astype(float).round(2))


@pytest.mark.parametrize(
    ("gain", "over_trend", "coverage", "grade", "words"),
    [
        ((0.1, 0.02, 0.2), 0.2, 0.9, "good", "10% less error than persistence: a clear gain"),
        ((0.1, 0.02, 0.2), -0.1, 0.9, "unclear", "no better than the warming trend"),
        ((0.001, -0.1, 0.1), 0.2, 0.99, "unclear", "the same error as persistence"),
        ((-0.2, -0.3, -0.1), 0.2, 0.7, "poor", "held 70% of outcomes, so it is too narrow"),
        ((-0.2, -0.3, -0.1), 0.2, 0.9, "poor", "a clear loss (95% interval 10 to 30%)"),
        ((0.3, np.nan, np.nan), 0.2, 0.9, "unclear", "too few cases"),
    ],
)
def test_a_verdict_claims_no_more_than_the_interval_allows(gain, over_trend, coverage, grade, words):
    figures = dict(zip((f"skill_over_damped{end}" for end in ("", "_low", "_high")), gain, strict=True))
    figures |= {"skill_over_trend": over_trend, "coverage": coverage}
    verdict = skill_payload(xr.Dataset({k: ("lead", [v]) for k, v in figures.items()}, {"lead": [1]}), "")
    assert verdict["grade"] == grade
    assert words in verdict["text"]
