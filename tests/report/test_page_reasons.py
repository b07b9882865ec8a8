"""Why the forecast is as it is, and what has changed since last month."""

import numpy as np
import pandas as pd
import pytest
import shapely
from pages import MARKUP, PHONE, numbers, open_place, save, saved
from playwright.sync_api import expect

import dpdd
from dpdd.analysis.contents import one_init
from dpdd.production.pages import enso_news
from dpdd.report.page.changes import with_last_month
from dpdd.report.page.outlook import write_report
from dpdd.report.page.summary import summarise

pytestmark = pytest.mark.slow

SEA = {"Warm Sea": shapely.box(200, -16, 240, 16)}
OLD = ["anomaly_part", "index_part", "target_anomaly_part", "driver", "index_driver"]


@pytest.fixture(scope="module")
def tropics(ocean):
    return ocean.sel(lat=slice(-24, 24), time=slice("1980", None))


@pytest.fixture(scope="module")
def may(tropics):
    targets = {"Gone": (8, 200), "Moved": (0, 200)} | SEA
    return dpdd.forecast(tropics, init="2022-05", leads="1-4", targets=targets)


@pytest.fixture(scope="module")
def june(tropics):
    return dpdd.forecast(tropics, leads="1-4", targets=SEA | {"Moved": (0, 240), "New": (8, 200)})


@pytest.fixture(scope="module")
def outlook(may, june, tmp_path_factory):
    folder = tmp_path_factory.mktemp("forecasts")
    save(may.assign(sst_mean=may.sst_mean + 5).assign_attrs(date_issued="2022-06-01"), folder, 1)
    save(may, folder)
    return write_report(save(june, folder))


def compared(june, earlier, folder):
    return with_last_month(one_init(june), [str(save(earlier, folder))])


def test_one_month_is_explained_everywhere_with_the_stores_parts(visit, outlook, june):
    page, month = (
        visit(outlook, "#lat=0&lon=208&index=dmi&place=Warm Sea&months=2022-09", **PHONE),
        june.isel(init=0).sel(lead=3),
    )
    page.press("#indices .lead", "ArrowDown")
    for holder, parts in {
        "#cell": month.anomaly_part.sel(lat=0, lon=208),
        "#card": month.target_anomaly_part.sel(target="Warm Sea"),
        "#indices": month.index_part.sel(climate_index="dmi"),
    }.items():
        why = page.locator(f"{holder} .why")
        expect(why.locator(".sentence")).to_contain_text("September 2022")
        expect(why).to_contain_text("not proof of cause")
        table = pd.read_csv(saved(page, why.get_by_text("Save CSV")))
        assert table.driver.tolist() == [*june.driver.values, "total"]
        np.testing.assert_allclose(table.part_degC, [*parts.values, parts.sum()], atol=0.0051)
    assert page.evaluate("document.documentElement.scrollWidth") == 360

    script = """(values) => describeDrivers("May", values.reduce((a, b) => a + b),
        values.map((value, n) => ({ value, phrase: "ABC"[n] })))"""
    for values, words in (
        ([0.3, 0.9, 0.04], "The warmth in May (+1.2 °C) is owed mostly to B and partly to A."),
        ([-0.9, 0.3, -0.1], "The coolness in May (−0.7 °C) is owed mostly to A, and is held back by B."),
        ([0.2, 0.4, 0.3], "The warmth in May (+0.9 °C) is owed to B, C and A."),
        ([0.04, 0.04, 0.03], "The warmth in May (+0.1 °C) is owed to several small parts."),
        ([-0.4, 0.41, 0], "In May, a rise from B is cancelled by A."),
        ([0, 0, 0], "In May, no driver moves it far from normal."),
    ):
        assert page.evaluate(script, values).replace("\xa0", " ") == words


def test_the_same_months_are_compared(visit, outlook, may, june, tropics, device):
    page = visit(
        outlook,
        "#lat=0&lon=208&lead=2&field=sst_change&index=nino34&place=warm&chart=temperature&fan=temperature",
        **device,
    )
    then, now = may.isel(init=0).sel(lead=3), june.isel(init=0).sel(lead=2)
    cells = pd.read_csv(saved(page, page.locator("#map-saving").get_by_text("Save CSV")))
    change = cells.assign(lon=cells.lon % 360).set_index(["lat", "lon"]).sst_change.to_xarray()
    np.testing.assert_allclose(change, (now.sst_mean - then.sst_mean).reindex_like(change), atol=0.0051)

    cell = {"lat": 0, "lon": 208}
    for figure, earlier in {
        "figure:has(#fan)": may.sst_mean.sel(cell),
        "#card-fan": may.target_mean.sel(target="Warm Sea"),
        "figure:has(#plume)": may.index_mean.sel(climate_index="nino34"),
    }.items():
        expect(page.locator(f"{figure} path.last-month")).to_be_visible()
        table = pd.read_csv(saved(page, page.locator(figure).get_by_text("Save CSV")), index_col="month")
        drawn = table.filter(like="last_months_mean").squeeze().dropna()
        assert drawn.index.tolist() == ["2022-06", "2022-07", "2022-08", "2022-09"]
        np.testing.assert_allclose(drawn, earlier.squeeze(), atol=0.011)
    expected = tropics.sel(cell)[-1], may.sst_mean.sel(cell)[0, 0], 90
    np.testing.assert_allclose(numbers(page.inner_text("#cell .change"))[-3:], expected, atol=0.051)
    expect(page.locator("#cell .change")).to_contain_text("June 2022 came in")
    season = (
        june.target_mean.sel(lead=[1, 2, 3]).mean("lead")
        - may.target_mean.sel(lead=[2, 3, 4]).mean("lead").values[0, 2]
    )
    step = abs(season.sel(target="Warm Sea").item())
    expect(page.locator("#card .change")).to_contain_text("July to September 2022 has")
    expect(page.locator("#card .change")).to_contain_text("hardly moved" if step < 0.05 else f"by {step:.1f}")
    for name in "Moved", "New":
        expect(open_place(page, name).locator(".change")).to_be_hidden()

    page.select_option("#lead", "4")
    expect(page.locator("#legend")).to_have_text("Not forecast last month")
    tinted = """() => {
        const map = document.getElementById("map");
        const { data } = map.getContext("2d").getImageData(0, 0, map.width, map.height);
        const isTinted = (red, i) => i % 4 === 0 && red > 150 && Math.abs(red - data[i + 2]) > 12;
        return data.filter(isTinted).length / data.length;
    }"""
    assert page.evaluate(tinted) < 0.005  # no colour of any scale
    expect(page.locator("#indices .change")).to_contain_text("did not cover October 2022")

    (line,) = enso_news(str(outlook.with_suffix(".zarr")), str(outlook.parent))
    expect(page.locator("#summary")).to_contain_text(line.removeprefix("Since last month: "))
    step = (now.index_mean - then.index_mean).sel(climate_index="roni")
    assert numbers(page.inner_text("#summary .figure >> nth=-1")) == [round(float(step), 1)]


def test_a_new_normal_is_no_change(tropics, may, june, tmp_path):
    other = dpdd.forecast(tropics, init="2022-05", leads="1-4", normal="1981-1990")
    assert abs(other.index_mean - may.index_mean).max() > 0.2
    moved, same = compared(june, other, tmp_path / "other"), compared(june, may, tmp_path / "same")
    for name in "sst_earlier", "index_earlier", "index_expected":
        np.testing.assert_allclose(moved[name], same[name], atol=0.01)
    assert "earlier_enso_probability" in same and "earlier_enso_probability" not in moved


def test_what_cannot_be_compared_is_left_out(may, june, tmp_path, caplog):
    def added(earlier, case):
        return set(compared(june, earlier, tmp_path / case)) - set(june)

    assert not added(may.isel(lat=slice(1, None)), "grid")
    assert not added(may.assign_attrs(method="local"), "method")
    assert not added(may.assign_coords(init=[np.datetime64("2022-04-01")]), "older")
    assert added(may.sel(lead=[1]), "first") == {"sst_expected", "target_expected", "index_expected"}
    assert not any("expected" in name for name in added(may.sel(lead=[3]), "later"))
    ((store := save(may, tmp_path)) / "sst_mean/0.0.0.0").write_text("torn")
    assert "sst_earlier" not in with_last_month(one_init(june), [str(store)])
    assert "Cannot say what changed" in caplog.text

    old = may.assign_attrs()
    del old.attrs["roni_scaling"]
    text = summarise(compared(june, old, tmp_path / "old")).cards[-1].text
    assert text.startswith("The ONI forecast for July to September") and "another version" in text


def test_a_predictors_name_stays_text(visit, june, tmp_path):
    names = [*june.driver.values[:2], MARKUP, *june.driver.values[3:]]
    parts = june.anomaly_part.where(june.driver != june.driver[2], 9)
    renamed = june.assign(anomaly_part=parts, sst_mean=june.sst_mean + 9).assign_coords(driver=names)
    page = visit(write_report(save(renamed, tmp_path)), "#lat=0&lon=208")
    expect(page.locator("#cell .sentence")).to_contain_text(f"the predictor “{MARKUP}”")
    expect(page.locator("main img")).to_have_count(0)


def test_an_old_store_alone_says_neither(visit, june, tmp_path):
    page = visit(write_report(store := save(june.drop_vars(OLD), tmp_path)))
    expect(page.locator(".reasons, .lead, .last-month, [value=sst_change]")).to_have_count(0)
    assert not enso_news(str(store), str(tmp_path))
