"""The docs' examples and links, and the public names."""

import ast
import importlib
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from docs import make_reference
from models.version import VERSION
from runs.shell import launcher

ROOT = Path(__file__).parents[1]
PYTHON_BLOCK = re.compile(r"^```python\n(.*?)^```", re.S | re.M)
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if PYTHON_BLOCK.search(page.read_text("utf-8"))],
    ids=lambda page: page.name,
)
def test_a_pages_python_examples_run_in_order(page, tmp_path):
    (tmp_path / "example.py").write_text("\n".join(PYTHON_BLOCK.findall(page.read_text("utf-8"))))
    done = subprocess.run(
        [sys.executable, "example.py"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_headings_and_functions_that_exist(page):
    links = re.findall(r"\[([^]]*)\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8"))
    for text, target, anchor in links:
        path = page.parent / (target or page.name)
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), f"{target}#{anchor}"
        if path.suffix == ".py" and (name := re.fullmatch(r"`(\w+)`", text)):
            assert re.search(rf"(def|class) {name[1]}\b", path.read_text("utf-8")), text


def test_every_equation_of_the_method_is_followed_by_its_code():
    after = (ROOT / "docs" / "method.md").read_text("utf-8").split("$$\n")[2::2]
    assert len(after) > 15 and all(re.match(r"\s*Code: [^.]*\]\(\.\./", text) for text in after)


def test_the_tutorial_runs_and_prints_what_it_shows(cache, tmp_path, monkeypatch, capfd):
    def words(line, as_number=float):
        number = re.compile(r"\d[\d.]*(e-\d+)?")
        return [as_number(each) if number.fullmatch(each) else each for each in line.split()]

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    page, printed = (ROOT / "docs" / "tutorial.md").read_text("utf-8"), []
    every_row = []
    for kind, block in re.findall(r"^```(\w+)\n(.*?)^```", page, re.S | re.M):
        if name := {"csv": "farm.csv", "py": "mine.py", "toml": "drone.toml"}.get(kind):
            Path(name).write_text(block)
        elif kind == "sh":
            for _, *flags in map(shlex.split, block.replace("\\\n", "").splitlines()):
                more = (
                    [f"--cache={cache}", "--workers=1"] if flags[0] in ("sweep", "compare") else []
                )
                assert launcher.main([*flags, *more]) == 0
            printed = [words(line) for line in capfd.readouterr().out.splitlines()]
            every_row += printed
        else:
            for line in block.splitlines():
                assert words(line, lambda each: pytest.approx(float(each), 0.01)) in printed, line
    assert all(
        Path(name).exists()
        for name in re.findall(r"`(\w[\w/-]*\.geojson|\w+/\S+\.p(?:ng|df))`", page)
    )
    assert ["all-request", "delay", "D", "(s)", pytest.approx(41, abs=3)] in [
        row[:5] for row in every_row
    ]


@pytest.mark.parametrize("package", ["models", "solvers", "runs"])
def test_public_names_load_and_are_documented(package):
    module, manual = (
        importlib.import_module(package),
        (ROOT / "docs" / "python.md").read_text("utf-8"),
    )
    for name in module.__all__:
        # Read from the source, since a dataclass or a named tuple makes up a __doc__ of its own.
        assert ast.get_docstring(make_reference.definition(getattr(module, name))), name
        assert f"`{name}`" in manual


def test_the_reference_page_is_current():
    written = make_reference.PAGE.read_text("utf-8")
    assert written == make_reference.page(), "run python -m docs.make_reference"


@pytest.mark.parametrize(
    "command", ["", "sweep", "trajectory", "simulate", "compare", "scenario", "paper", "benchmark"]
)
def test_every_command_shows_the_version(command, capsys, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])
    with pytest.raises(SystemExit, match="0"):
        launcher.main([*command.split(), "--version"])
    assert capsys.readouterr().out == f"uav-relay {VERSION}\n"
