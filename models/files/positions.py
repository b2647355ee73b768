"""Which columns of a trace or a list of nodes hold its positions, and in what coordinates."""

import re

import numpy as np

from models.arrays import Floats
from models.files.columns import Columns
from models.files.names import Column, names, names_another
from models.files.units import stated_factors, words_of
from models.scenario import Cell
from models.site import Positions

# Polar coordinates, and units such as "latitude (degrees north)".
_NOT_METRES = ("r", "radius", "range", "distance", "lat", "latitude", "lon", "longitude")
_X = Column("x", "length", ("x", "east", "easting"), never=_NOT_METRES, example="x (m) or lon")
_Y = Column("y", "length", ("y", "north", "northing"), never=_NOT_METRES, example="y (m) or lat")
_UTM = _X._replace(words=("utmx", "utme")), _Y._replace(words=("utmy", "utmn"))
_DEGREES = (
    Column(
        "longitude",
        "longitude",
        ("longitude", "lon", "lng", "long", "gpslongitude", "gpslon", "gpslng", "gpslong"),
        example="lon (deg)",
    ),
    Column(
        "latitude", "latitude", ("latitude", "lat", "gpslatitude", "gpslat"), example="lat (deg)"
    ),
)
# Words that leave a heading the GN's own position, unlike those of gateway_lat and accel_x.
_QUALIFIERS = re.compile(
    r"gps|gnss|utm|wgs(84)?|84|decimal|dd|deg(rees?)?|°|in|pos(ition)?|coord(inate)?|loc(ation)?"
    r"|gn|node|device|user|ue"
)
# What marks a line as the header, before it is known which coordinates the file has.
ANY_POSITION = tuple(
    metres._replace(words=metres.words + utm.words + degrees.words)
    for metres, utm, degrees in zip((_X, _Y), _UTM, _DEGREES, strict=True)
)


def position_columns(headings: dict[int, str], cell: Cell) -> list[Column]:
    """The east and north columns. Of two plainly headed pairs, the one that the BS is given in."""
    pairs = [(_X, _Y), _UTM]
    pairs.insert(0 if cell.bs_lat is not None and cell.bs_x_m is None else 2, _DEGREES)
    named = [pair for pair in pairs if all(_candidates(each, headings) for each in pair)]
    plain = [pair for pair in named if all(_plain(each, headings) for each in pair)]
    return [
        column._replace(place=places[0]) if len(places := _plain(column, headings)) == 1 else column
        for column in (plain or named or [(_X, _Y)])[0]
    ]


def positions_in(table: Columns, cell: Cell) -> Positions:
    """The positions in a table that was read with `position_columns`."""
    layout = table.layout
    at = next(at for at, column in enumerate(layout.wanted) if column.name in ("x", "longitude"))
    pair, in_degrees = table.values[:, at : at + 2], layout.wanted[at].name == "longitude"
    if not any(layout.factors[at : at + 2]) and _look_like_degrees(pair, cell.radius_m):
        raise table.error(
            0,
            f"x and y such as {pair[0, 0]:.8g}, {pair[0, 1]:.8g} look like degrees; head each "
            "lat or lon, or head them x (m), y (m) if they are metres",
        )
    if all(_plain(column, layout.headings) for column in ((_X, _Y) if in_degrees else _DEGREES)):
        read = " and ".join(f"'{layout.headings[place]}'" for place in layout.places[at : at + 2])
        table.notes.append(f"of its two kinds of position, {read} are read")
    return Positions(pair[:, 0] + 1j * pair[:, 1], in_degrees, table.name_of)


def _candidates(column: Column, headings: dict[int, str]) -> list[int]:
    return [
        at
        for at, text in headings.items()
        if names(text, column) and not names_another(text, column)
    ]


def _plain(column: Column, headings: dict[int, str]) -> list[int]:
    """The candidates whose headings say no more than which coordinate it is, and its unit."""
    return [
        at
        for at in _candidates(column, headings)
        if all(
            word in column.words or _QUALIFIERS.fullmatch(word) or stated_factors(word, "length")
            for word in words_of(re.sub(r"[(\[].*", "", headings[at]))
        )
    ]


def _look_like_degrees(positions: Floats, radius_m: float) -> bool:
    """Whether `positions[row, axis]` are valid degrees that, as metres, would be a single spot."""
    positions = positions[positions.any(axis=1)]  # a receiver with no fix writes 0, 0
    if not len(positions):
        return False
    nearer, farther = np.sort(np.abs(positions).max(axis=0))
    spread = np.ptp(positions, axis=0).max()
    # One fixed position is ordinary in metres, unless it is given to under a millimetre.
    is_fine = (positions != positions.round(0 if spread else 3)).any(axis=0).all()
    return bool(nearer <= 90 and 1 < farther <= 360 and spread < min(1, radius_m / 50) and is_fine)
