"""The list of places, from one to two hundred, and each one's track record."""

import numpy as np
import pytest
import shapely
import xarray as xr
from pages import MARKUP, numbers, open_place, percents, printed, save, type_place
from playwright.sync_api import expect

import dpdd
from dpdd.report.page import places
from dpdd.report.page.outlook import write_report
from dpdd.report.page.verdict import skill_payload

pytestmark = pytest.mark.slow

SCORED = {"Warm Sea": shapely.box(200, -16, 240, 16), f"={MARKUP}": (-9, 201)}
REEFS = {f"Récif {number}": (number % 5 * 8 - 16, 180 + number / 3) for number in range(197)}
TARGETS = SCORED | REEFS | {"Tromsø": (8, 250)}


@pytest.fixture(scope="module")
def forecast(basin):
    options = {"leads": "1-3", "variables": "index_quantile", "refit_months": 48}
    scores = dpdd.verify(dpdd.hindcast(basin, "2017-01", "2020-12", targets=SCORED, **options), basin)
    return dpdd.with_skill(dpdd.forecast(basin, targets=TARGETS), scores)


@pytest.fixture(scope="module")
def outlook(forecast, tmp_path_factory):
    return write_report(save(forecast, tmp_path_factory.mktemp("forecasts")))


def test_two_hundred_places_are_taken_in_at_a_glance(visit, outlook, forecast, device):
    page, season = visit(outlook, **device), forecast.isel(init=0).sel(lead=2)
    names = page.locator(".row .name > span")
    assert names.all_text_contents() == list(TARGETS)
    expect(page.locator("img, b, #card:visible")).to_have_count(0)
    expect(page.locator("button.row:visible")).to_have_count(10)
    assert page.locator("#targets").bounding_box()["height"] < 1.7 * page.viewport_size["height"]

    def column(name):
        return numbers(" ".join(page.locator(f"button.row .{name}").all_text_contents()))

    anomaly = season.target_season_mean - season.target_season_normal
    assert column("mean") == printed(*season.target_season_mean)
    assert column("anomaly") == printed(*anomaly)
    assert column("range") == printed(
        *season.target_season_quantile.sel(quantile_level=[0.05, 0.95]).values.flat
    )
    expect(page.locator("#glance")).to_contain_text(f"{int((anomaly >= 0.05).sum()) or 'none'} above normal")

    page.select_option("#order", "cool")
    assert column("anomaly") == sorted(column("anomaly"))
    page.click("#all-places")
    expect(page.locator("button.row:visible")).to_have_count(200)
    for typed, name in ("recif 161", "Récif 161"), ("tromso", "Tromsø"):
        page.fill("#find", typed)
        expect(names.filter(visible=True)).to_have_text([name])
    expect(open_place(page, "Tromsø")).to_contain_text("skill is not known")
    type_place(page, "tromso")
    expect(page.locator("#cell-hint")).to_contain_text("one cell, at Tromsø")


def test_a_card_has_the_stores_numbers_and_says_what_it_is_of(visit, outlook, forecast, device):
    page, sea = visit(outlook, **device), forecast.dpdd.target("Warm Sea").isel(init=0)
    card, season = open_place(page, "Warm Sea"), sea.sel(lead=2)
    low, high = season.season_quantile.sel(quantile_level=[0.05, 0.95]).values
    expect(card).to_contain_text(f"Expect about {season.season_mean:.1f}")
    expect(card).to_contain_text(f"90% chance of {low:.1f} to {high:.1f}")
    odds = sea.dpdd.spell_probability(sea.heatwave_threshold, "2022-07", "2022-09")
    assert numbers(card.inner_text().split("those months is")[1])[:1] == percents(odds)
    expect(card.locator("#card-skill")).to_contain_text(f"held {sea.coverage.sel(lead=3):.0%} of outcomes")
    expect(card.locator("#card-better")).to_be_hidden()
    expect(card.locator("#card-fan path.outer")).to_be_visible()
    expect(page.locator("#index-skill")).to_contain_text("In 2017 to 2020, forecasts 3 months ahead")
    card.locator("summary").press("Enter")
    assert numbers(card.locator("#card-table tr:has(th:text-is('Expected, °C'))").inner_text()) == printed(
        *sea.sst_mean
    )

    open_place(page, f"={MARKUP}")
    away = f"{forecast.target_distance[1].item():.0f}\N{NO-BREAK SPACE}km"
    expect(card).to_contain_text(
        f"the open sea of the cell at 8°S, 160°W, whose centre is {away} from the site"
    )
    expect(card.locator("#card-skill")).to_contain_text("of that cell, not of the site. In 2017 to 2020")
    expect(card.locator("#card-better")).to_be_visible()
    expect(open_place(page, f"={MARKUP}")).to_be_hidden()


def test_one_place_is_open_from_the_start(visit, forecast, tmp_path, device):
    page = visit(write_report(save(forecast.isel(target=[0]), tmp_path)), **device)
    expect(page.locator("#card-figures")).to_be_visible()
    expect(page.locator(":is(#find, #glance, #all-places):visible")).to_have_count(0)


def test_places_past_the_pages_room_keep_their_own_briefing(
    visit, briefed, briefing_page, tmp_path, monkeypatch
):
    monkeypatch.setattr(places, "_MOST_DRAWS", briefed.target_member[0, :, 0].size)
    address = "#place=Tromsø Reef"
    page = visit(write_report(briefing_page.with_suffix(".zarr"), out=tmp_path), f"{address}&threshold=20")
    expect(page.locator("#card-figures")).to_have_text(
        visit(briefing_page, address).text_content("#card-figures")
    )
    expect(page.locator("[name=first]")).to_be_disabled()
    expect(page.locator("#card-remark")).to_contain_text("cannot be changed")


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
