"""Runs the `volery` program in a temporary folder."""

import json
import os
import subprocess
import sys

import pytest
from support.server import BIN


def _refuse(constant):
    raise ValueError(f"{constant} is not JSON")


class Cli:
    """Arguments are a string, split at blanks, and then any that must stay whole."""

    def __init__(self, folder):
        self.folder = folder
        self.env = dict(os.environ)
        self.started = []

    def start(self, line, *words, **popen):
        popen = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **popen}
        command = [BIN / "volery", *line.split(), *map(str, words)]
        process = subprocess.Popen(command, cwd=self.folder, env=self.env, text=True, **popen)
        self.started.append(process)
        return process

    def __call__(self, line, *words, code=0):
        process = self.start(line, *words)
        out, err = process.communicate(timeout=300)
        assert process.returncode == code, err
        return subprocess.CompletedProcess(process.args, code, out, err)

    def json(self, line, *words, code=0):
        return json.loads(self("--json " + line, *words, code=code).stdout, parse_constant=_refuse)

    def history(self, session):
        lines = self("export --format jsonl", session).stdout.splitlines()
        return [json.loads(line, parse_constant=_refuse) for line in lines]

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return path

    def script(self, name, source):
        """Makes an executable Python program."""
        self.write(name, f"#!{sys.executable} -S\n{source}").chmod(0o755)


@pytest.fixture
def alone(tmp_path):
    """The program with no server named."""
    cli = Cli(tmp_path)
    yield cli
    for process in cli.started:
        process.terminate()
        process.wait(timeout=60)
        for stream in filter(None, (process.stdout, process.stderr)):
            stream.close()


@pytest.fixture
def cli(server, alone):
    """The program with VOLERY_SERVER set."""
    alone.env["VOLERY_SERVER"] = server.address
    return alone
