"""Which cells a target is the mean of."""

import numpy as np
import pytest
import shapely
import xarray as xr

from dpdd.earth.geography import cell_area
from dpdd.errors import InputError
from dpdd.io.places.targets import read_targets
from dpdd.sst.targets import weights as module

LATS, LONS = np.arange(-88, 89, 2.0), np.arange(0, 360, 2.0)
SEA = np.ones((len(LATS), len(LONS)), bool)
COAST = SEA & ~((LONS >= 20) & (LONS <= 60))


def shares(shape, lons=LONS, ocean=SEA):
    found = module.footprint(*read_targets(shape), LATS, lons, ocean[:, : len(lons)])
    grid = np.zeros((len(LATS), len(lons)))
    np.add.at(grid, (found.rows, found.columns), found.weights)
    return xr.DataArray(grid / cell_area(LATS)[:, None], {"lat": LATS, "lon": lons})


@pytest.mark.parametrize("seed", range(5))
def test_shares_add_up_to_the_area_of_a_shape_with_holes(seed):
    points = np.random.default_rng(seed).uniform((-25, -40), (25, 40), (40, 2))
    shape = shapely.multipoints(points).convex_hull.difference(shapely.multipoints(points[:9]).buffer(2.5))
    found = shares(shape)
    assert 4 * found.sum() == pytest.approx(shape.area)
    for lat, lon in 2 * np.round(points[:9, ::-1] / 2) + 2:
        cell = shapely.box(lon - 1, lat - 1, lon + 1, lat + 1)
        assert found.sel(lat=lat, lon=lon % 360) == pytest.approx(cell.intersection(shape).area / 4, abs=1e-9)


@pytest.mark.parametrize(
    "shape",
    [
        shapely.box(170, 0, 190, 9),
        shapely.box(-190, 0, -170, 9),
        shapely.box(170, 0, -170, 9),
        shapely.box(170, 0, -170, 9).reverse(),
        {"sea": [shapely.box(170, 0, 180, 9), shapely.box(-180, 0, -170, 9), shapely.box(172, 1, 175, 4)]},
    ],
)
def test_a_sea_across_the_date_line_however_it_is_written(shape):
    found = shares(shape)
    assert found.sum() == pytest.approx(20 * 9 / 4)
    assert found.sel(lat=2, lon=[170, 180, 190]).values.tolist() == pytest.approx([0.5, 1, 0.5])


@pytest.mark.parametrize(
    ("shape", "area"),
    [
        (shapely.box(-180, -60, 180, 60), 360 * 120),
        (shapely.box(0, -60, 360, 60), 360 * 120),
        (shapely.box(160, -5, -150, 5), 50 * 10),
        (shapely.Polygon([(x, 71) for x in range(-170, 180, 20)]), 360 * 18),
        (shapely.Polygon([(x, 71) for x in range(0, 360, 20)]), 360 * 18),
        (shapely.box(-179, -5, 179, 5), 358 * 10),
        (shapely.Polygon([(0, 0), (10, 10), (10, 0), (0, 10)]), 50),
    ],
)
def test_wide_polar_and_twisted_rings(shape, area):
    assert 4 * shares(shape).sum() == pytest.approx(area)


def test_a_regional_grid_takes_its_part_and_says_so(caplog):
    assert 4 * shares(shapely.box(350, 1, 370, 3), np.arange(-4, 21, 2.0)).sum() == pytest.approx(15 * 2)
    assert "only 75%" in caplog.text
    with pytest.raises(InputError, match="'far' is outside the grid"):
        shares({"far": shapely.box(100, 0, 110, 5)}, LONS[:10])


@pytest.mark.parametrize("place", [(0, 20), shapely.Point(20, 0).buffer(0.1)])
def test_a_site_or_a_lagoon_on_the_coast_takes_the_nearest_ocean_cell(place):
    facts = module.footprint(*read_targets({"reef": place}), LATS, LONS, COAST).facts
    assert facts[:6] == pytest.approx((0, 20, 0, 18, 222.39, 1), abs=0.01)


def test_every_site_far_from_the_sea_is_named():
    record = xr.DataArray(np.where(COAST, 20.0, np.nan)[None], {"time": [0], "lat": LATS, "lon": LONS})
    sites = read_targets({"Oasis": (0, 30), "Reef": (0, 10), "Peak": (10, 40)})
    with pytest.raises(
        InputError, match=r"(?s)'Oasis', at 0°, 30°E, has no ocean cell within 334 km.*'Peak'"
    ):
        module.place_targets(sites, record, 1)


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(
    ("south", "north", "west", "east"),
    [
        ([160, 180, -150], [160, 180, -150], 160, 210),
        ([160, -180, -150], [160, -150], 160, 210),
        ([160, 180, -180, -150], [160, 180, -180, -150], 160, 210),
        ([180, -150], [180, -150], 180, 210),
        ([340, 0], [340, 0], 340, 360),
        ([340, 0, 20], [340, 360, 20], 340, 380),
        ([-179.9, 179.9], [-179.9, 179.9], -179.9, 179.9),
        ([1, 359], [1, 359], 1, 359),
        ([-179, -60, 60, 179], [-179, 179], -179, 179),
        ([-180, 100, 180], [-180, 100, 180], -180, 180),
    ],
)
def test_vertices_on_the_seam_and_bands_that_nearly_close(south, north, west, east, way):
    ring = [(x, -10) for x in south] + [(x, 10) for x in north[::-1]]
    expected = shapely.segmentize(shapely.box(west, -10, east, 10), 90)
    np.testing.assert_allclose(shares(shapely.Polygon(ring[::way])), shares(expected), atol=1e-9)


@pytest.mark.parametrize("way", [1, -1])
def test_a_small_box_across_the_date_line_is_no_band(way):
    for box, area in (shapely.box(179, 0, -179, 2), 4), (shapely.box(179.98, 0, -179.98, 0.5), 0.02):
        wkt = read_targets(shapely.Polygon(box.exterior.coords[::way]))[0].shape
        assert shapely.from_wkt(wkt).area == pytest.approx(area)
