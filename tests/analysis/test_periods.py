"""Targets, runs of months and events, against sums done by hand."""

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from matplotlib.figure import Figure

import dpdd
from dpdd.errors import InputError

SEA = shapely.box(-160, -12, -120, 12)
TARGETS = {"Warm  Sea": SEA, "=Récif": (-20, -140)}


@pytest.fixture(scope="module")
def forecast(basin):
    return dpdd.forecast(basin, targets=TARGETS)


@pytest.fixture(params=["target", "region", "cell", "lazy"])
def place(request, forecast):
    return {
        "target": lambda: forecast.dpdd.target("warm sea"),
        "region": lambda: forecast.dpdd.region(SEA),
        "cell": lambda: forecast.dpdd.point(0, -150),
        "lazy": lambda: forecast.chunk(lead=1).dpdd.target("Warm Sea").isel(init=0),
    }[request.param]()


def paths(place):
    """(members, May to August 2022), from the init June."""
    ahead = place.sst_member.squeeze().sel(lead=[1, 2]).transpose(..., "lead").values
    return np.hstack([np.tile(place.observed_sst.squeeze().values[-2:], (len(ahead), 1)), ahead])


def test_a_period_joins_the_observed_months_to_each_member(place):
    period, means = place.dpdd.period("2022-05", "2022-08").squeeze().compute(), paths(place).mean(axis=1)
    np.testing.assert_allclose(period.sst_member, means, atol=1e-5)
    assert period.sst_mean.item() == pytest.approx(means.mean(), abs=0.005)
    expected = np.quantile(means, [0.05, 0.9], method="weibull")
    np.testing.assert_allclose(period.sst_quantile.sel(quantile_level=[0.05, 0.9]), expected, atol=1e-4)
    assert period.dpdd.probability_above(expected[1]).item() == pytest.approx(0.1, abs=0.003)
    normal = place.sst_normal.sel(lead=[11, 12, 1, 2]).values.mean()
    assert period.sst_normal.item() == pytest.approx(normal, abs=1e-4)


def test_a_place_and_its_period_have_drivers(place):
    def bars(dataset, **options):
        ax = dataset.dpdd.plot_drivers(ax=Figure().add_subplot(), **options).axes[0]
        return [bar.get_width() for bar in ax.patches]

    parts, period = place.anomaly_part.squeeze(), place.dpdd.period("2022-08", "2022-10")
    expected = [*parts.sel(lead=3).values, float(place.anomaly_mean.squeeze().sel(lead=3))]
    np.testing.assert_allclose(bars(place, lead=3), expected, atol=1e-4)
    expected = [*parts.sel(lead=[2, 3, 4]).mean("lead").values, float(period.anomaly_mean.squeeze())]
    np.testing.assert_allclose(bars(period), expected, atol=1e-4)
    assert "anomaly_part" not in place.dpdd.period("2022-06", "2022-08")


def test_events_count_the_members(place):
    sst, months = paths(place), ("2022-05", "2022-08")
    threshold = np.median(sst[:, -1])
    above = sst > threshold
    for length, spells in (1, above), (2, above[:, 1:] & above[:, :-1]):
        odds = place.dpdd.spell_probability(threshold, *months, months=length)
        assert float(odds.squeeze()) == pytest.approx(spells.any(axis=1).mean())
    normal = place.sst_normal.squeeze().sel(lead=[11, 12, 1, 2]).values
    heat = place.dpdd.accumulated_heat(place.sst_normal - 1, *months).squeeze().compute()
    by_hand = (sst - normal + 1).clip(0).sum(axis=1)
    assert by_hand.any()
    np.testing.assert_allclose(heat.heat_member, by_hand, atol=1e-4)
    assert heat.heat_quantile.sel(quantile_level=0.5).item() == pytest.approx(np.median(by_hand), abs=1e-4)


def test_in_a_hindcast_the_inits_that_reach_a_period_give_it(basin):
    hindcast = dpdd.hindcast(basin, "2021-01", "2021-08", leads="1-4", targets=TARGETS, variables="sst_mean")
    sea = hindcast.dpdd.target("Warm Sea")
    period = sea.dpdd.period("2021-05", "2021-07")
    assert period.sst_mean.notnull().values.tolist() == [False] * 2 + [True] * 6
    assert period.sst_std[2] > period.sst_std[5] > 1e-3 > period.sst_std[6]
    assert period.sst_mean[-1].item() == pytest.approx(sea.observed_sst[-1, -4:-1].mean().item())


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda ds: ds.dpdd.target("Warm See"), "nearest names are 'Warm  Sea'"),
        (lambda ds: ds.drop_dims("target").dpdd.target("a"), "no targets"),
        (lambda ds: ds.dpdd.period("2023-05", "2023-08"), "2023-07 is lacking"),
        (lambda ds: ds.dpdd.period("2022-09", "2022-08"), "Swap"),
        (lambda ds: ds.sel(lead=[1, 3]).dpdd.spell_probability(28), "2022-08 is lacking"),
        (lambda ds: ds.dpdd.spell_probability(28, months=13), "1 to 12 months"),
        (lambda ds: ds.dpdd.point([0, 1, 2], [200, 210]), "as many"),
    ],
)
def test_refusals(forecast, ask, message):
    with pytest.raises(InputError, match=message):
        ask(forecast)


def test_a_region_of_a_shape_has_the_targets_mean(forecast):
    for shape in SEA, shapely.geometry.mapping(SEA):
        region = forecast.isel(lat=slice(None, None, -1)).dpdd.region(shape)
        np.testing.assert_allclose(region.sst_mean, forecast.dpdd.target("Warm Sea").sst_mean, atol=1e-3)


def test_many_places_at_once_and_the_nearest_to_land(forecast):
    lat, lon = forecast.lat.values, forecast.lon.values
    coast = forecast.assign(status=forecast.status.where(forecast.lon != lon[3], 0))
    places = coast.dpdd.point([lat[1], lat[4]], [lon[0], lon[3] + 1], nearest=True)
    assert places.lon.values.tolist() == [lon[0], lon[4]]
    np.testing.assert_allclose(places.distance, [0, 7 * 111.2 * np.cos(np.radians(lat[4]))], atol=1)
    np.testing.assert_array_equal(places.sst_mean.isel(place=1), forecast.sst_mean[..., 4, 4])


def test_exports_of_one_target_and_of_all(forecast, tmp_path):
    table = pd.read_csv(forecast.dpdd.to_csv(tmp_path / "all.csv", target="all"))
    assert table.target.tolist() == ["Warm  Sea"] * 12 + ["'=Récif"] * 12
    np.testing.assert_allclose(table.sst_mean, forecast.target_mean[0].T.values.ravel(), rtol=1e-5)
    one = pd.read_csv(forecast.dpdd.to_csv(tmp_path / "one.csv", target="=récif"))
    pd.testing.assert_frame_equal(one, table[12:].reset_index(drop=True), check_dtype=False)
    for target in "all", "Warm Sea", None:
        with xr.open_dataset(forecast.dpdd.to_netcdf(tmp_path / f"{target}.nc", target=target)) as saved:
            assert ("sst_member" if target else "target_member") in saved
            assert "draw" in saved["sst_member" if target else "target_member"].dims
    period = forecast.dpdd.target("Warm Sea").dpdd.period("2022-05", "2022-08")
    row = pd.read_csv(period.dpdd.to_csv(tmp_path / "period.csv")).squeeze()
    assert (row.period, row.sst_mean) == ("2022-05 to 2022-08", pytest.approx(period.sst_mean.item(), 1e-5))


def test_plots_of_a_target(forecast):
    sea, ax = forecast.dpdd.target("Warm Sea").sel(lead=[1, 3, 6]), Figure().add_subplot()
    sea.dpdd.plot_fan(anomaly=True, ax=ax)
    np.testing.assert_allclose(ax.lines[0].get_ydata(), (sea.observed_sst - sea.observed_normal)[0])
    forecast.chunk().dpdd.plot_map(target="Warm Sea", ax=(ax := Figure().add_subplot()))
    assert {*ax.lines[0].get_xdata()} == {200, 240}
    assert ax.get_ylim() == (-20, 20)


def test_a_period_is_also_a_lazy_map(forecast):
    months = "2022-06", "2022-09"
    maps = forecast.chunk(lat=3).dpdd.period(*months)
    assert maps.sst_quantile.chunks
    expected = forecast.dpdd.point(0, -150).dpdd.period(*months)
    xr.testing.assert_allclose(maps.dpdd.point(0, -150).compute(), expected)


def test_a_cold_spell_is_counted_like_a_warm_one(place):
    months = paths(place)
    threshold = float(np.median(months[:, 2:].max(axis=1)))
    cold = months < threshold
    odds = place.dpdd.spell_probability(threshold, "2022-07", "2022-08", months=2, below=True)
    assert odds.values.item() == pytest.approx(cold[:, 2:].all(axis=1).mean())
    assert "below" in odds.long_name
