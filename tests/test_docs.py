"""Every snippet in the docs runs, and the docs name the whole API."""

import doctest
import importlib
import os
import pkgutil
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT

import stimtwist
from stimtwist.cli import COMMANDS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
QUICK = ("README.md", "api.md")  # The snippets of the other pages start many processes.
MODULES = [module.name for module in pkgutil.walk_packages(stimtwist.__path__, "stimtwist.")]


def snippets(page):
    """The page's code in order, less the install commands, which CI itself runs."""
    blocks = re.findall(r"^```(sh|python)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)
    return [(kind, code) for kind, code in blocks if not code.startswith("pip install")]


def marked(page):
    return pytest.param(page, id=page.name, marks=[] if page.name in QUICK else pytest.mark.slow)


@pytest.mark.parametrize("page", [marked(page) for page in PAGES if snippets(page)])
def test_snippets_run(page, tmp_path):
    """The shell snippets of a page run as one script, and then its Python snippets as another."""
    shutil.copytree(ROOT / "circuits", tmp_path / "circuits")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for kind, command in (("sh", ["bash", "-eo", "pipefail"]), ("python", [sys.executable])):
        script = tmp_path / f"snippets.{kind}"
        script.write_text("\n".join(code for of, code in snippets(page) if of == kind))
        result = subprocess.run(
            [*command, script],
            cwd=tmp_path,
            env=os.environ | {"PATH": path},
            capture_output=True,
            text=True,
        )
        assert result.returncode == 0, result.stderr


def test_docstring_examples_run():
    results = [doctest.testmod(importlib.import_module(name)) for name in MODULES]
    assert not sum(result.failed for result in results)
    assert sum(result.attempted for result in results)


def test_the_docs_list_every_public_name_command_and_page():
    api, readme = (ROOT / "docs/api.md").read_text(), (ROOT / "README.md").read_text()
    assert [name for name in stimtwist.__all__ if f"`{name}" not in api] == []
    assert all(getattr(stimtwist, name).__doc__ for name in stimtwist.__all__)
    assert [command for command in COMMANDS if f"`stimtwist {command}`" not in api] == []
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    links = re.findall(r"(?:\]\(|src=\")(?!http)([^)#\"]+)", page.read_text())
    assert [link for link in links if not (page.parent / link).exists()] == []
