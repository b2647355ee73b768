"""The docs' examples and links, and the public names."""

import importlib
import re
import subprocess
import sys
from pathlib import Path

import pytest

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


def test_links_between_pages_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


@pytest.mark.parametrize("package", ["models", "solvers", "runs"])
def test_public_names_load_and_are_documented(package):
    module, manual = (
        importlib.import_module(package),
        (ROOT / "docs" / "python.md").read_text("utf-8"),
    )
    for name in module.__all__:
        assert getattr(module, name).__doc__
        assert f"`{name}" in manual
