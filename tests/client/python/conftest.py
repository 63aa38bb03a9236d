"""Fixtures for the tests of the Python package."""

import contextlib
import os
import subprocess
import sys
import threading
from concurrent.futures import Future

import numpy as np
import pytest
import volery
from support.server import ROOT

# Tests that run in the background inherit an ignored SIGINT.
HEAR_CTRL_C = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"


def pytest_generate_tests(metafunc):
    """A test that takes `client`, and has no need of the server behind it, runs both ways."""
    if "client" in metafunc.fixturenames and "server" not in metafunc.fixturenames:
        metafunc.parametrize("client", ["remote", "in-process"], indirect=True)


@pytest.fixture
def client(request):
    remote = getattr(request, "param", "remote") == "remote"
    with volery.Client(request.getfixturevalue("server").address if remote else None) as client:
        assert ("in-process" in repr(client)) != remote
        yield client


@pytest.fixture(params=["direct", "relayed"])
def any_grpc(request, monkeypatch):
    """Runs a test again as in a forked child, which makes its calls through another process."""
    if request.param == "relayed":
        monkeypatch.setattr(volery._transport._grpc, "is_usable", lambda: False)


@pytest.fixture
def sphere():
    """The sum of squares, plain or vectorized. It records its `points` and `values`."""

    def sphere(x):
        value = (x**2).sum(axis=-1)
        sphere.points.extend(np.atleast_2d(x).tolist())
        sphere.values.extend(np.atleast_1d(value).tolist())
        return value

    sphere.points, sphere.values = [], []
    return sphere


@pytest.fixture
def background():
    """Runs a function on a thread that can't keep a failed test from ending; gives its future."""

    def start(function, *args, **kwargs):
        future = Future()

        def run():
            try:
                future.set_result(function(*args, **kwargs))
            except BaseException as error:
                future.set_exception(error)

        threading.Thread(target=run, daemon=True).start()
        return future

    return start


@pytest.fixture
def script(tmp_path):
    """Runs Python source as a program in a process group of its own, as a shell would."""
    with contextlib.ExitStack() as stack:

        def start(source, *arguments, **environment):
            path = tmp_path / f"script{len(list(tmp_path.glob('script*')))}.py"
            path.write_text(HEAR_CTRL_C + source)
            process = subprocess.Popen(
                [sys.executable, path, *map(str, arguments)],
                env={**os.environ, "PYTHONPATH": str(ROOT / "client/python/src"), **environment},
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                text=True,
                start_new_session=True,
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        yield start
