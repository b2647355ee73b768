"""Imports run down the layers."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).parents[1]
# From the top down. A module imports from its own layer and from those below.
LAYERS = [
    *(
        f"runs{name}"
        for name in (
            "",
            ".paper",
            ".benchmark",
            ".reports",
            ".plots",
            ".shell",
            ".scenarios",
            ".examples",
        )
    ),
    *(
        f"solvers.{name}"
        for name in (
            "environment",
            "comparison",
            "studies",
            "optimise",
            "simulation",
            "settings",
            "modes",
            "sweep_result",
            "controller",
            "flight",
            "search",
            "tables",
            "relay",
        )
    ),
    *(f"solvers{name}" for name in (".mdp", ".nlp", ".runtime", "")),
    *(f"models{name}" for name in (".files", ".decisions", ".relay", ".physics", "")),
]
PATHS = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in ("runs", "solvers", "models")
    for path in (ROOT / package).rglob("*.py")
}


def imports(module):
    """Every module that `module` names, inside functions too."""
    found = set()
    for node in ast.walk(ast.parse(PATHS[module].read_text("utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            inner = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {name if name in PATHS else node.module for name in inner}
    return found


def depth(module):
    parts = module.split(".")
    layer = ".".join(parts[:2])
    return LAYERS.index(layer if layer in LAYERS else parts[0])


def test_no_import_runs_upward():
    upward = [
        (module, imported)
        for module in PATHS
        for imported in imports(module) & PATHS.keys()
        if depth(imported) < depth(module)
    ]
    assert upward == []


def test_no_layer_has_a_cycle_inside_it():
    graph = {module: imports(module) & PATHS.keys() for module in PATHS}
    assert set(TopologicalSorter(graph).static_order()) == PATHS.keys()


def test_the_models_know_no_solver_and_print_nothing():
    for module in (name for name in PATHS if name.startswith("models")):
        assert not imports(module) & {"casadi", "cyipopt", "rich", "logging"}, module


def test_every_folder_is_a_layer_and_says_what_it_holds():
    for module, path in PATHS.items():
        if path.name == "__init__.py":
            assert ".".join(module.split(".")[:2]) in LAYERS
            assert ast.get_docstring(ast.parse(path.read_text("utf-8"))), module


def test_nothing_that_windows_lacks_is_needed_to_start():
    for path in [*PATHS.values(), *(ROOT / "tests").rglob("*.py")]:
        top = [node for node in ast.parse(path.read_text("utf-8")).body if type(node) is ast.Import]
        names = {alias.name for node in top for alias in node.names}
        assert not names & {"fcntl", "resource", "pwd", "termios"}, path
