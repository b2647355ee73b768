"""An XML file as a tree, whatever its encoding and its namespaces."""

import re
from contextlib import suppress
from pathlib import Path
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from models.files.text import as_text

_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["'](?!utf)([\w.-]+)""", re.I)


def xml_tree(raw: bytes, path: Path) -> Element:
    """Tags keep their prefixes, which are not resolved, since many files fail to declare one."""

    def refuse_link(*_: object) -> int:
        raise ValueError("it takes in another file, and links are not followed")

    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler, parser.ExternalEntityRefHandler = builder.data, refuse_link
    parser.Parse(_decoded(raw, path).lstrip("\ufeff \t\r\n"), True)
    return builder.close()


def _decoded(raw: bytes, path: Path) -> str:
    """UTF-8 comes first, since editors save it and leave the declaration as it was."""
    if declared := _DECLARED.match(raw):
        for encoding in ("utf-8", declared[1].decode()):
            with suppress(UnicodeError, LookupError):
                return raw.decode(encoding)
    return as_text(raw, path, plain=False)


def tag_of(element: Element) -> str:
    """Its name in lower case, without a prefix."""
    return element.tag.rpartition(":")[2].lower()


def children(element: Element, *tags: str) -> list[Element]:
    """Those at the end of a path of tags."""
    found = [element]
    for tag in tags:
        found = [child for each in found for child in each if tag_of(child) == tag]
    return found


def descendants(element: Element, *tags: str) -> list[Element]:
    """Those at any depth with one of the tags, the element itself too."""
    return [each for each in element.iter() if tag_of(each) in tags]


def text_of(element: Element, *tags: str) -> str:
    """The text of the first element at the end of a path of tags, or none."""
    return next(("".join(each.itertext()).strip() for each in children(element, *tags)), "")
