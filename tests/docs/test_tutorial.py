"""Follows docs/tutorial.md from top to bottom, and checks what it promises."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import volery
from support.server import ROOT
from support.web import fetch

pytestmark = pytest.mark.heavy

BLOCK = re.compile(r"^```(python|sh)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
DEFAULT_ADDRESS = "127.0.0.1:50051"
# Added to model.py, so that each evaluation that is paid for leaves a line.
COUNTER = """
def error(point, uncounted=error):
    with open("calls", "a") as calls:
        print(point, file=calls)
    return uncounted(point)
"""


def shell(commands):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "MPLBACKEND": "Agg"}
    done = subprocess.run(
        ["bash", "-euc", commands], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_the_tutorial(start_server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    server, output = None, ""
    for language, code in BLOCK.findall((ROOT / "docs/tutorial.md").read_text()):
        if server:
            code = code.replace(DEFAULT_ADDRESS, server.address)
        if language == "python":
            name = code.splitlines()[0].removeprefix("# ")
            Path(name).write_text(code + COUNTER * (name == "model.py"))
        elif code.startswith("volery-server"):  # The same, but on free ports.
            _, flag, store = shlex.split(code)
            assert flag == "--store"
            server = start_server(store=store, http=True)
        else:
            output += shell(code)

    assert re.search(r"after 15 evaluations.*It crashed.*after 30 evaluations", output, re.DOTALL)
    assert len(Path("calls").read_text().splitlines()) == 60
    with volery.Client(server.address) as client:
        assert client.get("digits").result.fval < 0.02
        history = list(client.evaluations("digits"))
    assert {row.worker for row in history[30:]} <= {"first", "second"}
    assert all("worst_fold" in row.attributes for row in history)
    assert json.loads(fetch(server, "/api/sample?id=digits").text)["count"] == 60
    assert Path("variables.png").read_bytes().startswith(b"\x89PNG")
