"""Regional maps with real coasts, and fan charts that show what then happened."""

import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import dpdd
from dpdd.analysis.layers import LAND_COLOUR
from dpdd.errors import InputError

BOX = (-10, 10, 170, -150)


@pytest.fixture(scope="module")
def past(basin):
    targets = {"Reef": (2, -157), "Sea": shapely.box(172, -10, 196, 10)}
    return dpdd.forecast(basin, "2022-03", leads=[1, 2, 3, 4], targets=targets)


def drawn(place, **options):
    ax = Figure().add_subplot()
    place.dpdd.plot_fan(ax=ax, **options)
    return {line.get_label(): np.asarray(line.get_ydata()) for line in ax.lines}


@pytest.mark.parametrize(
    ("region", "land", "water"),
    [
        ((48, 62, -12, 12), [(52.5, -1.5), (53, -8), (50, 5)], [(53.7, -5), (56, 3), (50.2, 0)]),
        ((-20, -15, 176, -177), [(-17.8, 178), (-16.6, 179.3)], [(-19.5, 176.5), (-15.5, 181)]),
        ((60, 72, 170, -160), [(67, 179), (67, 181), (65.5, 197)], [(63, 184)]),
        ((35, 50, 40, 60), [(42, 44)], [(42, 50.5)]),
    ],
    ids=["Greenwich", "Fiji", "Bering Strait", "Caspian"],
)
def test_land_is_where_it_really_is(ocean_forecast, region, land, water):
    ax = Figure().add_subplot()
    canvas = FigureCanvasAgg(ocean_forecast.dpdd.plot_map(region=region, ax=ax))
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1] / 255
    assert ax.get_ylim() == region[:2]
    for lat, lon in land + water:
        x, y = ax.transData.transform((lon, lat)).astype(int)
        assert (to_hex(pixels[y, x]) == LAND_COLOUR) == ((lat, lon) in land)


def test_a_regions_colours_span_its_own_values(ocean_forecast):
    ax = Figure().add_subplot()
    ocean_forecast.dpdd.plot_map("sst_mean", region=BOX, ax=ax)
    assert ax.collections[0].get_clim()[0] > 20


@pytest.mark.parametrize(
    "select",
    [
        lambda ds: ds.dpdd.point(0, -150),
        lambda ds: ds.dpdd.target("Reef"),
        lambda ds: ds.dpdd.target("Sea"),
        lambda ds: ds.dpdd.region(BOX).compute(),
    ],
    ids=["point", "site", "polygon", "region"],
)
def test_what_happened_is_what_a_later_forecast_observed(past, basin, select):
    targets = {"Reef": (2, -157), "Sea": shapely.box(172, -10, 196, 10)}
    later = select(dpdd.forecast(basin, leads=1, targets=targets))
    expected = np.append(later.observed_sst.values.ravel()[-3:], np.nan)
    place = select(past)
    np.testing.assert_allclose(drawn(place, observed=basin)["What happened"], expected, 1e-5)
    anomalies = drawn(place, observed=basin + 273.15, anomaly=True)["What happened"]
    np.testing.assert_allclose(anomalies, expected - place.sst_normal.values[0], atol=1e-3)


def test_a_month_of_daily_values_needs_twenty(past):
    days = pd.date_range("2022-04-01", "2022-05-19")
    happened = drawn(past.dpdd.target("Reef"), observed=pd.Series(days.day, days))["What happened"]
    np.testing.assert_array_equal(happened, [15.5, np.nan, np.nan, np.nan])


def test_a_threshold_is_a_temperature(past):
    reef = past.dpdd.target("Reef")
    assert set(drawn(reef, threshold=29.5)["Threshold, 29.5 °C"]) == {29.5}
    np.testing.assert_allclose(
        drawn(reef, threshold=29, anomaly=True)["Threshold, 29 °C"], 29 - reef.sst_normal[0]
    )
    np.testing.assert_allclose(
        drawn(reef, threshold=reef.heatwave_threshold)["Threshold"], reef.heatwave_threshold[0]
    )
    assert "Threshold, 28 °C" in drawn(reef.assign(threshold=("init", [28.0])))
    at_cell = drawn(past, lat=0, lon=-150, threshold=past.heatwave_threshold)["Threshold"]
    np.testing.assert_allclose(at_cell, past.dpdd.point(0, -150).heatwave_threshold[0])


@pytest.mark.parametrize(
    ("plot", "message"),
    [
        (lambda ds: ds.dpdd.plot_map(region=(40, 50, 0, 10)), "no one part of the forecast"),
        (lambda ds: ds.dpdd.plot_map(region=(5, 5, 200, 210)), "no area"),
        (lambda ds: ds.dpdd.plot_fan(0, 210, observed=[1, 2]), "dates as its index"),
        (lambda ds: ds.dpdd.plot_fan(0, 210, threshold=[28, 29]), "one temperature"),
    ],
)
def test_refusals(past, plot, message):
    with pytest.raises(InputError, match=message):
        plot(past)
