"""Nodes from GIS files."""

import json
import zipfile

import numpy as np
import pyogrio.raw
import pytest
import shapely
from pyproj import Transformer

from models import InputError
from models.errors import InputNote
from models.files.maps.features import read_features
from models.site import site_of
from tests.models.files.test_positions import DEGREES, GN_M, on_globe, sited

pytestmark = pytest.mark.filterwarnings("ignore::models.errors.InputNote")


def written(path, crs="EPSG:4326", **options):
    to_crs = Transformer.from_crs(4326, crs, always_xy=True).transform
    points = shapely.points([to_crs(*on_globe(gn_m)[::-1]) for gn_m in GN_M])
    field = "ele" if path.suffix == ".gpx" else "weight"
    pyogrio.raw.write(
        path, shapely.to_wkb(points), [np.array([1.0, 3.0])], [field],
        geometry_type="Point", crs=crs, **options,
    )  # fmt: skip
    return path


@pytest.mark.parametrize(
    ("name", "crs", "archive"),
    [
        ("a.geojson", "EPSG:4326", None),
        ("a.geojson", "EPSG:3857", None),
        ("a.gpkg", "EPSG:28356", None),
        ("a.shp", "EPSG:3857", None),
        ("a.shp", "EPSG:32756", "b.zip"),
        ("a.kml", "EPSG:4326", None),
        ("a.kml", "EPSG:4326", "b.kmz"),
        ("a.gpx", "EPSG:4326", None),
    ],
)
def test_each_format_gives_the_same_site(tmp_path, name, crs, archive):
    path = written(tmp_path / name, crs, driver="LIBKML" if name == "a.kml" else None)
    if archive:
        with zipfile.ZipFile(path := tmp_path / archive, "w") as packed:
            for part in tmp_path.glob("a.*"):
                packed.write(part, part.name)
    site = site_of(sited(path, DEGREES))
    assert site.gn_m == pytest.approx(GN_M, abs=0.01)
    assert site.weight.tolist() == ([0.5, 0.5] if name == "a.gpx" else [0.25, 0.75])


def test_one_of_several_layers_must_be_named(tmp_path):
    path = written(written(tmp_path / "a.gpkg", layer="old"), layer="new")
    assert [each.layer for each in read_features(path, print)] == ["old", "old", "new", "new"]
    with pytest.raises(InputError, match=r"old, new.*a\.gpkg#old"):
        sited(path, DEGREES)
    assert site_of(sited(f"{path}#new", DEGREES)).gn_m == pytest.approx(GN_M, abs=0.01)


def test_features_that_are_no_points_are_counted(tmp_path):
    shapes = [shapely.Point(151.2, -33.901), shapely.box(151, -34, 152, -33), None]
    features = [
        {"type": "Feature", "properties": {}, "geometry": each and each.__geo_interface__}
        for each in shapes
    ]
    (tmp_path / "a.json").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    with pytest.warns(InputNote, match="1 with Polygon.*1 with no geometry"):
        assert len(site_of(sited(tmp_path / "a.json", DEGREES)).gn_m) == 1


def test_a_broken_point_is_named_and_never_left_out(tmp_path):
    points = [{"type": "Point", "coordinates": each} for each in ([151.2, -33.9], [151.2, None])]
    (tmp_path / "a.json").write_text(json.dumps([{"geometry": each} for each in points]))
    with pytest.raises(InputError, match=r"feature 2 \(its coordinates are not pairs"):
        sited(tmp_path / "a.json", DEGREES)


@pytest.mark.parametrize(
    "text",
    [
        "<OGRVRTDataSource><OGRVRTLayer name='a'><SrcDataSource>a.gpkg</SrcDataSource>"
        "</OGRVRTLayer></OGRVRTDataSource>",
        '{"type": "Point", "coordinates": [1, 2], "crs": {"type": "link", "properties": {}}}',
        '{"type": "Point", "coordinates": [1, ',
    ],
)
def test_gdal_never_sees_a_file_that_points_elsewhere(tmp_path, monkeypatch, text):
    opened = []
    monkeypatch.setattr(pyogrio, "list_layers", opened.append)
    (tmp_path / "a.geojson").write_text(text)
    for path in (tmp_path / "a.geojson", f"/vsizip/{tmp_path}/a.zip"):
        with pytest.raises(InputError, match="cannot read"):
            sited(path, DEGREES)
    assert opened == []
