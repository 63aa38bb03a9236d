"""The manual's examples run, and its links lead somewhere.

An example is a fenced `python` or `sh` block directly below `<!-- test -->`, or below
`<!-- test: heavy -->` if it needs what only the heavy suite installs.
"""

import contextlib
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from support.server import ROOT

PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md"))]
MARK = re.compile(r"<!-- test(?P<heavy>: heavy)? -->")
EXAMPLE = re.compile(
    rf"^{MARK.pattern}\n```(?P<language>python|sh)\n(?P<code>.*?)^```$", re.MULTILINE | re.DOTALL
)
FENCED = re.compile(r"^ *```.*?^ *```$", re.MULTILINE | re.DOTALL)
INTERPRETERS = {"python": [sys.executable], "sh": ["bash", "-eu"]}


def examples():
    for page in PAGES:
        text = page.read_text()
        for match in EXAMPLE.finditer(text):
            line = text.count("\n", 0, match.start()) + 1
            marks = [pytest.mark.heavy] if match["heavy"] else []
            yield pytest.param(
                match["language"], match["code"], id=f"{page.name}:{line}", marks=marks
            )


def prose(page):
    return FENCED.sub("", page.read_text())


def anchors(page):
    """The fragments that GitHub gives to the page's headings."""
    headings = re.findall(r"^#+ (.*)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", title).lower().replace(" ", "-") for title in headings}


def local_links(page):
    """Yields each link within the repository as (file, fragment)."""
    for target in re.findall(r"\]\(([^)\s]+)\)", re.sub(r"`[^`\n]*`", "", prose(page))):
        if not re.match(r"[a-z]+:", target):
            path, _, fragment = target.partition("#")
            yield (page.parent / path).resolve() if path else page, fragment


@pytest.mark.parametrize(("language", "code"), list(examples()))
def test_example_runs(language, code, server, tmp_path):
    script, log, folder = tmp_path / "example", tmp_path / "output", tmp_path / "folder"
    script.write_text(code)
    folder.mkdir()
    environment = os.environ | {
        "VOLERY_SERVER": server.address,
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "MPLBACKEND": "Agg",
    }
    with log.open("wb") as output:
        process = subprocess.Popen(
            [*INTERPRETERS[language], script],
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    try:
        assert process.wait() == 0, log.read_text(errors="replace")[-4000:]
    finally:
        # Whatever the example left running in the background.
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_mark_stands_above_an_example(page):
    text = page.read_text()
    assert len(re.findall(r"^ *<!-- *test", text, re.MULTILINE)) == len(EXAMPLE.findall(text))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = [
        f"{file}#{fragment}"
        for file, fragment in local_links(page)
        if not file.exists()
        or (fragment and file.suffix == ".md" and fragment not in anchors(file))
    ]
    assert broken == []


def test_readme_links_to_every_page():
    linked = {file for file, _ in local_links(ROOT / "README.md")}
    assert [page.name for page in ROOT.glob("docs/*.md") if page not in linked] == []
