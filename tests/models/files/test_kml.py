"""KML and GPX, as their specifications allow them and as programs write them."""

import numpy as np
import pytest
import shapely

from models import InputError
from models.files.maps.features import read_features
from tests.models.files.gis import (
    BARN,
    ISLE,
    POND,
    PYLON,
    assert_covers_just,
    inside_of,
    kml,
    kml_area,
    kml_shape,
    placemark,
    points,
    read,
    saved,
    xml,
    zipped,
)
from tests.models.files.test_positions import sited
from tests.skies import BS, in_degrees

ONE, OTHER = placemark(kml_area(POND)), placemark(kml_area(BARN), name="barn")
CABLE = shapely.LineString([(0, 600), (300, 700), (500, 650)])
OUTER, INNER = "outerBoundaryIs/LinearRing", "innerBoundaryIs/LinearRing"
TRACK = xml("gx:Track", xml("when", "2024-05-01"), points(CABLE, xml("gx:coord", "{} {} 9"), ""))


@pytest.mark.parametrize(
    "text",
    [
        xml("kml", ONE, OTHER),
        xml("Folder", ONE, OTHER),
        xml("kml", xml("Document", ONE), xml("Document/Folder/Folder", OTHER)),
        kml(ONE, OTHER).replace("<", "<k:").replace("<k:/", "</k:"),
        kml(xml('Folder xsi:schemaLocation="a b"', ONE), OTHER),
        kml(ONE.replace("Placemark", "Pond"), kml_area(BARN)),
        kml(placemark(kml_area(POND), OTHER)),
        kml(ONE, xml("Metadata", OTHER)),
        "\n " + kml(ONE, OTHER).lower(),
    ],
)
def test_a_placemark_is_found_wherever_it_stands(tmp_path, text):
    found, notes = read(saved(tmp_path, text))
    assert_covers_just(found, POND, BARN)
    assert len(found) == 2 and not notes


@pytest.mark.parametrize(
    ("inside", "expected"),
    [
        (kml_area(POND) + kml_shape("Point", PYLON), [POND, PYLON]),
        (xml("MultiGeometry", xml("MultiGeometry", kml_area(POND)), kml_area(BARN)), [POND, BARN]),
        (kml_shape("LinearRing", shapely.MultiPoint(POND.exterior.coords[:4])), [POND]),
        (xml("MultiGeometry", kml_area(POND), kml_shape("LineString", PYLON)), [POND, PYLON]),
        (xml("Polygon", kml_shape(OUTER, POND), kml_shape(INNER, ISLE.centroid)), [POND]),
        (xml("Polygon", kml_shape(OUTER, POND), xml(f"{INNER}/coordinates")), [POND]),
        (xml("Polygon", kml_shape(INNER, ISLE), kml_shape(OUTER, POND)), [POND - ISLE]),
        (
            xml(
                "Polygon",
                xml("outerBoundaryIs", *(kml_shape("LinearRing", each) for each in (BARN, POND))),
                kml_shape(INNER, ISLE),
            ),
            [POND - ISLE, BARN],
        ),
        (TRACK, [CABLE]),
        (xml("gx:MultiTrack", xml("gx:interpolate", "0"), TRACK), [CABLE]),
    ],
)
def test_every_geometry_of_a_placemark_binds(tmp_path, inside, expected):
    assert_covers_just(read(saved(tmp_path, kml(placemark(inside))))[0], *expected)


@pytest.mark.parametrize("each", ["{},{}", "{},{},0", "{}, {}", "{} , {} , 120", "{} {}"])
@pytest.mark.parametrize("between", [" ", "\n\t", ",", ", "])
def test_points_are_told_apart_however_they_are_separated(tmp_path, each, between):
    hexagon = PYLON.buffer(100, quad_segs=2).exterior.coords[:6]  # pairs, or triples, of numbers
    text = xml(
        "Polygon/" + OUTER + "/coordinates", points(shapely.MultiPoint(hexagon), each, between)
    )
    (found,) = read_features(saved(tmp_path, kml(placemark(text))), pytest.fail)
    assert [each.shape for each in found.volumes] == [in_degrees(shapely.Polygon(hexagon))]


@pytest.mark.parametrize(
    ("inside", "cause"),
    [
        (kml_shape("Circle", PYLON), "<Circle> is no geometry"),
        (xml("Circle/centre", "8.3 47.1"), "<Circle> is no geometry"),
        (xml("MultiGeometry", kml_area(POND), xml("Arc", "5")), "<Arc> is no geometry"),
        (xml("LineString/coordinates", "8.3,47.1 8.3,north"), "'north', which is no number"),
        (xml("LineString/coordinates", "8,3,47,1,0 8,4,47,2,0"), "coordinates are not"),
        (xml("LineString/posList", "8.3 47.1 8.4 47.2"), "numbers in <posList>"),
        (xml("Polygon", kml_shape(INNER, POND)), "no outer boundary"),
    ],
)
def test_a_shape_that_cannot_be_read_is_refused_by_name(tmp_path, inside, cause):
    with pytest.raises(InputError, match=f"cannot read pond .*{cause}"):
        read(saved(tmp_path, kml(OTHER, placemark(inside))))


@pytest.mark.parametrize(
    ("other", "note"),
    [
        (
            xml("GroundOverlay", xml("name", "map"), kml_shape("gx:LatLonQuad", BARN)),
            "overlay(s) map",
        ),
        (xml("PhotoOverlay", xml("name", "view"), kml_shape("Point", PYLON)), "overlay(s) view"),
        (xml("k:NetworkLink/Link/href", "more.kml"), "link(s) more.kml are not followed"),
        (xml("NetworkLinkControl/Update/Create/Folder", OTHER), "Update(s)"),
        (placemark(kml_area(POND), xml("Arc/to", "5")), "<Arc> are no geometry"),
        (placemark(xml("Polygon"), name="blank"), "no shape to avoid: blank"),
    ],
)
def test_what_is_no_shape_is_named_and_is_no_part_of_a_fence(tmp_path, other, note):
    found, notes = read(saved(tmp_path, kml(other, ONE)), "fence")
    assert inside_of(found).hausdorff_distance(POND) < 0.01 and note in notes


def test_a_model_binds_at_its_place_with_a_note(tmp_path):
    place = points(PYLON, xml("longitude", "{}") + xml("latitude", "{}"))
    found, notes = read(saved(tmp_path, kml(placemark(xml("Model/Location", place)))))
    assert_covers_just(found, PYLON)
    assert "model(s) pond only the location" in notes


@pytest.mark.parametrize(
    "data",
    [
        xml('ExtendedData/Data name="radius"', xml("displayName", "9"), xml("value", " 70 ")),
        xml('ExtendedData/SchemaData schemaUrl="#none"/SimpleData name="Radius"', "70"),
        xml("ExtendedData/own:radius", "70"),
        xml("radius", "70"),
    ],
)
def test_each_kind_of_data_is_a_property(tmp_path, data):
    (zone,), notes = read(saved(tmp_path, kml(placemark(data, kml_shape("Point", PYLON)))))
    assert zone.keep_m == 80 and not notes


@pytest.mark.parametrize(
    ("name", "declared", "encoding"),
    [
        ("Łódź", "ISO-8859-2", "iso-8859-2"),
        ("空港", "Shift_JIS", "shift_jis"),
        ("Zürich", "UTF-16", "utf-16"),
        ("Zürich", "UTF-16", "utf-8"),
        ("Zürich", "windows-1252", "utf-8"),
        ("Zürich", "UTF-8", "cp1252"),
    ],
)
def test_a_name_survives_its_encoding(tmp_path, name, declared, encoding):
    text = f'<?xml version="1.0" encoding="{declared}"?>' + kml(
        placemark(kml_area(POND), name=name)
    )
    assert read(saved(tmp_path, text.encode(encoding)))[0][0].name == name


def test_a_file_that_takes_in_another_is_refused(tmp_path):
    text = '<!DOCTYPE kml [<!ENTITY more SYSTEM "more.kml">]>' + kml(ONE, "&more;")
    with pytest.raises(InputError, match="takes in another file"):
        read(saved(tmp_path, text))


def test_a_named_folder_has_its_subfolders_and_no_others(tmp_path):
    inner = xml("Folder", xml("name", "farms/barns"), OTHER)
    text = kml(
        xml("Folder", xml("name", "banned"), inner, ONE), placemark(kml_shape("Point", PYLON))
    )
    path = saved(tmp_path, text, "a.kml")
    assert_covers_just(read(f"{path}#banned")[0], POND, BARN)
    assert_covers_just(read(f"{path}#farms/barns")[0], BARN)
    with pytest.raises(InputError, match="its layers: a, banned, farms/barns"):
        read(f"{path}#open")


def test_a_kmz_gives_all_its_documents_with_no_note_on_its_links_and_icons(tmp_path):
    link = xml("NetworkLink/Link/href", "files/my%20barn.kml")
    members = {"doc.kml": kml(ONE, link), "files/my barn.kml": kml(OTHER), "files/pin.png": "PNG"}
    found, notes = read(saved(tmp_path, zipped(members), "a.kmz"))
    assert_covers_just(found, POND, BARN)
    assert not notes
    members["doc.kml"] = kml(ONE, xml("NetworkLink/Link/href", "../old/doc.kml"))
    assert "../old/doc.kml are not followed" in read(saved(tmp_path, zipped(members)))[1]


def test_a_column_of_kml_may_be_named_as_a_gis_shows_it(tmp_path):
    data = xml('ExtendedData/Data name="head count"/value', "7")
    path = saved(tmp_path, kml(placemark(data, kml_shape("Point", PYLON))))
    for name in ("head count", "head_count"):
        assert sited(path, BS | {"node_columns.weight": name}).traffic.nodes.weight == (7,)


def test_a_walk_round_a_field_encloses_it(tmp_path):
    corners = np.array(POND.exterior.coords)
    corners[-1, 0] -= 3  # a GPS does not end where it began
    legs = (shapely.LineString(each) for each in (corners[:3], corners[2:]))
    segments = [xml("trkseg", points(leg, '<trkpt lon="{}" lat="{}"/>', "")) for leg in legs]
    path = saved(tmp_path, xml("gpx/trk", xml("name", "walk"), *segments))
    found, notes = read(path)
    assert_covers_just(found, POND)
    assert "inside walk" in notes
    assert inside_of(read(path, "fence")[0]).hausdorff_distance(POND) < 0.01
