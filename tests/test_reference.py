"""The reference describes all that a user gets back, and no internals."""

import ast
import importlib
import inspect
import re
from pathlib import Path

from docs import make_reference
from models import scenario

ROOT = Path(__file__).parents[1]
PAGE = make_reference.page()
ENTRIES = dict(re.findall(r"^### `(\w+)`\n(.*?)(?=^#|\Z)", PAGE, re.S | re.M))
PUBLIC = {
    name: getattr(package, name)
    for package in map(importlib.import_module, make_reference.PACKAGES)
    for name in package.__all__
}
OUR_TYPES = {
    name
    for package in make_reference.PACKAGES
    for path in (ROOT / package).rglob("*.py")
    for name in re.findall(r"^class (\w+)", path.read_text("utf-8"), re.M)
}


def types_in(annotation):
    return set(re.findall(r"\w+", ast.unparse(annotation))) & OUR_TYPES


def test_every_type_of_ours_that_is_returned_has_an_entry():
    returned = set()
    for value in PUBLIC.values():
        if inspect.isclass(value):
            functions = make_reference.shown_methods(value).values()
        else:
            functions = [make_reference.definition(value)]
        returned.update(*(types_in(function.returns) for function in functions))
    assert {"Sweep", "Offer"} <= returned
    assert returned - ENTRIES.keys() == set()


def test_so_has_every_type_that_a_field_holds():
    held = set()
    for kind in filter(inspect.isclass, PUBLIC.values()):
        for member in make_reference.definition(kind).body:
            if isinstance(member, ast.AnnAssign) and not member.target.id.startswith("_"):
                held |= types_in(member.annotation)
    # The page on scenarios has their sections, and the entry that holds each of these explains it.
    explained = {"Admission", "Cluster", "ExtensionMark", "Hop", *vars(scenario)}
    assert "Estimate" in held
    assert held - explained - ENTRIES.keys() == set()


def test_internals_exist_and_are_not_advertised():
    manual = (ROOT / "docs" / "python.md").read_text("utf-8").lower()
    for kind, member in (name.split(".") for name in make_reference.INTERNAL):
        assert hasattr(PUBLIC[kind], member)
        assert not re.search(rf"`{member}\b", ENTRIES[kind])
        assert f"{kind.lower()}.{member}" not in manual
    assert "`plan(" in ENTRIES["Pilot"]


def test_an_enum_lists_its_members():
    assert all(member.name in ENTRIES["Termination"] for member in PUBLIC["Termination"])
