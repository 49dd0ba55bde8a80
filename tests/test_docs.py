"""Every snippet in the docs runs, every link leads somewhere, and the API page is up to date."""

import contextlib
import doctest
import importlib
import os
import pkgutil
import re
import shutil
import subprocess
import sys
from pathlib import Path

import api_reference
import pytest
from helpers import ROOT

import stimtwist
from stimtwist.cli import COMMANDS, main

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
QUICK = ("api.md",)  # The snippets of the other pages start many processes, or compile loops.
MODULES = [module.name for module in pkgutil.walk_packages(stimtwist.__path__, "stimtwist.")]


def text_of(page):
    return page.read_text(encoding="utf-8")


def snippets(page):
    """The page's code in order, less the install commands, which CI itself runs."""
    blocks = re.findall(r"^```(sh|python)\n(.*?)^```", text_of(page), re.DOTALL | re.MULTILINE)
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
        script.write_text("\n".join(code for of, code in snippets(page) if of == kind), "utf-8")
        result = subprocess.run(
            [*command, script],
            cwd=tmp_path,
            env=os.environ | {"PATH": path},
            capture_output=True,
            text=True,
        )
        assert result.returncode == 0, result.stderr


@pytest.mark.slow
def test_docstring_examples_run():
    results = [doctest.testmod(importlib.import_module(name)) for name in MODULES]
    assert not sum(result.failed for result in results)
    assert sum(result.attempted for result in results)


def test_the_api_page_is_up_to_date():
    """To mend this, run `python tests/api_reference.py`."""
    assert text_of(api_reference.PAGE) == api_reference.page()


def test_the_docs_list_every_public_name_command_and_page():
    assert [name for name in stimtwist.__all__ if not getattr(stimtwist, name).__doc__] == []
    assert set(api_reference.COMMANDS) == set(COMMANDS)
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in text_of(PAGES[0])] == []


def test_the_snippets_use_only_flags_that_exist(capsys):
    """This is the quick part of running them."""
    known = {}
    for command in COMMANDS:
        with contextlib.suppress(SystemExit):
            main([command, "--help"])
        known[command] = set(re.findall(r"--[a-z-]+", capsys.readouterr().out))
    scripts = "".join(code for page in PAGES for kind, code in snippets(page) if kind == "sh")
    calls = re.findall(r"stimtwist (\w+)([^|\n]*)", scripts.replace("\\\n", ""))
    assert len(calls) > 30
    for command, rest in calls:
        assert set(re.findall(r"--[a-z-]+", rest)) <= known[command], (command, rest)


def anchors(page):
    """The link targets that GitHub makes of a page's headings."""
    headings = re.findall(r"^#+ (.*)", text_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    broken = []
    for link in re.findall(r"(?:\]\(|src=\")(?!http)([^)\"]+)", text_of(page)):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or anchor and anchor not in anchors(target):
            broken.append(link)
    assert broken == []
