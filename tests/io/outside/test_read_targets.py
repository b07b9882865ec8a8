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
        "name,lat,N/S,lon,E/W\nRécif,16.5,S,145.25,W\n",
        "name,lat,lon,NS,EW\nRécif,-16.5,145.25,South,w\n",
        "Atoll,lat,,lon,\nRécif,16.5,S,145.25,W\n",
        "name,lat,min,hemisphere,lon,min,hemisphere\nRécif,16,30,S,145,15,W\n",
        "name,lat_deg,lat_min,lon_deg,lon_min\nRécif,-16,30.0,-145,15\n",
        "LatD,LatM,LatS,NS,LonD,LonM,LonS,EW,Atoll\n16,30,0,S,145,15,0,W,Récif\n",
        "name,lat,lon,min,max,coast\nRécif,-16.5,-145.25,24,29,E\n",
        "name,Latitude (N),Longitude (W)\nRécif,-16.5,-145.25\n",
        "name,lat,lon,\nRécif,-16.5,-145.25,a note\n",
        "#,name,lat,lon\n1,Récif,-16.5,-145.25\n#2,Gone,1,1\n",
        "# Our sites\n# name lat lon\nRécif -16.5 -145.25\n",
        "name,lat,lon\nRécif,-16.5,-145.25\n#Gone,1,1\nSource: a chart; 2020\n",
        "# lat, lon in degrees\nRécif,-16.5,-145.25\n",
        "name,lat,lon,note\nRécif,-16.5,-145.25,shallow; windy\n",
        "name lat lon\nRécif -16.5 -145.25\n# a chart; 2020\n",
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


@pytest.mark.parametrize(
    ("text", "names"),
    [
        (
            "name,lat,lon\n#1 Reef,1,2\n# by boat, in May, 2020\nB,3,4\n#2 Reef,5,6\n",
            ["#1 Reef", "B", "#2 Reef"],
        ),
        ("seen,lat,lon\n2020-01-01,1,2\n", ["1°N, 2°E"]),
        ("#1 Reef,1,2\n#2 Reef,5,6\n", ["#1 Reef", "#2 Reef"]),
        ("country,seen,atoll,lat,lon\nFiji,2020-01-01,A,1,2\nFiji,2020-01-02,B,3,4\n", ["A", "B"]),
    ],
)
def test_which_cells_are_names(tmp_path, text, names):
    assert list(read(tmp_path, text)) == names


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("name,lat,lon,half\nA,1,2,S\n", "'half' of places.csv is not read"),
        ("name,lat,lon,min\nA,1,2.5,30\n", "'min' of places.csv is not read"),
        ("name,lat,lon\nA,1,2\n#B,3,4\n", "Line 3 of places.csv begins with #"),
        ("name,lat,lon (W)\nA,1,-2\n", "read as W"),
    ],
)
def test_what_may_be_part_of_a_position_is_never_dropped_in_silence(tmp_path, caplog, text, warning):
    assert read(tmp_path, text)["A"].centroid.y == 1 and warning in caplog.text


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
        ("name,lat,lon (W)\nA,1,81\nB,1,-81.4\n", "line 3: '-81.4' .* minus sign and is also marked W"),
        ("name,lat,N/S,lon\nA,1,S,1\nB,1,X,1\n", "line 3: '1 X' under 'lat'"),
        ("name,lat,min,lon,min\nA,1,75,1,0\n", "line 2: '1 75' under 'lat'"),
        ("name,lat,lon,\nA,16,5,145,\n", "more cells than the header"),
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
