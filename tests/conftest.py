"""Fixtures for every Python test."""

import contextlib
import os

import pytest
from support.postgres import Postgres
from support.proxy import Proxy
from support.server import BIN, Server


@pytest.fixture(autouse=True, scope="session")
def _environment():
    """Puts the built programs on PATH and hides the developer's own settings."""
    with pytest.MonkeyPatch.context() as patch:
        for name in list(os.environ):
            if name.startswith(("VOLERY_SERVER", "VOLERY_TOKEN", "VOLERY_STORE", "VOLERY_CLIENT_")):
                patch.delenv(name)
        patch.setenv("PATH", str(BIN), prepend=os.pathsep)
        yield


@pytest.fixture
def start_server(tmp_path):
    """Starts servers with the given flags, and ends them after the test. None may crash."""
    servers = []

    def start(*flags, **settings):
        log = tmp_path / f"server-{len(servers)}.log"
        servers.append(Server(*flags, log=log, **settings))
        return servers[-1]

    yield start
    for server in servers:
        server.kill()
    assert not [server.crashes for server in servers if server.crashes]


@pytest.fixture
def server(start_server):
    """A server with the memory store."""
    return start_server()


@pytest.fixture(scope="module")
def postgres():
    with Postgres() as postgres:
        yield postgres


@pytest.fixture
def database(postgres):
    """The URL of an empty PostgreSQL database."""
    return postgres.new_database()


@pytest.fixture
def start_proxy(tmp_path):
    """Starts proxies, given a program and its settings, and ends them after the test."""
    with contextlib.ExitStack() as stack:
        yield lambda program, config: stack.enter_context(Proxy(program, config, tmp_path))
