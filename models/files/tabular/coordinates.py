"""The kinds of position that a file's columns hold: x and y, degrees, or points in one cell."""

import re

import numpy as np

from models.arrays import Floats, Points
from models.files.numbers import WKT, is_number, read_angle
from models.files.tabular.cells import Cells
from models.files.tabular.columns import as_named, factor_of, locate
from models.files.tabular.names import Column, names, names_another
from models.files.tabular.units import stated_factors, words_of

_LON = Column("lon", "longitude", ("longitude", "lon", "lng", "long"), example="lon (deg)")
_LAT = Column("lat", "latitude", ("latitude", "lat"), example="lat (deg)")
# Polar coordinates, and units such as "latitude (degrees north)".
_NOT_METRES = ("r", "radius", "range", "distance", "lat", "latitude", "lon", "longitude")
_X = Column("x", "length", ("x", "east", "easting"), ("e",), _NOT_METRES, example="x (m) or lon")
_Y = Column("y", "length", ("y", "north", "northing"), ("n",), _NOT_METRES, example="y (m) or lat")
_UTM = _X._replace(words=("utmx", "utme")), _Y._replace(words=("utmy", "utmn"))
_POINT = Column("point", "length", ("wkt", "geometry", "geom", "point"))
# What marks a line as the header, before it is known which coordinates the file has.
ANY_POSITION = (
    _X._replace(words=_X.words + _UTM[0].words + _LON.words + _POINT.words),
    _Y._replace(words=_Y.words + _UTM[1].words + _LAT.words),
)
# Words that leave a heading the GN's own position, unlike those of gateway_lat and accel_x.
_QUALIFIERS = re.compile(
    r"gps|gnss|utm|wgs(84)?|84|decimal|dd?|deg(rees?)?|°|in|pos(ition)?|coord(inate)?|loc(ation)?"
    r"|gn|node|device|user|ue|point|[xy]"
)
_HEMISPHERES = {"lat": "n|s|north|south", "lon": "e|w|east|west"}


def position_kinds(cells: Cells) -> list[list[Column]]:
    """The columns of each kind that the settings name, or else that the file's headings do.

    With none, these are x and y with no place yet.
    """
    kinds = [[as_named(cells, one) for one in kind] for kind in ([_LON, _LAT], [_X, _Y], [_POINT])]
    if said := [kind for kind in kinds if any(each.said is not None for each in kind)]:
        return [locate(cells, said[0])]
    points = [at for at in cells.columns if re.match(r"(?i)[^(]*point[ zm]*\(", cells.first(at))]
    found = [[_POINT._replace(place=at, said="")] for at in points[:1]]
    pairs = [[_X, _Y], list(_UTM), [_LON, _LAT]]
    pairs = [pair for pair in pairs if all(_places(cells, each, False) for each in pair)]
    plain = [
        [each._replace(place=_places(cells, each)[0]) for each in pair]
        for pair in pairs
        if all(len(_places(cells, each)) == 1 for each in pair)
    ]
    kinds = found + plain if cells.row_word == "feature" else plain + found
    return kinds or pairs[-1:] or [[_X, _Y]]


def _places(cells: Cells, column: Column, is_plain: bool = True) -> list[int]:
    """The columns that name a coordinate. A plain heading says no more than that, and a unit."""

    def is_extra(word: str) -> bool:
        is_unit = column.quantity == "length" and stated_factors(word, "length")
        return not (word in column.words + column.symbols or _QUALIFIERS.fullmatch(word) or is_unit)

    found = {at: text for at, text in cells.headings.items() if not names_another(text, column)}
    named = [at for at in found if names(found[at], column)]
    words = {at: words_of(re.sub(r"[(\[].*", "", text)) for at, text in found.items()}
    named = named or [at for at in found if set(words[at][:1]) & set(column.symbols)]
    return [at for at in named if not (is_plain and any(map(is_extra, words[at])))]


def read_points(cells: Cells, kind: list[Column], with_gaps: bool) -> tuple[Points, float | None]:
    """x + iy in metres or with no unit, or longitude + i latitude, and the unit's factor if any."""
    if kind[0].name == "point":
        return _in_one_cell(cells, kind[0].at), None
    factors = [factor_of(cells, each) for each in kind]
    unit = factors[0] or factors[1]
    x, y = (_coordinate(cells, each, with_gaps) for each in kind)
    return x * (factors[0] or unit or 1) + 1j * y * (factors[1] or unit or 1), unit


def _in_one_cell(cells: Cells, place: int) -> Points:
    import shapely

    texts = [WKT.fullmatch(text) for text in cells.columns[place]]
    shapes = shapely.from_wkt([text and text[2] for text in texts], on_invalid="ignore")
    is_point = (shapely.get_dimensions(shapes) == 0) & (shapely.get_num_coordinates(shapes) == 1)
    for row in np.flatnonzero(~is_point):
        shown = cells.columns[place][row][:40]
        raise cells.error(row, f"'{shown}' is not one point in WKT; write it as POINT (7.4 46.2)")
    if texts[0] and texts[0][1]:
        cells.crs = f"EPSG:{texts[0][1]}"
    return shapely.get_coordinates(shapes) @ [1, 1j]


def _coordinate(cells: Cells, column: Column, with_gaps: bool) -> Floats:
    """Plain numbers, or an angle's parts in one cell or in the columns that go with it."""
    places = [column.at, *(_other_parts(cells, column) if column.name in _HEMISPHERES else ())]
    is_plain = len(places) == 1 and all(map(is_number, filter(None, cells.columns[column.at])))
    if is_plain or column.name not in _HEMISPHERES:
        return cells.numbers(column.at, with_gaps)
    cells.used |= dict.fromkeys(places, "")
    texts = [" ".join(row) for row in zip(*(cells.columns[at] for at in places), strict=True)]
    letters = "NS" if column.name == "lat" else "EW"
    degrees = np.array([read_angle(text, letters) for text in texts], float)
    for row in np.flatnonzero(np.isnan(degrees) & (not with_gaps)):
        fix = f"write decimal degrees, or an angle such as 46°12'13\"{letters[0]}"
        raise cells.error(row, f"'{texts[row][:40]}' is no {column.quantity}; {fix}")
    return degrees


def _other_parts(cells: Cells, column: Column) -> list[int]:
    """The columns of minutes, seconds and hemisphere: headed like the degrees, or next to them."""
    places, other = [column.at], _LAT if column.name == "lon" else _LON
    free = {at: text for at, text in cells.unused.items() if not names(text, other)}
    is_whole = all(re.fullmatch(r"[-+]?\d*(\.0)?°?", text) for text in cells.columns[column.at])
    for part in (re.compile("m|min(ute)?s?"), re.compile("s|sec(ond)?s?")):
        found = [at for at in free if is_whole and any(map(part.fullmatch, words_of(free[at])))]
        found = [at for at in found if is_number(cells.first(at))]
        places += [at for at in found if names(free[at], column) or at == places[-1] + 1][:1]
        is_whole = len(places) > 1
    letter = re.compile(f"{_HEMISPHERES[column.name]}|", re.I)
    for at, text in free.items():
        is_headed = names(text, column) or re.search(r"(?i)hemi|^(n.?s|e.?w)\b|north|east", text)
        if (is_headed or at == places[-1] + 1) and all(map(letter.fullmatch, cells.columns[at])):
            return [*places[1:], at]
    return places[1:]
