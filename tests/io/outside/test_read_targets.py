"""Targets as people save them."""

import json
import subprocess
import sys

import pandas as pd
import pytest
import shapely

from dpdd.errors import InputError
from dpdd.io.outside import targets
from dpdd.io.outside.targets import read_targets

REEF = shapely.MultiPoint([(-145.25, -16.5)])


def read(tmp_path, text, name="places.csv", encoding="utf-8"):
    (tmp_path / name).write_text(text, encoding)
    return {name: shapely.from_wkt(shape) for name, shape in read_targets(tmp_path / name)}


def feature(name, shape, key="name"):
    return {
        "type": "Feature",
        "properties": {key: name},
        "geometry": shape and shapely.geometry.mapping(shape),
    }


def collection(*features):
    return json.dumps({"type": "FeatureCollection", "features": features})


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1252", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "name,lat,lon\nRécif,-16.5,-145.25\n",
        "Our sites;;\n\nID;Longitude;Latitude;Site name\n7;-145,25;-16,5;Récif\nTotal;-145,25;-16,5\n",
        "Reef\tLAT_DD\tLong.\nRécif\t16.5S\tW 145.25\nSource: a chart\n",
        'station,decimalLatitude,decimalLongitude\nRécif,16°30\'S,"145° 15\' 00"" W"\n',
        "Atoll,Latitude (°S),Longitude (°W)\nRécif,16.5,145.25\n",
        "name,lat,lng\n,deg S,deg W\nRécif,16.5,145.25\n",
        "X,Y,name\n-145.25,-16.5,Récif\n",
        "Récif,-16.5,-145.25\n",
    ],
)
def test_one_site_in_many_spellings(tmp_path, text, encoding):
    assert read(tmp_path, text, encoding=encoding) == {"Récif": REEF}


@pytest.mark.parametrize(
    "source",
    [
        {"Récif": (-16.5, -145.25)},
        {"Récif": REEF},
        feature("Récif", REEF, "NAME"),
        pd.DataFrame({"Lat": [-16.5], "Lon": [-145.25]}, ["Récif"]),
        pd.DataFrame({"name": ["Récif"], "lat": [-16.5], "lon": [-145.25]}).set_index("name").to_xarray(),
    ],
)
def test_one_site_as_many_objects(source):
    assert read_targets(source) == (("Récif", REEF.wkt),)


def test_repeated_names_form_one_target(tmp_path, caplog):
    ring = shapely.box(0, 0, 10, 10).difference(shapely.box(2, 2, 4, 4))
    features = ("A", ring), (None, REEF), ("A", shapely.box(5, 0, 15, 10)), ("B", None)
    found = read(tmp_path, collection(*(feature(*each) for each in features)), "seas.json")
    assert {name: shape.area for name, shape in found.items()} == {"A": 146, "seas 2": 0}
    assert "'B' has no geometry" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,lat,lon\nA,145,-16\n", "line 2: '145' under 'lat'"),
        ("name,lat,lon\nA,,\nB,1,1\n", "line 2"),
        ("name,lat,lon\nA,-16S,1\n", "line 2"),
        ("name,lat,lon\nA,16E,1\n", "line 2"),
        ("name,lat,lon\nA,16,5,145,2\n", "more cells than the header"),
        ("name,lat min,lat max,lon\nA,1,2,3\n", "more than one column could be lat"),
        ("name,depth\nA,1\n", "neither GeoJSON nor"),
        ("name,lat,lon\n", "no polygon or site"),
        ('{"type": "Feature', "not valid JSON"),
        ('{"type": "Topology"}', "Cannot read the geometry"),
        (collection(feature("A", shapely.Point(5e5, 4e6))), "'A' in places.csv are not degrees"),
        (collection(feature("A", shapely.LineString([(0, 0), (1, 1)]))), "'A' has LineString"),
        (collection(feature("A", REEF), feature("A", REEF.buffer(1))), "'A' has Point and Polygon"),
    ],
)
def test_refusals_name_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


def test_limits():
    with pytest.raises(InputError, match="over 1,000 places"):
        read_targets({str(number): (0, 0) for number in range(targets.MOST_TARGETS + 1)})
    with pytest.raises(InputError, match="over 500,000 vertices"):
        read_targets(shapely.Polygon([(0, 0)] * (targets.MOST_VERTICES + 1)))


def test_natural_earths_seas(real_data):
    seas = dict(read_targets(real_data / "places" / "ne_110m_geography_marine_polys.json"))
    assert len(seas) == 29
    assert shapely.from_wkt(seas["Ross  Sea"]).bounds[::2] == pytest.approx((-180, 180), abs=1e-3)


def test_importing_dpdd_does_not_load_shapely():
    subprocess.run(
        [sys.executable, "-c", "import dpdd, sys; assert 'shapely' not in sys.modules"], check=True
    )
