"""The headings under which a table gives positions. A heading with any other word means nothing."""

import re
import unicodedata
from typing import NamedTuple

SIDES = {"lat": ("N", "S"), "lon": ("E", "W")}
COMPASS = {
    word: words[0].upper()
    for words in ("n north norte nord", "s south sur sul sud", "e east este est ost", "w west oeste ouest")
    for word in words.split()
}

_AXES = {
    **dict.fromkeys(("lat", "latitude", "latitud", "latitudine", "breite", "breitengrad"), "lat"),
    **dict.fromkeys(("lon", "long", "lng", "longitude", "longitud", "longitudine", "lange"), "lon"),
    **dict.fromkeys(("breddegrad", "широта", "緯度", "纬度"), "lat"),
    **dict.fromkeys(("langengrad", "lengdegrad", "долгота", "経度", "经度", "經度"), "lon"),
}
_PARTS = {
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), "minutes"),
    **dict.fromkeys(("sec", "secs", "second", "seconds"), "seconds"),
    **dict.fromkeys(("hem", "hemi", "hemisphere", "dir", "direction", "ref"), "side"),
}
_BOTH_SIDES = {
    **dict.fromkeys(("ns", "nors", "northsouth"), "lat"),
    **dict.fromkeys(("ew", "eorw", "eastwest", "eo", "ow"), "lon"),
}
_FILLERS = {
    *("site", "station", "reef", "point", "centre", "center", "centroid", "mean", "start", "approx"),
    *(
        "decimal",
        "dec",
        "d",
        "dd",
        "ddd",
        "dddd",
        "ddddd",
        "dms",
        "ddm",
        "deg",
        "degree",
        "degrees",
        "grados",
    ),
    *("gps", "geo", "geogr", "coord", "wgs", "epsg", "nad", "gda", "etrs", "x", "y", "of", "in"),
}
_MAP_AXES = re.compile(r"(?:point|centroid)?([xy])(?:coord|coordinate)?")
_JOINED = re.compile(rf"(decimal|dec|dd|site)?({'|'.join(_AXES)})(dd?|deg|m|min|s|sec)?")


class Meaning(NamedTuple):
    axis: str | None  # None for a part that belongs to the column before it
    part: str  # degrees, minutes, seconds or side
    side: str | None = None  # of all its values, as in "Latitude (°S)"


def meaning_of(heading: str) -> Meaning | None:
    words = _words(heading)
    axes = [_AXES[word] for word in words if word in _AXES]
    rest = [word for word in words if word not in _AXES and word not in _FILLERS]
    if len(axes) > 1:
        return None
    axis = axes[0] if axes else None
    if sides_of := _BOTH_SIDES.get("".join(rest)):
        return Meaning(sides_of, "side") if axis in (None, sides_of) else None
    if len(rest) == 1 and rest[0] in _PARTS:
        return Meaning(axis, _PARTS[rest[0]])
    if axis and rest in ([], ["minus"]):
        return Meaning(axis, "degrees")
    if axis and len(rest) == 1 and COMPASS.get(rest[0]) in SIDES[axis]:
        return Meaning(axis, "degrees", COMPASS[rest[0]])
    return None


def map_axis(heading: str) -> str | None:
    """`lon` for `x` or `POINT_X`, and `lat` for `y` or `y_coord`."""
    match = _MAP_AXES.fullmatch(re.sub(r"[\s_]", "", heading.lower()))
    return {"x": "lon", "y": "lat"}[match[1]] if match else None


def _words(heading: str) -> list[str]:
    """Lower-case and without accents. A minus is a word, since "(−S)" says the opposite of "(S)"."""
    text = re.sub(r"['’]s\b", "", heading.replace("º", " "), flags=re.IGNORECASE)
    text = re.sub(r"(?<!\w)[-−]|[-−](?=\W|$)", " minus ", text)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    text = unicodedata.normalize("NFKD", text).casefold()
    text = re.sub(r"deg[a-z]*[\W_]+min[a-z]*([\W_]+sec[a-z]*)?", "dms", text)  # all in one cell
    words = []
    for word in re.findall(r"[^\W\d_]+", "".join(each for each in text if not unicodedata.combining(each))):
        joined = _JOINED.fullmatch(word) if word not in _AXES else None
        if joined and joined[3] == "s":  # LATS holds seconds, and "latitudes" is no latitude south
            words += [joined[2], "sec"] if len(joined[2]) <= 4 else [joined[2]]
        else:
            words += [part for part in joined.groups() if part] if joined else [word]
    return words
