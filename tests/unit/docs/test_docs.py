"""In the docs, `sh` blocks are run as they stand. `console` blocks need hardware or a person."""

import glob
import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from vitalbench.cli.main import _parser, main

TOP = Path(__file__).parents[3]
PAGES = [TOP / "README.md", *sorted((TOP / "docs").rglob("*.md"))]
BLOCK = re.compile(r"(?:`([\w.]+)`:\n\n)?^```(\w+)\n(.*?)^```", re.S | re.M)


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(TOP)))


def blocks(page):
    return [
        (file, language, text.replace("\\\n", " "))
        for file, language, text in BLOCK.findall(page.read_text("utf-8"))
    ]


def in_shell(script):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(["bash", "-ec", script], env={**os.environ, "PATH": path}, check=True)


def run_line(line, monkeypatch):
    """Our own commands run in this process, which saves importing the bench for each."""
    program, *words = shlex.split(line, comments=True) or [None]
    if program == "cd":
        monkeypatch.chdir(*words)
    elif program == "vitalbench" and not re.search(r"[|>$]", line):
        words = [found for word in words for found in sorted(glob.glob(word)) or [word]]  # noqa: PTH207
        assert main(words) == int(line.partition("# exits ")[2][:1] or 0), line
    elif program:
        in_shell(line)


@each([page for page in PAGES[1:] if any(kind in ("sh", "python") for _, kind, _ in blocks(page))])
def test_commands_and_examples_work_as_written(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for file, language, text in blocks(page):
        if file:  # the page says to write this to a file, or to add it at the end
            with Path(file).open("a", encoding="utf-8") as target:
                target.write(text)
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "sh" and "<<" in text:
            in_shell(text)
        elif language == "sh":
            for line in text.splitlines():
                run_line(line, monkeypatch)


@each(PAGES)
def test_commands_that_cannot_be_run_here_have_real_flags(page):
    lines = [line for _, _, text in blocks(page) for line in text.splitlines()]
    for line in lines:
        if command := re.match(r"(?:\$ |.*uv run )vitalbench ([^|>&]*)", line):
            words = shlex.split(command[1], comments=True)
            assert _parser(words[0]).parse_args(words).command == words[0]


@each(PAGES)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if page.relative_to(TOP).as_posix() not in readme] == []


def test_generated_parts_are_current():
    for path, text in runpy.run_path(str(TOP / "docs/generate.py"))["pages"]().items():
        assert path.read_text("utf-8") == text, "Run: uv run python docs/generate.py"


def test_the_tutorials_offset_interval_holds_the_true_value(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cli("init", ".")
    for file, _, text in blocks(TOP / "docs/new-sensor.md")[1:3]:
        with Path(file).open("a", encoding="utf-8") as target:
            target.write(text)
    _, [result], _ = cli("selfcheck", "--only", "offset", "--units", 20, "--jobs", 1, "--json")
    assert result["families"][0]["characteristics"][0]["covered"]["count"] >= 17
