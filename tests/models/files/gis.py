"""GIS files to read, and what became of them."""

import json
import warnings
import zipfile
from io import BytesIO

import numpy as np
import pyogrio.raw
import shapely
from pyproj import Transformer

from models.errors import InputNote
from models.zones import obstacles_of
from runs import load_scenario
from tests.skies import BS, in_degrees

POND = shapely.box(200, -100, 400, 150)
BARN = shapely.box(-500, 300, -350, 420)
ISLE = shapely.box(250, 0, 300, 60)
PYLON = shapely.Point(-100, -500)
GRID = "EPSG:2056"


def read(path, key="zones", **settings):
    """The obstacles and the notes. A setting is of [airspace], or has __ for its dot."""
    keys = {k.replace("__", ".") if "__" in k else f"airspace.{k}": v for k, v in settings.items()}
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = obstacles_of(load_scenario("quick", BS | {f"airspace.{key}": path} | keys))
    notes = [str(each.message) for each in caught if each.category is InputNote]
    return found, " ".join(notes).replace(str(path), "")


def assert_covers_just(obstacles, *shapes):
    found, expected = (
        shapely.union_all([each.shape for each in obstacles]),
        shapely.union_all(shapes),
    )
    assert found.buffer(0.02).covers(expected) and expected.buffer(0.02).covers(found)


def inside_of(fence):
    (beyond,) = fence
    return shapely.box(-1200, -1200, 1200, 1200) - beyond.shape


def on_grid(shape_m, crs=GRID):
    transform = Transformer.from_crs(4326, crs, always_xy=True).transform
    return shapely.transform(in_degrees(shape_m), transform, interleaved=False)


def saved(folder, contents, name="zones.json"):
    if isinstance(contents, dict | list):
        contents = json.dumps(contents)
    (folder / name).write_bytes(contents.encode() if isinstance(contents, str) else contents)
    return folder / name


def zipped(members):
    with zipfile.ZipFile(packed := BytesIO(), "w") as archive:
        for name, contents in members.items():
            archive.writestr(name, json.dumps(contents) if isinstance(contents, dict) else contents)
    return packed.getvalue()


def written(path, shapes, crs=GRID, kind="Unknown"):
    """Shapes in metres, or WKB as it is, named by their number."""
    wkbs = [each if isinstance(each, bytes | None) else on_grid(each, crs).wkb for each in shapes]
    names = np.array([f"shape {at + 1}" for at in range(len(wkbs))], object)
    with warnings.catch_warnings(action="ignore"):
        pyogrio.raw.write(
            path, np.array(wkbs, object), [names], ["name"], geometry_type=kind, crs=crs
        )
    return path


def shapefile(folder, stem, shapes, crs=GRID, kind="Polygon"):
    """The contents of each of its files, by name."""
    written(folder / f"{stem}.shp", shapes, crs, kind)
    return {each.name: each.read_bytes() for each in folder.glob(f"{stem}.*")}


def xml(tags, *inside):
    """Elements within each other, as xml("Point/coordinates", "1,2")."""
    text = "".join(inside)
    for tag in reversed(tags.split("/")):
        text = f"<{tag}>{text}</{tag.split()[0]}>"
    return text


def points(shape_m, each="{},{},0", between=" "):
    return between.join(each.format(*xy) for xy in shapely.get_coordinates(in_degrees(shape_m)))


def kml_shape(tags, shape_m):
    return xml(f"{tags}/coordinates", points(shape_m))


def kml_area(shape_m):
    return kml_shape("Polygon/outerBoundaryIs/LinearRing", shape_m)


def placemark(*inside, name="pond"):
    return xml("Placemark", xml("name", name), *inside)


def kml(*inside):
    return xml("kml/Document", *inside)
