"""Places in the files that agencies keep them in."""

import shutil
import socket
import zipfile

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
@pytest.mark.parametrize("suffix", [".shp", ".gpkg", ".geojson", ".kml", ".gml"])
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


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("utf-8", "Tromsø"), ("cp1252", "Tromsø"), ("cp1251", "Мурманск"), ("cp932", "小笠原")],
)
def test_a_shapefile_without_its_code_page(tmp_path, encoding, name):
    SEAS.assign(Name=["Bank", name]).to_file(path := tmp_path / "seas.shp", encoding=encoding)
    path.with_suffix(".cpg").unlink()
    assert [each.name for each in read_targets(path)] == ["Bank", name]


def test_unnamed_layers_stay_apart(tmp_path):
    for number, layer in enumerate(["south", "north"]):
        SEAS.geometry[number : number + 1].to_file(tmp_path / "seas.gpkg", layer=layer)
    assert [each.name for each in read_targets(tmp_path / "seas.gpkg")] == ["south", "north"]


def test_names_that_are_numbers_or_under_two_spellings():
    assert [each.name for each in read_targets(SEAS.assign(Name=[41001, None]))] == ["41001", "target 2"]
    assert_are_the_seas(read_targets(SEAS.assign(Name=["Bank", None], NAME=[None, "Tromsø"])))


def test_google_earth_s_pictures_and_labels_are_no_places(tmp_path):
    ring = "<LinearRing><coordinates>2,54,0 4,54,0 4,56,0 2,56,0 2,54,0</coordinates></LinearRing>"
    kml = f"""<kml xmlns="http://www.opengis.net/kml/2.2"><Document>
        <Placemark><name>Bank</name><MultiGeometry><Point><coordinates>3,55</coordinates></Point>
        <Polygon><outerBoundaryIs>{ring}</outerBoundaryIs></Polygon></MultiGeometry></Placemark>
        <GroundOverlay><name>Chart</name><Icon><href>chart.png</href></Icon><LatLonBox>
        <north>60</north><south>50</south><east>9</east><west>0</west></LatLonBox></GroundOverlay>
        </Document></kml>"""
    with zipfile.ZipFile(path := tmp_path / "bank.kmz", "w") as archive:
        archive.writestr("doc.kml", kml)
    (bank,) = read_targets(path)
    assert shapely.from_wkt(bank.shape).equals(SEAS.geometry[0])


@pytest.mark.parametrize(("x", "y", "west"), [(1, 1, 45), (1, -1, -45), (-1, 1, 135), (-1, -1, -135)])
def test_a_sector_with_a_corner_at_the_pole(x, y, west):
    sector = shapely.Point(0, 0).buffer(2e6, 64).intersection(shapely.box(0, 0, 3e6 * x, 3e6 * y))
    shape = shapely.from_wkt(read_targets(geopandas.GeoSeries([sector], crs=3413))[0].shape)
    assert shape.area == pytest.approx(90 * (90 - shape.bounds[1]), rel=1e-3)
    assert shape.contains(shapely.Point(west + 20, 89.9))


@pytest.mark.parametrize(
    ("crs", "cause"), [(32631, "look like degrees"), ('LOCAL_CS["yard",UNIT["metre",1]]', "not tied")]
)
def test_a_wrong_coordinate_system_is_refused(crs, cause):
    with pytest.raises(InputError, match=cause):
        read_targets(SEAS.set_crs(crs, allow_override=True))


def test_a_zip_that_unpacks_past_the_limit(tmp_path, monkeypatch):
    monkeypatch.setattr("dpdd.io.places.layers.MOST_BYTES", 1000)
    with zipfile.ZipFile(path := tmp_path / "seas.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("seas.dbf", " " * 2000)
    with pytest.raises(InputError, match="unpacks to over"):
        read_targets(path)


LINKED = """{"type": "FeatureCollection", "crs": {"type": "link", "properties": {"href": "@"}}, "features":
    [{"type": "Feature", "properties": {"name": "A"},
    "geometry": {"type": "Point", "coordinates": [3, 55]}}]}"""
FROM_A_SERVICE = """<wfs:FeatureCollection xmlns:wfs="http://www.opengis.net/wfs" xmlns:a="urn:a"
    xmlns:gml="http://www.opengis.net/gml" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
    xsi:schemaLocation="urn:a
 @?SERVICE=WFS&amp;VERSION=1.0.0&amp;REQUEST=DescribeFeatureType&amp;TYPENAME=a:s">
    <gml:featureMember><a:s><a:name>A</a:name><a:g><gml:Point><gml:coordinates>3,55</gml:coordinates></gml:Point>
    </a:g></a:s></gml:featureMember></wfs:FeatureCollection>"""
POINTERS = {
    "a.kml": '<OGRVRTDataSource><OGRVRTLayer name="a"><SrcDataSource>@</SrcDataSource></OGRVRTLayer>'
    "</OGRVRTDataSource>",
    "b.gml": "<OGRWFSDataSource><URL>@</URL></OGRWFSDataSource>",
    "c.json": '{"type": "gdal_streamed_alg", "command_line": "gdal vector pipeline ! read @"}',
}


def test_no_address_in_a_file_is_fetched(tmp_path, monkeypatch):
    monkeypatch.setenv("GDAL_HTTP_TIMEOUT", "1")
    with socket.create_server(("127.0.0.1", 0)) as server:

        def read(name, text):
            (tmp_path / name).write_text(text.replace("@", url))
            return read_targets(tmp_path / name)

        url = f"http://127.0.0.1:{server.getsockname()[1]}/x"
        for name, text in {"linked.geojson": LINKED, "service.gml": FROM_A_SERVICE}.items():
            assert read(name, text) == (Target("A", "MULTIPOINT ((3 55))"),)
        for name, text in POINTERS.items():
            with pytest.raises(InputError, match="lie elsewhere"):
                read(name, text)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()
    assert not list(tmp_path.glob("*.gfs"))
