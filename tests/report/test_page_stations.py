"""The cards of targets with observations of their own."""

import numpy as np
import pandas as pd
import pytest
from pages import numbers, open_place, percents, printed, save, saved
from playwright.sync_api import expect

import dpdd
from dpdd.demo import generate_station
from dpdd.report.page.outlook import write_report

pytestmark = pytest.mark.slow

PLACES = pd.DataFrame(
    [
        ("Reef", -16.0, -160.0, "Jan-Mar", 29.0, 28.0),
        ("Cool Bay", -16.0, -160.0, None, None, 39.0),
        ("Old Pier", 16.0, -160.0, None, None, None),
        ("Summer Logger", 16.0, -160.0, "Jan-Feb", 25.0, None),
    ],
    columns=["name", "lat", "lon", "season", "threshold", "mmm"],
)
RANGE = [0.5, 0.05, 0.95]


@pytest.fixture(scope="module")
def forecast(basin):
    reef, pier = (generate_station(basin, lat, -160, "2009-01-01") for lat in (-16, 16))
    records = {"Reef": reef, "Cool Bay": reef - 2, "Old Pier": pier.resample("MS").mean()[:"2022-01"]}
    records["Summer Logger"] = pier[pier.index.month.isin(range(5, 11))]
    given = {"targets": PLACES, "observations": records}
    past = dpdd.hindcast(
        basin, "2018-01", "2020-12", leads=[3], variables="target_quantile", refit_months=36, **given
    )
    return dpdd.with_skill(dpdd.forecast(basin, **given), dpdd.verify(past, basin, observations=records))


@pytest.fixture(scope="module")
def outlook(forecast, tmp_path_factory):
    return write_report(save(forecast, tmp_path_factory.mktemp("forecasts")))


def test_a_station_shows_its_own_observations_normal_and_track_record(visit, outlook, forecast, device):
    page, reef = visit(outlook, **device), forecast.isel(init=0).dpdd.target("Reef")
    expect(page.locator("button.row").first).to_contain_text("Own observations")
    card = open_place(page, "Reef")
    expect(card.locator("#card-where")).to_contain_text("Its normal is that of 2009–2022.")
    expect(card.locator("#card-better")).to_be_hidden()
    expect(card.locator("#card-skill")).to_contain_text(
        "against its own observations. In 2018 to 2020, 36 forecasts"
    )
    expect(card.locator("#card-skill")).to_contain_text(f"held {reef.coverage.sel(lead=3):.0%} of outcomes")
    fan = pd.read_csv(saved(page, card.locator("#card-fan").get_by_text("Save CSV")))
    np.testing.assert_allclose(fan.observed_degC.dropna(), reef.observed_sst.astype(float).round(2))

    open_place(page, "Old Pier")
    expect(card.locator("#card-where")).to_contain_text("Its last whole month is January 2022")
    expect(card.locator("#card-heat")).to_be_hidden()


def test_heat_stress_is_shown_where_it_can_occur(visit, outlook, forecast, device):
    page, reef = visit(outlook, "#place=Reef", **device), forecast.isel(init=0).dpdd.target("Reef")
    heat, season = page.locator("#card-heat"), reef.sel(lead=[7, 8, 9])
    march = season.sel(lead=9)
    assert numbers(heat.inner_text().split("highest in March 2023")[1])[:7] == [
        *printed(*march.dhw_quantile.sel(quantile_level=RANGE)),
        *(4, *percents(march.dhw_probability.sel(dhw_level=4))),
        *(8, *percents(march.dhw_probability.sel(dhw_level=8))),
    ]
    assert 0.05 < march.dhw_probability.sel(dhw_level=8) < 0.95
    table = pd.read_csv(saved(page, heat.get_by_text("Save CSV")))
    np.testing.assert_allclose(table.probability_of_4, reef.dhw_probability.sel(dhw_level=4), atol=5e-4)
    january = season.heatwave_days_quantile.sel(lead=7, quantile_level=RANGE)
    expect(heat).to_contain_text(
        "Expect about {:.0f} ({:.0f} to {:.0f}) in January 2023".format(*january.values)
    )

    side = page.input_value("[name=side]")
    days = getattr(reef.dpdd, f"days_{side}")(29, "2023-01", "2023-03").days_quantile.sel(quantile_level=0.5)
    expect(page.locator("#card-text")).to_contain_text(f"about {days:.0f} of its 90 days to be {side} it")
    page.fill("[name=threshold]", "26")
    expect(page.locator("#card-text")).not_to_contain_text("90 days")

    open_place(page, "Cool Bay")
    expect(heat).not_to_contain_text("Degree Heating Weeks")
    expect(heat.locator("figcaption")).to_have_text("Days in a marine heatwave")
    expect(heat.locator("rect.outer")).to_have_count(12)


def test_months_that_a_logger_never_saw_get_no_anomaly(visit, outlook, forecast):
    page, logger = visit(outlook, "#place=Summer Logger&chart=anomaly"), forecast.isel(init=0, target=-1)
    assert logger.target_normal.sel(lead=7).isnull()
    expect(page.locator("button.row .anomaly").last).to_have_text("No normal")
    mean = logger.target_mean.sel(lead=[7, 8]).mean()
    expect(page.locator("#card-figures")).to_contain_text(
        f"{mean:.1f} °C expected in January to February 2023"
    )
    expect(page.locator("#card .why")).to_be_hidden()
    page.select_option("[name=first]", label="Jul 2022")
    page.select_option("[name=last]", label="Aug 2022")
    expect(page.locator("#card-figures")).to_contain_text("from normal in July to August 2022")
