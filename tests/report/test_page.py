"""The outlook page, clicked through in headless Chromium."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pages import DESKTOP, MARKUP, PHONE, go_to, numbers, picture, save, type_place
from playwright.sync_api import expect

import dpdd
from dpdd.analysis.places import pacific_centred
from dpdd.earth.geography import cell_edges, place_name
from dpdd.errors import InputError
from dpdd.io.netcdf.findings import Finding, as_attributes
from dpdd.report.page import payload
from dpdd.report.page.outlook import write_report

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def earlier(ocean):
    return dpdd.forecast(ocean, init="2022-03", leads=[1, 3, 6])


@pytest.fixture(scope="module")
def outlook(ocean_forecast, earlier, tmp_path_factory):
    """With skill north of the equator only, and company in its folder."""
    folder = tmp_path_factory.mktemp("forecasts")
    save(earlier, folder)
    save(earlier.assign(sst_mean=earlier.sst_mean + 5).assign_attrs(date_issued="2999-01-01"), folder, 1)
    few = earlier[["sst_mean", "sst_quantile", "sst_normal", "sst_trend"]]
    save(few.assign_coords(init=[np.datetime64("2022-01-01")]).assign_attrs(product="another"), folder)
    skill = (0 * ocean_forecast.sst_mean + xr.where(ocean_forecast.lat >= 0, 0.2, -0.1)).drop_attrs()
    return write_report(save(ocean_forecast.assign(skill=skill), folder))


def position(page, forecast, lat, lon):
    lons, lats = cell_edges(pacific_centred(forecast.sst_mean).lon.values), cell_edges(forecast.lat.values)
    south, north = lats.clip(-90, 90)[[0, -1]]
    box = page.locator("#map").bounding_box()
    x, y = (lon - lons[0]) % 360 / (lons[-1] - lons[0]), (north - lat) / (north - south)
    return {"x": x * box["width"], "y": y * box["height"]}


def test_every_control_changes_the_page(visit, outlook, device):
    page = visit(outlook, **device)
    expect(page.locator(".period")).to_have_text("July to September 2022")
    expect(page.locator("#warnings")).to_contain_text("Synthetic data")
    pictures = []
    for tab in page.locator("#fields button").all():
        tab.click()
        pictures.append(picture(page))
        if page.is_visible("#variant"):
            page.check("#variant")
            pictures.append(picture(page))
    page.click("#fields button >> nth=0")
    for act in (
        lambda: page.click("#later"),
        lambda: page.select_option("#lead", "12"),
        lambda: page.click("#zoom"),
        lambda: page.press("#map", "ArrowLeft"),
    ):
        act()
        pictures.append(picture(page))
    assert len(set(pictures)) == 11
    expect(page.locator("#map-title")).to_have_text("Anomaly, June 2023.")
    expect(page.locator("#later")).to_be_disabled()

    plumes = set()
    for index in page.locator("#index option").all_text_contents():
        page.select_option("#index", label=index)
        plumes.add(page.get_attribute("#plume path.outer", "d"))
        assert page.is_visible("#phases") == (index in ("ONI", "RONI"))
    assert len(plumes) == 7


def test_a_click_shows_that_cells_own_forecast(visit, outlook, ocean_forecast):
    page, cell = visit(outlook), ocean_forecast.dpdd.point(-32, -120).isel(init=0).sel(lead=6)
    page.select_option("#lead", "6")
    page.click("#map", position=position(page, ocean_forecast, cell.lat.item(), cell.lon.item()))
    expect(page.locator("#cell-title")).to_have_text(f"{place_name(cell.lat, cell.lon)} in December 2022")
    mean, *_, low, high = numbers(page.inner_text("#cell-text"))
    expected = [cell.sst_mean, *cell.sst_quantile.sel(quantile_level=[0.05, 0.95])]
    np.testing.assert_allclose([mean, low, high], expected, atol=0.056)
    odds = numbers(" ".join(page.locator("#cell-odds dd").all_text_contents()))
    np.testing.assert_allclose(
        odds[:4], 100 * np.append(cell.tercile_probability, cell.heatwave_probability), atol=1
    )
    expect(page.locator("#cell-text")).to_contain_text("no skill here")
    expect(page.locator("#legend")).to_contain_text("No skill in hindcasts")
    for drawn in "#density .forecast", "#density .climate", "#fan .outer", "#fan .observed":
        expect(page.locator(drawn)).to_be_visible()

    quantiles = cell.sst_quantile.sel(quantile_level=payload.LEVELS).values.tolist()
    curve = np.transpose(page.evaluate("quantiles => densityCurve(quantiles, 0.35)", quantiles))
    stored = cell.dpdd.density()
    np.testing.assert_allclose(np.interp(stored.sst, *curve, 0, 0), stored, atol=0.06 * float(stored.max()))


def test_a_place_on_an_edge_gets_the_cell_that_export_picks(visit, outlook, ocean_forecast):
    page = visit(outlook)
    for lat, lon in (-36, 204), (4, -140), (-44, 356), (-44, 20):
        go_to(page, lat, lon)
        cell = ocean_forecast.dpdd.point(lat, lon)
        expect(page.locator("#cell-title")).to_contain_text(place_name(cell.lat, cell.lon))


def test_only_cells_without_skill_are_hatched(visit, outlook):
    page = visit(outlook)

    def stripes(top):
        """The share of a quarter of the map that changes from one pixel to the next."""
        script = """top => {
            const map = document.getElementById("map");
            const { width, height } = map;
            const { data } = map.getContext("2d").getImageData(0, top * height, width, height / 4);
            return data.filter((red, i) => i % 4 === 0 && red !== data[i + 4]).length / (data.length / 4);
        }"""
        return page.evaluate(script, top)

    assert stripes(top=0.2) < 0.1 < 0.2 < stripes(top=0.55)
    expect(page.locator("#summary .notices")).not_to_contain_text("not assessed")


def test_the_headline_and_the_table_give_the_stores_odds(visit, outlook, ocean_forecast):
    page, odds = visit(outlook), ocean_forecast.enso_probability.isel(init=0).sel(enso_index="roni")
    assert numbers(page.inner_text(".figure strong >> nth=0")) == pytest.approx(
        [100 * float(odds.sel(lead=2).max())], abs=1
    )
    page.click("summary")
    shown = numbers(page.inner_text("#index-table tr:has(th:text-is('El Niño'))"))
    np.testing.assert_allclose(shown, 100 * odds.sel(phase="el_nino"), atol=1)


def test_earlier_forecasts_are_scored_as_first_issued(visit, outlook, earlier, ocean):
    page, april = visit(outlook), earlier.isel(init=0).sel(lead=1)
    squares = ((april.sst_mean - ocean.sel(time="2022-04-01")) ** 2).where(april.sst_normal > -1.7)
    error = np.sqrt(squares.weighted(np.cos(np.radians(ocean.lat))).mean())
    rows = np.transpose(
        [numbers(row.split("\t", 1)[1]) for row in page.locator("#record tr").all_inner_texts()]
    ).tolist()
    assert [row[:2] for row in rows] == [[1, 1], [3, 1]]
    assert rows[0][3] == pytest.approx(float(error), abs=0.005)
    assert rows[0][3] < rows[0][5] > rows[0][4]  # the forecast and persistence both beat the trend
    assert [row[2] for row in rows] == [1, 1]
    expect(page.locator("#record")).to_contain_text("Hindsight: it was made afterwards")
    expect(page.locator("#earlier-oni .earlier.hindsight")).to_have_count(1)


def test_on_a_phone_nothing_overflows_and_ice_and_land_are_explained(visit, outlook, ocean_forecast):
    page, month = visit(outlook, **PHONE), ocean_forecast.isel(init=0).sel(lead=2)
    assert page.evaluate("document.documentElement.scrollWidth") == 360

    def place_of(field):
        cell = field.compute().isel(field.compute().argmax(...))
        return cell.lat.item(), cell.lon.item()

    page.tap("#map", position=position(page, month, *place_of(month.sst_mean.isnull() - abs(month.lat) / 90)))
    expect(page.locator("#cell-hint")).to_contain_text("nearest ocean cell")
    go_to(page, *place_of(month.freezing_probability))
    expect(page.locator("#cell-text")).to_contain_text("at its freezing point")
    go_to(page, *place_of(-abs(month.freezing_probability - 0.4)))
    page.uncheck("#fan-anomaly")
    expect(page.locator("#density")).to_contain_text("% at −1.8")
    assert min(numbers(" ".join(page.locator("#explorer .chart text").all_text_contents()))) >= -1.8
    left_edge = page.evaluate("document.querySelector('#density .forecast').getBBox().x")
    assert left_edge >= page.evaluate("document.querySelector('#density .axis').getBBox().x")


@pytest.mark.parametrize(("leads", "device"), [([1], DESKTOP), ([3, 6], PHONE)])
def test_a_region_with_few_leads_and_markup_in_its_source(visit, ocean, tmp_path, leads, device):
    region = ocean.sel(lat=slice(20, 56), lon=slice(160, 230))
    forecast = dpdd.forecast(region, leads=leads).assign_attrs(product=MARKUP, source=MARKUP, citation=MARKUP)
    page = visit(write_report(save(forecast, tmp_path), out=tmp_path / "pages"), **device)
    expect(page.locator("h1")).to_contain_text(re.compile("the region|seas"))
    expect(page.locator("#summary .notices")).to_contain_text("Skill was not assessed")
    expect(page.locator("#cell .why")).to_contain_text("Nearby seas")
    expect(page.locator("#cell .why")).not_to_contain_text("ENSO")
    expect(page.locator("#indices, #record, img, b")).to_have_count(0)
    expect(page.locator("#fan rect.outer")).to_have_count(len(leads))
    assert page.inner_text("#about").count(MARKUP) == 3
    assert page.is_checked("#fan-anomaly")
    assert page.get_attribute("#fan path.observed", "d").count("L") == 11
    title = page.inner_text("#cell-title")
    go_to(page, -30, 20)
    expect(page.locator("#cell-hint")).to_contain_text("30°S, 20°E is outside this forecast")
    expect(page.locator("#cell-title")).to_have_text(title)
    page.click("#map", position=position(page, forecast, forecast.lat[1].item(), forecast.lon[2].item()))
    expect(page.locator("#cell-title")).to_contain_text(place_name(forecast.lat[1], forecast.lon[2]))


def test_a_grid_too_large_for_the_page_is_thinned(visit, outlook, tmp_path, monkeypatch):
    monkeypatch.setattr(payload, "_MOST_BYTES", outlook.stat().st_size // 2)
    thinned = write_report(outlook.with_suffix(".zarr"), out=tmp_path)
    assert thinned.stat().st_size < outlook.stat().st_size * 0.6
    expect(visit(thinned).locator("#about")).to_contain_text("one cell in 2 each way")


def test_a_damaged_neighbour_costs_only_the_track_record(outlook, earlier, tmp_path, caplog):
    store = outlook.with_suffix(".zarr")
    (save(earlier, tmp_path) / "sst_mean/0.0.0.0").write_text("torn")
    page = write_report(shutil.copytree(store, tmp_path / store.name)).read_text("utf-8")
    assert 'id="record"' not in page
    assert "track record" in caplog.text


def test_stores_that_make_no_page(earlier, tmp_path):
    few = earlier[["sst_mean", "sst_normal"]]
    with pytest.raises(InputError, match="needs sst_quantile"):
        write_report(save(few, tmp_path))
    with pytest.raises(InputError, match="is a hindcast"):
        write_report(save(few.isel(init=[0, 0]), tmp_path, 1))
    assert not list(tmp_path.glob("*.html"))


def test_a_forecast_issued_in_time_is_not_called_hindsight(outlook, earlier, tmp_path):
    store = outlook.with_suffix(".zarr")
    save(earlier.drop_vars("sst_persistence").assign_attrs(date_issued="2022-04-06T06:00:00Z"), tmp_path)
    page = write_report(shutil.copytree(store, tmp_path / store.name)).read_text("utf-8")
    assert 'id="record"' in page
    assert "Hindsight:" not in page
    assert "<td>–</td>" in page


def test_places_are_typed_as_people_write_them(visit, outlook, device):
    page = visit(outlook, **device)
    type_place(page, "145W 31°30′10″S")
    expect(page.locator("#cell-title")).to_contain_text("32°S, 144°W")
    expect(page.locator("#cell-hint")).to_contain_text("31.503°S, 145°W lies in this cell. The reading is")
    type_place(page, "8 east")
    expect(page.locator("#cell-hint")).to_contain_text("no place")
    expect(page.locator("#cell-title")).to_contain_text("32°S, 144°W")

    spellings = "55.5S 145.25W", "145.25w, 55.5s", "−55.5, −145.25", "-55.5,-145.25", "S55,5 W145,25"
    spellings += (
        "55°30′S 145°15′W",
        "55 30 0 S 145 15 0 W",
        "W 145°15' S 55°30'",
        "(-55.5; -145.25)",
        "55.5S145.25W",
    )
    read = page.evaluate("texts => texts.map((text) => parsePlace(text))", spellings)
    assert read == [{"lat": -55.5, "lon": -145.25}] * len(spellings)
    unclear = "-8S 200", "95 200", "55N 20S", "55 30 20", "55", "55°61′N 20E", "55.5°30′N 20E", ""
    assert not any(page.evaluate("texts => texts.map((text) => parsePlace(text))", unclear))


def test_the_bar_leads_to_every_part_and_nothing_is_too_small_or_off_screen(visit, outlook, device):
    page = visit(outlook, **device)
    for text, section in ("Earlier", "#record"), ("ENSO", "#indices"), ("Map", "#explorer"):
        page.locator("nav").get_by_text(text).click()
        expect(page.locator(f"{section} h2")).to_be_in_viewport()
        expect(page.locator("#share")).to_be_in_viewport(ratio=1)
    assert page.locator("#record .scrolls").evaluate("box => box.scrollWidth <= box.clientWidth")
    if device is PHONE:
        heights = page.locator(":is(a, button, select, summary):visible").evaluate_all(
            "all => all.map((each) => each.offsetHeight)"
        )
        assert min(heights) >= 44


def test_findings_about_the_input_are_shown_as_text(visit, earlier, tmp_path, device):
    findings = [
        Finding("step", f"It jumps. {MARKUP}", warns=True),
        Finding("gap", "filled in.", months={"2001-03": 0}),
    ]
    page = visit(write_report(save(earlier.assign_attrs(as_attributes(findings)), tmp_path)), **device)
    expect(page.locator(".doubt")).to_contain_text(f"It jumps. {MARKUP}")
    expect(page.locator(".doubt")).to_be_in_viewport()
    expect(page.locator("#input-notes")).to_have_text("About the input. 2001-03: filled in.")


def test_every_reading_is_the_stores_value_rounded_once(visit, outlook, ocean_forecast):
    script = """async () => {
        const { fields, cells } = await loadForecast();
        return cells.map((cell) => [
            ...["sst_mean", "anomaly_mean"].map((name) => fixed(fields[name](2, cell.index))),
            fixed(atLevel(quantilesOf(fields.sst_quantile, 2, cell), 0.95)),
            fixed(fields.sst_std(2, cell.index), 2),
            fixed(fields.freezing_probability(2, cell.index), 2),
        ]);
    }"""
    month = ocean_forecast.isel(init=0).sel(lead=3, quantile_level=0.95)
    digits = {"sst_mean": 1, "anomaly_mean": 1, "sst_quantile": 1, "sst_std": 2, "freezing_probability": 2}
    for shown, (name, places) in zip(
        np.transpose(visit(outlook).evaluate(script)), digits.items(), strict=True
    ):
        stored = pacific_centred(month[name]).values.astype(float)
        np.testing.assert_allclose(numbers(" ".join(shown)), stored[np.isfinite(stored)].round(places))


def test_the_keyboard_keeps_its_focus_and_goes_round_the_globe(visit, outlook):
    page = visit(outlook, "#lat=-48&lon=24&lead=11")
    page.focus("#later")
    for _ in range(2):
        page.keyboard.press("Enter")
    expect(page.locator("#later")).to_be_focused()
    page.press("#map", "ArrowLeft")
    expect(page.locator("#cell-title")).to_have_text("48°S, 16°E in June 2023")


def test_in_print_no_key_runs_into_its_chart(visit, outlook):
    page = visit(outlook, viewport={"width": 1400, "height": 900})
    page.evaluate("addEventListener('resize', (event) => event.stopImmediatePropagation(), true)")
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 718, "height": 1000})
    for figure in page.locator("figure:has(svg):has(.key)").all():
        chart, key = (figure.locator(part).bounding_box() for part in ("svg", ".key"))
        assert chart["y"] + chart["height"] <= key["y"] + 0.5


def test_guidance_and_predictors_are_drawn_and_named_as_text(visit, ocean, tmp_path):
    sst = ocean.sel(lat=slice(-24, 24))
    series = sst.sel(lat=0, lon=208).to_series()
    guidance = [
        series.rename("nino34").rename_axis("init").reset_index().assign(lead=lead, model=MARKUP)
        for lead in (1, 2)
    ]
    forecast = dpdd.forecast(sst, leads="1-3", predictors={MARKUP: series}, guidance=pd.concat(guidance))
    page = visit(write_report(save(forecast, tmp_path), out=tmp_path / "pages"))
    assert page.input_value("#index") == "roni" and "By the ONI it is" in page.inner_text("body")
    page.select_option("#index", "nino34")
    expect(page.locator("#plume :is(.hindsight, .unguided)")).to_have_count(2)
    for chart in "#indices .why", "#cell .why":
        assert MARKUP in page.locator(f"{chart} title").all_text_contents()
        expect(page.locator(chart)).to_contain_text("Other models")
    expect(page.locator("img, b")).to_have_count(0)
    expect(page.locator("#index-table")).to_contain_text(f"{MARKUP}, °C (weight)")
    assert f"{MARKUP}: used from 1975-01" in page.text_content("body")
