"""Write reference.md from the docstrings of the public names: `python -m docs.make_reference`.

Signatures are read from the source, so the page is the same for every version of a library.
"""

import ast
import importlib
import inspect
import textwrap
from collections.abc import Iterator
from enum import Enum
from pathlib import Path
from typing import Any

PAGE = Path(__file__).with_name("reference.md")
PACKAGES = ("runs", "models", "solvers")
# Other modules of ours need these, and a user does not. Those that were released keep working.
INTERNAL = {
    "Method.mode",
    "Policy.fleet",
    "Policy.grid",
    "Policy.plan",
    "RelaySolver.fly_for_table",
    "Requests.check",
    "Scenario.check_together",
    "Scenario.derive",
    "Scenario.derived_keys",
    "Scenario.held_files",
    "Scenario.plain",
}
_WIDTH = 88
_OPENING = """# Reference

The public names, from their docstrings. [Python and solvers](python.md) shows them in use, and the
[glossary](glossary.md) defines the terms. `python -m docs.make_reference` writes this page.

`Floats`, `Indices`, `Mask` and `Points` are NumPy arrays of floats, integers, booleans and complex
x + iy. A `Position` is a pair (x, y). [Scenarios](scenarios.md) has the keys of each section."""


def definition(value: Any) -> Any:
    """The syntax tree of a class or function."""
    return ast.parse(textwrap.dedent(inspect.getsource(value))).body[0]


def page() -> str:
    """The whole text."""
    parts = [_OPENING]
    for package in map(importlib.import_module, PACKAGES):
        parts.append(f"## `{package.__name__}`")
        for name in sorted(package.__all__, key=str.lower):
            parts += _entry(name, getattr(package, name))
    return "\n\n".join(parts) + "\n"


def _entry(name: str, value: Any) -> Iterator[str]:
    node = definition(value)
    yield f"### `{name}`"
    if code := "\n".join(_fields(value)) if inspect.isclass(value) else _signature(name, node):
        yield f"```py\n{code}\n```"
    yield ast.get_docstring(node) or ""
    if inspect.isclass(value) and (methods := "\n".join(_methods(value))):
        yield methods


def _members(kind: type) -> list[ast.stmt]:
    """The statements of a class, after those of its bases in this project."""
    bases = [base for base in kind.__mro__ if base.__module__.partition(".")[0] in PACKAGES]
    return [member for base in reversed(bases) for member in definition(base).body]


def _fields(kind: type) -> Iterator[str]:
    """What an instance is made from: the constructor's arguments, or else the fields."""
    if issubclass(kind, Enum):  # from the text, since the comments say what each member means
        lines = map(str.strip, inspect.getsource(kind).splitlines())
        yield from (line.replace(" = auto()", "") for line in lines if " = auto()" in line)
    for member in _members(kind):
        if isinstance(member, ast.FunctionDef) and member.name == "__init__":
            yield _signature(kind.__name__, member).removesuffix(" -> None")
        elif isinstance(member, ast.AnnAssign) and not ast.unparse(member).startswith("_"):
            yield ast.unparse(member)


def shown_methods(kind: type) -> dict[str, ast.FunctionDef]:
    """The methods and properties that the page lists."""
    functions = {each.name: each for each in _members(kind) if isinstance(each, ast.FunctionDef)}
    return {
        name: node
        for name, node in functions.items()
        if not name.startswith("_")
        and f"{kind.__name__}.{name}" not in INTERNAL
        and ast.get_docstring(node)
    }


def _methods(kind: type) -> Iterator[str]:
    for name, node in shown_methods(kind).items():
        is_property = any("property" in ast.unparse(each) for each in node.decorator_list)
        shown = name if is_property else f"{name}({', '.join(_arguments(node))})"
        yield f"- `{shown} -> {_returned(node)}`: {' '.join(ast.get_docstring(node).split())}"


def _signature(name: str, node: ast.FunctionDef) -> str:
    arguments, returned = _arguments(node), _returned(node)
    if len(line := f"{name}({', '.join(arguments)}) -> {returned}") <= _WIDTH:
        return line
    return "\n".join([f"{name}(", *(f"    {each}," for each in arguments), f") -> {returned}"])


def _arguments(node: ast.FunctionDef) -> list[str]:
    def text(argument: ast.arg, default: ast.expr | None) -> str:
        return ast.unparse(argument).replace("'", "") + (
            f" = {ast.unparse(default)}" if default else ""
        )

    given = node.args
    defaults = [None] * (len(given.args) - len(given.defaults)) + given.defaults
    by_place = [each for each in map(text, given.args, defaults) if each not in ("self", "cls")]
    by_name = list(map(text, given.kwonlyargs, given.kw_defaults))
    return [*by_place, "*", *by_name] if by_name else by_place


def _returned(node: ast.FunctionDef) -> str:
    return ast.unparse(node.returns).replace("'", "") if node.returns else "None"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
