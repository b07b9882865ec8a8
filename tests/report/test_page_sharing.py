"""A link reopens what its sender saw, and whatever is saved says what it shows."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from pages import MARKUP, open_place, picture, save, saved, shared_address
from playwright.sync_api import expect

from dpdd.report.page.outlook import write_report

pytestmark = pytest.mark.slow

RECORD_WRITING = """() => {
    const { fillText } = CanvasRenderingContext2D.prototype;
    window.written = [];
    CanvasRenderingContext2D.prototype.fillText = function (text, x, y, ...rest) {
        written.push({ text, y });
        return fillText.call(this, text, x, y, ...rest);
    };
}"""


def test_every_view_has_a_link_that_reopens_it(visit, briefing_page, device):
    page = visit(briefing_page, **device)

    def check_link(in_sight):
        shared = visit(briefing_page, shared_address(page), **device)
        expect(shared.locator(in_sight)).to_be_in_viewport()
        assert shared.inner_text("main") == page.inner_text("main")
        assert picture(shared) == picture(page)

    open_place(page, "Tromsø Reef")
    page.select_option("[name=last]", label="Nov 2022")
    page.fill("[name=threshold]", "25")
    page.check("#card-anomaly")
    check_link("#card-figures")
    page.locator("#index").evaluate("choice => choice.scrollIntoView({ block: 'center' })")
    page.select_option("#index", "nino34")
    check_link("#index")

    page.press("#to-map", "Enter")
    expect(page.locator("#map")).to_be_focused()
    expect(page.locator("#map-note")).to_contain_text("The bold outline is Tromsø Reef")
    page.click("#map", position={"x": 40, "y": 20})
    page.press("#later", "Enter")
    page.press("#fields [value=tercile_probability]", "Enter")
    page.press("#variant", "Space")
    page.uncheck("#fan-anomaly")
    page.locator("nav").get_by_text("Map").click()
    page.evaluate("byId('cell-hint').textContent = 'Click or tap the ocean to see another place.'")
    check_link("#map")
    page.locator("#about li").last.scroll_into_view_if_needed()
    page.keyboard.press("End")
    page.wait_for_url("**view=about**")

    nonsense = "lead=99&field=constructor&lat=x&target=<b>&index=__proto__&months=x&order=valueOf"
    page.evaluate(f"location.hash = 'place=Plain&{nonsense}'")
    expect(page.locator("#card-figures")).to_contain_text("April to June 2022")
    expect(page.locator("#map-title")).to_have_text("Anomaly, May 2022.")


def test_a_link_from_another_outlook_says_so_and_leads_to_it(visit, briefing_page, device):
    page = visit(briefing_page, "#place=Plain&issue=2022-02-0123456789ab", **device)
    expect(page.locator("#other-issue")).to_be_in_viewport()
    expect(page.locator("#other-issue")).to_contain_text("from February 2022")
    assert page.get_attribute("#other-issue a", "href").startswith(
        "forecast-2022-02-0123456789ab.html#place=Plain"
    )
    assert "issue=2022-03-000000000000" in shared_address(page)


def test_a_link_of_the_last_release_still_opens_a_target_on_the_map(visit, briefing_page):
    page = visit(briefing_page, "#target=Equator")
    expect(page.locator("#map")).to_be_in_viewport()
    expect(page.locator("#zoom")).to_have_text("Zoom out")


def test_every_chart_is_saved_as_a_picture_and_as_csv(visit, briefed, tmp_path, device):
    named = briefed.assign_coords(target=[f"={MARKUP}", *briefed.target.values[1:]])
    page = visit(write_report(save(named, tmp_path)), **device)
    open_place(page, f"={MARKUP}")
    hosts = [page.locator("#map-saving"), *page.locator("figure:has(svg:visible)").all()]
    assert len(hosts) == 9
    tables = [pd.read_csv(saved(page, host.get_by_text("Save CSV"))) for host in hosts]
    assert all(len(table) >= (5 if "driver" in table else 12) for table in tables)
    for host in hosts:
        with saved(page, host.get_by_text("Save picture")).open("rb") as file:
            colours = imread(file, "png")[..., :3]
        assert (np.ptp(colours, axis=-1) > 0.05).mean() > 0.01

    site = briefed.isel(init=0, target=0)
    cells = tables[0].assign(lon=tables[0].lon % 360).set_index(["lat", "lon"]).anomaly_mean.to_xarray()
    np.testing.assert_allclose(
        cells, site.anomaly_mean.sel(lead=2).reindex_like(cells).astype(float).round(2)
    )
    assert set(tables[1].place) == {f"'={MARKUP}"}
    high = site.target_quantile.sel(quantile_level=0.95).astype(float)
    np.testing.assert_allclose(tables[1]["quantile_0.95_degC"].dropna(), high.round(2))
    page.check("#card-anomaly")
    anomalies = pd.read_csv(saved(page, hosts[1].get_by_text("Save CSV")))
    np.testing.assert_allclose(
        anomalies["quantile_0.95_anomaly_degC"].dropna(), (high - site.target_normal).round(2)
    )


def test_a_saved_map_says_what_it_shows(visit, briefing_page, device):
    page = visit(briefing_page, "#field=detrended_heatwave_probability", **device)
    page.evaluate(RECORD_WRITING)

    def save_map():
        with page.expect_download() as download:
            page.evaluate("written.length = 0")
            page.locator("#map-saving").get_by_text("Save picture").click()
        return download.value.suggested_filename, pd.DataFrame(page.evaluate("written"))

    name, written = save_map()
    assert name == "Heatwave-odds-with-warming-removed-May-2022-from-2022-03.png"
    assert written.text[0] == "Heatwave odds (with warming removed), May 2022"

    page.click("#fields [value=tercile_probability]")
    page.check("#variant")
    name, written = save_map()
    assert "three-month-mean-April-to-June-2022" in name
    # Each caption is level with its own bar, which lies just above that bar's first tick.
    captions = written.y[written.text.str.endswith(", %")].to_numpy()
    assert (written.y[written.text == "40"].to_numpy() - captions).tolist() == [12, 12, 12]
    table = pd.read_csv(saved(page, page.locator("#map-saving").get_by_text("Save CSV")))
    assert set(table.month) == {"2022-04/2022-06"}
