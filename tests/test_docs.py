"""The manual's examples run, its links lead somewhere, and its reference is current.

A fenced block marked `sh` or `python` is run. One marked `console` or `py` is only shown.
"""

import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from ambray.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
EXAMPLE = re.compile(r"^```(sh|python)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PLAIN_COMMAND = re.compile(r"ambray [\w ./,=-]+")  # with nothing that a shell would act on


def text_of(page):
    return page.read_text(encoding="utf-8")


def name_of(page):
    return str(page.relative_to(ROOT))


def run_process(*command):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(command, env=os.environ | {"PATH": path}, capture_output=True, text=True)
    assert done.returncode == 0, f"{command[-1]}\n{done.stderr}"


def run_shell(code):
    """Plain ambray commands run in this process, which saves seconds of loading for each."""
    lines = code.replace("\\\n", " ").splitlines()
    if not all(map(PLAIN_COMMAND.fullmatch, lines)):
        run_process("bash", "-ec", code)
        return
    for line in lines:
        done = CliRunner().invoke(main, shlex.split(line)[1:], catch_exceptions=False)
        assert done.exit_code == 0, f"{line}\n{done.output}"


@pytest.mark.parametrize("page", [p for p in PAGES if EXAMPLE.search(text_of(p))], ids=name_of)
def test_the_examples_run(page, tmp_path, monkeypatch):
    for folder in ("instances", "jobs"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    examples = EXAMPLE.findall(text_of(page))
    for language, code in examples:
        if language == "sh":
            run_shell(code)
    # A page's Python blocks share their names, as a notebook's cells do.
    if script := "\n".join(code for language, code in examples if language == "python"):
        run_process(sys.executable, "-c", script)


def test_every_link_leads_to_a_file():
    broken = [
        f"{name_of(page)}: {target}"
        for page in PAGES
        for target in re.findall(r"\]\((?!https?:)([^)#]+)[^)]*\)", text_of(page))
        if not (page.parent / target).exists()
    ]
    assert broken == []


def test_the_command_reference_is_current():
    generator = runpy.run_path(str(ROOT / "docs" / "generate.py"))
    assert text_of(generator["PAGE"]) == generator["page"](), "Run make docs."
