"""The GIS files that a path stands for: one with those beside it, or the members of an archive."""

import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from io import BytesIO
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from models.errors import InputError
from models.files.maps.formats import SUFFIXES, format_of
from models.files.text import MAX_UNPACKED_BYTES, read_bytes

MAX_DEPTH = 4
_SIDECARS = {"shp": (".shx", ".dbf", ".prj", ".cpg"), "gpkg": (".gpkg-wal",)}
# What an operating system leaves in a folder, and the indexes and styles that a GIS keeps there.
_LITTER = re.compile(
    r"(^|/)(__MACOSX/.*|\._[^/]*|\.DS_Store|Thumbs\.db|desktop\.ini)$"
    r"|\.(sbn|sbx|qix|qpj|qmd|qml|atx|ain|aih|fbn|fbx|shp\.xml|gpkg-shm)$",
    re.I,
)


class Member(NamedTuple):
    """A file's name in its archive, or "" outside one, its contents, and its sidecars by suffix."""

    name: str
    raw: bytes
    sidecars: dict[str, bytes]


def members_of(path: Path, note: Callable[[str], None]) -> list[Member]:
    """Every file, in whatever format, but those that belong to another."""
    if (kind := format_of(raw := read_bytes(path))) != "zip":
        beside = sorted(each.name for each in path.parent.iterdir()) if kind in _SIDECARS else []
        places = _sidecars(path.name, kind, beside)
        sidecars = {end: read_bytes(path.with_name(beside[at])) for end, at in places.items()}
        return [Member("", raw, sidecars)]
    files = list(_Unpacker(path, note).files(raw, "", 1))
    names = [name for name, _ in files]
    owned = [_sidecars(name, format_of(raw), names) for name, raw in files]
    taken = {at for places in owned for at in places.values()}
    members = [
        Member(name, raw, {end: files[other][1] for end, other in owned[at].items()})
        for at, (name, raw) in enumerate(files)
        if at not in taken
    ]
    for name in (each.name for each in members if each.name.lower().endswith(".shx")):
        raise InputError(f"{path} has {name} and not its .shp file; zip the whole shapefile")
    return members


def _sidecars(name: str, kind: str | None, names: Sequence[str]) -> dict[str, int]:
    """The place among `names` of each. Letter case counts only where it tells two files apart."""
    stem, suffix = _split(name)
    if kind not in _SIDECARS or suffix == ".shx":
        return {}
    alike = {
        at: _split(each) for at, each in enumerate(names) if each.lower().startswith(stem.lower())
    }
    has_twin = any(
        own != stem and (own.lower(), end) == (stem.lower(), suffix) for own, end in alike.values()
    )
    found: dict[str, int] = {}
    for at, (own, end) in alike.items():
        if end in _SIDECARS[kind] and (own == stem or (len(own) == len(stem) and not has_twin)):
            if end in found:
                raise ValueError(f"{name} has two {end} files")
            found[end] = at
    return found


def _split(name: str) -> tuple[str, str]:
    suffix = PurePosixPath(name).suffix
    return name.removesuffix(suffix), suffix.lower()


class _Unpacker:
    """One limit of size holds for an archive and all the archives in it."""

    def __init__(self, path: Path, note: Callable[[str], None]) -> None:
        self.path, self.note, self.room_bytes = path, note, MAX_UNPACKED_BYTES

    def files(self, raw: bytes, prefix: str, depth: int) -> Iterator[tuple[str, bytes]]:
        if depth > MAX_DEPTH:
            raise InputError(f"{self.path} has archives over {MAX_DEPTH} deep; unpack it first")
        try:
            archive = zipfile.ZipFile(BytesIO(raw))
        except zipfile.BadZipFile:
            raise ValueError(f"{prefix[:-1] or 'the archive'} is damaged or cut short") from None
        self.room_bytes -= sum(entry.file_size for entry in archive.infolist())
        if self.room_bytes < 0:
            limit = f"{MAX_UNPACKED_BYTES // 10**6} MB"
            raise InputError(f"{self.path} unpacks to over {limit}; zip only the files you need")
        for entry in archive.infolist():
            name = prefix + entry.filename.replace("\\", "/")
            if name.endswith("/") or _LITTER.search(name):
                continue
            if (contents := self._contents(archive, entry, name)) is None:
                continue
            is_document = name.lower().endswith((".xlsx", ".docx", ".pptx", ".ods", ".odt", ".qgz"))
            if format_of(contents) == "zip" and not is_document:
                yield from self.files(contents, f"{name}/", depth + 1)
            else:
                yield name, contents

    def _contents(
        self, archive: zipfile.ZipFile, entry: zipfile.ZipInfo, name: str
    ) -> bytes | None:
        try:
            return archive.read(entry)
        except Exception as error:  # each kind of compression fails in its own way
            fault = "encrypted" if entry.flag_bits & 1 else f"damaged or oddly packed ({error})"
        if name.lower().endswith((*SUFFIXES, *_SIDECARS["shp"], *_SIDECARS["gpkg"])):
            raise InputError(f"{self.path}: {name} is {fault}; unpack it, or download it again")
        self.note(f"{name} is {fault}, and is not read")
        return None
