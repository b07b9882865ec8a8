"""Targets as people save them."""

import json
import subprocess
import sys

import pandas as pd
import pytest
import shapely

from dpdd.errors import InputError
from dpdd.io.places import targets
from dpdd.io.places.targets import Target, read_targets

REEF = shapely.MultiPoint([(-145.25, -16.5)])


def read(tmp_path, text, name="places.csv", encoding="utf-8"):
    (tmp_path / name).write_text(text, encoding)
    return {each.name: shapely.from_wkt(each.shape) for each in read_targets(tmp_path / name)}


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
        ",South,West\nname,Latitude,Longitude\nRécif,16.5,145.25\n",
        "X,Y,name\n-145.25,-16.5,Récif\n",
        "Récif,-16.5,-145.25\n",
        "name,lat,N/S,lon,E/W\nRécif,16.5,S,145.25,W\n",
        "name,lat,lon,NS,EW\nRécif,-16.5,145.25,South,w\n",
        "Atoll,lat,,lon,\nRécif,16.5,S,145.25,W\n",
        "name,lat,min,hemisphere,lon,min,hemisphere\nRécif,16,30,S,145,15,W\n",
        "name,lat_deg,lat_min,lon_deg,lon_min\nRécif,-16,30.0,-145,15\n",
        "LatD,LatM,LatS,NS,LonD,LonM,LonS,EW,Atoll\n16,30,0,S,145,15,0,W,Récif\n",
        "name,lat,lon,min,max,coast\nRécif,-16.5,-145.25,24,29,E\n",
        "name,Latitude (N),Longitude (W)\nRécif,-16.5,145.25\n",
        "name,Site's latitude,Site's longitude\nRécif,-16.5,-145.25\n",
        "name,lat (degS),lon (degW)\nRécif,16.5,145.25\n",
        "name,Latitudes,Longitudes\nRécif,-16.5,-145.25\n",
        'name,lat,lon,note\nRécif,-16.5,-145.25,"first dive\n#2 dive,1,1"\n',
        "name,lat,lon,\nRécif,-16.5,-145.25,a note\n",
        "#,name,lat,lon\n1,Récif,-16.5,-145.25\n#2,Gone,1,1\n",
        "# Our sites\n# name lat lon\nRécif -16.5 -145.25\n",
        "name,lat,lon\nRécif,-16.5,-145.25\n#Gone,1,1\nSource: a chart; 2020\n",
        "# lat, lon in degrees\nRécif,-16.5,-145.25\n",
        "name,lat,lon,note\nRécif,-16.5,-145.25,shallow; windy\n",
        "name lat lon\nRécif -16.5 -145.25\n# a chart; 2020\n",
        "name,POINT_X,POINT_Y\nRécif,–145.25,–16.5\n",
        "name,Lat (deg min),Lon (DDM)\nRécif,16-30.0S,145°15’00’’ West\n",
        "name,Latitude (GDA94),geo_lon\nRécif,-16.5,-145.25\n",
        "name,Latitude,,,Longitude,,\n,deg,min,N/S,deg,min,E/W\nRécif,16,30,S,145,15,W\n",
        "name,Latitude,,Longitude,\nRécif,-16,30,-145,15\n",
        "name,lat,lon,hemisphere\nRécif,16.5,-145.25,S\n",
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
    assert read_targets(source) == (Target("Récif", REEF.wkt),)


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
        ("name,lat,lon,depth,note\nA,16,5,145,25\n", "commas may mark decimals"),
        ('name,lat,lon,note\nA,0,1,"big\nB,0,2,pipe of 6"\n', "line 2: a quote runs on"),
        ("name,lat,lon\nA,16E,1\n", "line 2"),
        ("name,lat,lon\nA,16,5,145,2\n", "more cells than the header"),
        ("name,lat min,lat max,lon\nA,1,2,3\n", "the headings 'name', 'lat min', 'lat max', 'lon'"),
        ("name,lat,Latitude,lon\nA,1,2,3\n", "each of 'lat', 'Latitude' could be lat"),
        ("name,Latitude (- for South),lon\nA,13,144\n", "- for South"),
        ("name,lat (-S),lon\nA,13,144\n", "needs a column headed lat"),
        ("Nombre;Latitud (S);Longitud (O)\nA;12,1;77,2\n", r"\(O\)"),
        ("name,lat,lon (W)\nA,1,-2\n", "minus sign and is also marked W"),
        ("name,lat,lon,half\nA,1,2,S\n", "'half' may give the side"),
        ('name,lat,lon,note\nA,0,1,"big\nB,0,2,x\n', "line 2: a quote is not closed"),
        ('name,lat,lon,note\nA,0,1,"big\nB,0,2,"x"\n', "line 2: a quote is not closed"),
        ("name,lat,lon\nA,-23,152\nA,32,-65\n", "sites called 'A' that lie .* km apart"),
        ("atoll,warden,lat,lon\nA,Ann,1,2\nB,Bo,3,4\n", "places.csv#atoll"),
        pytest.param("name,lat,lon\n" + "A,1,2\n" * 300_000, "over 20,000 rows", id="too many rows"),
        ("name,depth\nA,1\n", "needs a column headed lat"),
        ("name,lat,lon\n", "no polygon or site"),
        ('{"type": "Feature', "damaged, or in no GIS format"),
        ('{"type": "Topology"}', "Cannot read places.csv as places"),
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
    seas = {
        each.name: each.shape
        for each in read_targets(real_data / "places" / "ne_110m_geography_marine_polys.json")
    }
    assert len(seas) == 29
    assert shapely.from_wkt(seas["Ross  Sea"]).bounds[::2] == pytest.approx((-180, 180), abs=1e-3)


def test_importing_dpdd_does_not_load_shapely():
    subprocess.run(
        [sys.executable, "-c", "import dpdd, sys; assert 'shapely' not in sys.modules"], check=True
    )


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Tromsø", "cp1252"),
        ("Охотское море", "cp1251"),
        ("石西礁湖のサンゴ", "cp932"),
        ("南沙群岛永暑礁", "gb18030"),
    ],
)
def test_names_in_other_code_pages(tmp_path, name, encoding):
    assert list(read(tmp_path, f"name,lat,lon\n{name},1,2\n", encoding=encoding)) == [name]


@pytest.mark.parametrize("suffix", [".xlsx", ".ods"])
def test_a_workbook_is_read_from_the_sheet_that_holds_sites(tmp_path, suffix):
    sites = pd.DataFrame({"Site": ["Récif"], "Latitude": [-16.5], "Longitude": [-145.25]})
    with pd.ExcelWriter(path := tmp_path / f"sites{suffix}") as book:
        pd.DataFrame({"About": ["Our sites"]}).to_excel(book, sheet_name="Notes")
        sites.to_excel(book, sheet_name="Sites", index=False, startrow=2)
    assert read_targets(path) == (Target("Récif", REEF.wkt),)


def test_a_field_of_choice_names_the_sites(tmp_path):
    (path := tmp_path / "a#b.csv").write_text("name,warden,lat,lon\nA,Ann,1,2\n")
    assert [read_targets(text)[0].name for text in (str(path), f"{path}#Warden")] == ["A", "Ann"]
    with pytest.raises(InputError, match="Choose from 'name', 'warden'"):
        read_targets(f"{path}#boat")


@pytest.mark.parametrize("others", ["m,n", "min,n", "lat_min,lat_max"])
def test_other_numbers_after_whole_degrees_are_no_minutes(tmp_path, others):
    assert read(tmp_path, f"name,lat,lon,{others}\nA,16,145,15,17\n") == {
        "A": shapely.MultiPoint([(145, 16)])
    }


@pytest.mark.parametrize(
    "text",
    [
        "name,lat,N/S,lon,E/O\nA,16.5,S,145.25,O\n",
        "name,lat,lon,hemisphere\nA,16.5,145.25,Southern\n",
        "name,lat,lon,direction\nA,16.5,145.25,W\n",
        "name,Lat (DMS),Lon (DMS)\nA,-16.3000,-145.1500\n",
        "name,lat,lon\nA,16-17,145\n",
    ],
)
def test_positions_that_could_mean_two_places_are_refused(tmp_path, text):
    with pytest.raises(InputError, match="line"):
        read(tmp_path, text)


def test_a_missing_name_leaves_the_others(tmp_path):
    assert list(read(tmp_path, "Atoll,lat,lon\nA,1,1\nB,2,2\n,3,3\n"))[:2] == ["A", "B"]
