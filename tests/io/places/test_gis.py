"""Places in the files that agencies keep them in."""

import shutil

import geopandas
import numpy as np
import pytest
import shapely

from dpdd import InputError
from dpdd.io.places.targets import Target, read_targets

SEAS = geopandas.GeoDataFrame(
    {"Name": ["Bank", "Tromsø"], "agency": ["A", "A"]},
    geometry=[shapely.box(2, 54, 4, 56), shapely.box(15, 69, 18, 71)],
    crs=4326,
)


def assert_are_the_seas(targets):
    assert [each.name for each in targets] == list(SEAS.Name)
    for target, shape in zip(targets, SEAS.geometry, strict=True):
        assert shapely.from_wkt(target.shape).symmetric_difference(shape).area < 1e-4


@pytest.mark.parametrize("crs", [4326, 3857, 4258])
@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".geojson", ".kml"])
def test_each_format_in_each_coordinate_system(tmp_path, suffix, crs):
    SEAS.to_crs(crs).to_file(path := tmp_path / f"seas{suffix}", driver="KML" if suffix == ".kml" else None)
    assert_are_the_seas(read_targets(path))


def test_a_projected_frame_a_zip_and_several_layers(tmp_path):
    assert_are_the_seas(read_targets(SEAS.to_crs(3857)))
    (folder := tmp_path / "download" / "shapes").mkdir(parents=True)
    SEAS.to_file(folder / "seas.shp")
    assert_are_the_seas(read_targets(shutil.make_archive(str(tmp_path / "seas"), "zip", folder.parent)))
    for number in 0, 1:
        SEAS[number : number + 1].to_file(tmp_path / "layers.gpkg", layer=f"layer{number}")
    assert_are_the_seas(read_targets(tmp_path / "layers.gpkg"))


def test_the_one_field_of_distinct_text_names_them(tmp_path):
    seas = SEAS.rename(columns={"Name": "GEBIET"})
    assert_are_the_seas(read_targets(seas))
    seas.assign(agency=["A", "B"]).to_file(path := tmp_path / "seas.gpkg")
    with pytest.raises(InputError, match="gpkg#GEBIET"):
        read_targets(path)
    assert_are_the_seas(read_targets(f"{path}#gebiet"))


def test_heights_and_measures_are_dropped_and_empty_shapes_skipped():
    def feature(name, kind, coordinates):
        geometry = {"type": kind, "coordinates": coordinates}
        return {"type": "Feature", "properties": {"name": name}, "geometry": geometry}

    features = [feature("A", "Point", [1, 2, -5, 7]), feature("B", "Polygon", [])]
    assert read_targets({"type": "FeatureCollection", "features": features}) == (
        Target("A", "MULTIPOINT ((1 2))"),
    )


@pytest.mark.parametrize(
    "ring",
    [shapely.box(-100, 0, 100, 10), shapely.box(20, -20, 295, 20), shapely.box(-160, -60, 160, 60)],
)
def test_a_ring_that_could_go_either_way_round_is_refused(ring):
    for shape in ring, ring.reverse():
        with pytest.raises(InputError, match="Add a vertex"):
            read_targets(shape)
    assert shapely.from_wkt(read_targets(ring.segmentize(90))[0].shape).area == pytest.approx(ring.area)


def test_unordered_vertices_are_refused():
    with pytest.raises(InputError, match="crosses itself again and again"):
        read_targets(shapely.Polygon(np.random.default_rng(0).uniform(0, 40, (1000, 2))))


def test_real_shapefiles(real_data):
    lights = read_targets(real_data / "places" / "BC_Lighthouse_DATA.shp")
    rocks = next(shapely.from_wkt(each.shape) for each in lights if "race rocks" in each.name.lower())
    assert (rocks.centroid.y, rocks.centroid.x) == pytest.approx((48.3, -123.53), abs=0.02)
