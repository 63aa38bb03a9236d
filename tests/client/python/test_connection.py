"""Reaching a server: TLS, tokens, proxies, absent servers, and the private one."""

import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import threading
from pathlib import Path

import pytest
import volery
from support.server import BIN, ROOT
from support.tls import Certificates


def evaluations_made(**settings):
    return volery.particleswarm(sum, 2, max_function_evaluations=30, **settings).funccount


def failure_code(**settings):
    with pytest.raises(volery.VoleryError) as caught:
        evaluations_made(**settings)
    return caught.value.code


def test_tokens(start_server, tmp_path, monkeypatch):
    token = "a-long-enough-secret-for-a-test"
    (tmp_path / "token").write_text(token + "\n")
    monkeypatch.setenv("VOLERY_SERVER", start_server("--token-file", tmp_path / "token").address)
    assert failure_code() == failure_code(token="wrong") == "UNAUTHENTICATED"
    assert evaluations_made(token=token) == 30
    monkeypatch.setenv("VOLERY_TOKEN", token + "\n")
    with volery.Client() as client:
        assert len(client.list()) == 1


def test_a_token_file_goes_before_the_variable(start_server, tmp_path, monkeypatch):
    file = tmp_path / "token"
    file.write_text("a-long-enough-secret-for-a-test\r\n", encoding="utf-8-sig")
    monkeypatch.setenv("VOLERY_SERVER", start_server("--token-file", file).address)
    monkeypatch.setenv("VOLERY_TOKEN", "wrong")
    monkeypatch.setenv("VOLERY_TOKEN_FILE", str(file))
    assert evaluations_made() == 30
    assert failure_code(token="wrong") == "UNAUTHENTICATED"
    for spoil in (lambda: file.write_text("\n"), lambda: file.write_text("é"), file.unlink):
        spoil()
        with pytest.raises(volery.InvalidArgumentError, match=str(file)):
            evaluations_made()
    assert evaluations_made(store="memory") == 30


def test_tls_and_mutual_tls(start_server, tmp_path, monkeypatch):
    ours, other = Certificates(tmp_path / "ours"), Certificates(tmp_path / "other")
    server = start_server(*ours.server_flags()).address
    assert evaluations_made(server=server, tls_ca=ours.ca) == 30
    for settings in ({}, {"tls": True}, {"tls_ca": other.ca}):
        assert failure_code(server=server, connect_timeout=0.1, **settings) == "UNAVAILABLE"
    monkeypatch.setenv("SSL_CERT_FILE", str(ours.ca))
    assert evaluations_made(server=server, tls=True) == 30

    server = start_server(*ours.server_flags(mutual=True)).address
    monkeypatch.setenv("VOLERY_CLIENT_TLS_CA", str(ours.ca))
    assert evaluations_made(server=server, tls_cert=ours.client_cert, tls_key=ours.client_key) == 30
    for settings in ({}, {"tls_cert": other.client_cert, "tls_key": other.client_key}):
        assert failure_code(server=server, connect_timeout=0.1, **settings) == "UNAVAILABLE"
    monkeypatch.setenv("VOLERY_CLIENT_TLS_CERT", str(ours.client_cert))
    monkeypatch.setenv("VOLERY_CLIENT_TLS_KEY", str(ours.client_key))
    assert evaluations_made(server=server) == 30


@pytest.fixture
def silent():
    """The address of a port that accepts connections and never answers."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield f"127.0.0.1:{listener.getsockname()[1]}"


def test_proxies_are_bypassed_for_loopback(server, silent, monkeypatch):
    for name in ("grpc_proxy", "https_proxy", "http_proxy"):
        monkeypatch.setenv(name, f"http://{silent}")
    for name in ("no_proxy", "no_grpc_proxy"):
        monkeypatch.delenv(name, raising=False)
    assert evaluations_made(server=server.address.replace("127.0.0.1", "localhost")) == 30
    assert evaluations_made() == 30


def test_nobody_waits_for_ever_on_an_absent_server(server, silent):
    def kill(values, state):
        server.kill()

    settings = {"server": server.address, "output_fcn": kill, "reconnect_timeout": 0.2}
    assert failure_code(**settings) == "UNAVAILABLE"
    for address in (server.address, silent):
        with pytest.raises(volery.VoleryError, match=f"no answer from a server at {address}"):
            evaluations_made(server=address, connect_timeout=0.2)


@pytest.mark.heavy
def test_a_frozen_server_is_noticed(server):
    def freeze(values, state):
        server.process.send_signal(signal.SIGSTOP)
        os.waitpid(server.process.pid, os.WUNTRACED)

    settings = {"server": server.address, "output_fcn": freeze, "reconnect_timeout": 0.2}
    assert failure_code(**settings) == "UNAVAILABLE"


def children(pid):
    found = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        try:
            name, _, rest = stat.read_text().partition("(")[2].rpartition(")")
        except OSError:
            continue
        if int(rest.split()[1]) == pid:
            found.append((name, int(stat.parent.name)))
    return found


def private_servers():
    return [pid for name, pid in children(os.getpid()) if name == "volery-server"]


def has_ended(pidfd):
    ended = select.select([pidfd], [], [], 60)[0]
    os.close(pidfd)
    return bool(ended)


BUSY = """
import os, sys, threading, volery
def fun(x):
    os.write(1, b"busy\\n")
    threading.Event().wait()
volery.particleswarm(fun, 2, use_parallel=int(sys.argv[1]))
"""


@pytest.mark.usefixtures("no_library")
class TestPrivateProgram:
    """Where the library can't be had, the private server is a process of its own."""

    @pytest.fixture
    def no_library(self, monkeypatch, tmp_path_factory):
        folder = tmp_path_factory.mktemp("bin")
        shutil.copy(BIN / "volery-server", folder)
        monkeypatch.setenv("PATH", str(folder), prepend=os.pathsep)

    def test_it_ends_with_the_call_and_ignores_server_variables(self, monkeypatch, tmp_path):
        monkeypatch.setenv("VOLERY_MAX_VARIABLES", "1")
        monkeypatch.chdir(tmp_path)
        before = private_servers()
        assert evaluations_made() == 30
        assert (private_servers(), os.listdir()) == (before, [])

    def test_it_outlives_the_thread_that_started_it(self):
        clients = []
        thread = threading.Thread(target=lambda: clients.append(volery.Client()))
        thread.start()
        thread.join()
        with clients[0] as client:
            assert evaluations_made(server=client) == 30

    def test_it_admits_nobody_else(self):
        with volery.Client() as client:
            assert failure_code(server=repr(client).split("'")[1]) == "UNAUTHENTICATED"

    @pytest.mark.parametrize("processes", [0, 2])
    @pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGINT])
    def test_nothing_outlives_the_program(self, script, ending, processes):
        program = script(BUSY, processes)
        for _ in range(processes or 1):
            assert program.stdout.readline() == "busy\n"
        helpers = [os.pidfd_open(pid) for _, pid in children(program.pid)]
        assert len(helpers) >= 1 + processes
        if ending == signal.SIGINT:
            os.killpg(program.pid, ending)  # As a terminal does.
        else:
            program.kill()
        assert program.wait(timeout=60) == -ending
        assert all([has_ended(helper) for helper in helpers])  # noqa: C419 (closes each)
        assert program.stderr.read().count("Traceback") == (ending == signal.SIGINT)

    def test_its_death_is_an_error_at_once(self):
        before = set(private_servers())

        def kill(values, state):
            (pid,) = set(private_servers()) - before
            os.kill(pid, signal.SIGKILL)

        with pytest.raises(volery.VoleryError, match="volery-server ended with status -9"):
            evaluations_made(output_fcn=kill, reconnect_timeout=1e9)

    def test_a_bad_store_is_reported_in_the_servers_words(self, tmp_path):
        (tmp_path / "notes.db").write_text("not a database" * 100)
        with pytest.raises(volery.VoleryError, match=r"notes\.db"):
            evaluations_made(store=tmp_path / "notes.db")

    def test_it_is_found_beside_the_program_or_else_missed_by_name(self, tmp_path, monkeypatch):
        monkeypatch.setenv("PATH", str(tmp_path / "nothing"))
        monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
        monkeypatch.setattr(sys, "argv", [str(tmp_path / "job.py")])
        (tmp_path / "job.py").touch()
        with pytest.raises(volery.VoleryError, match="volery-server is neither beside"):
            evaluations_made()
        (tmp_path / "volery-server").symlink_to(BIN / "volery-server")
        assert evaluations_made() == 30


def test_a_lock_that_ctrl_c_left_held_is_released(background):
    class Interrupted:
        def __exit__(self, *_):
            raise KeyboardInterrupt

    condition = threading.Condition()
    lock = condition._lock
    with pytest.raises(KeyboardInterrupt) as caught, condition:
        condition._lock = Interrupted()
    assert not background(lock.acquire, blocking=False).result()
    volery._transport._grpc.release_locks(caught.value)
    assert background(lock.acquire, blocking=False).result()


class TestMessages:
    def test_the_committed_descriptors_are_current(self, tmp_path):
        package = ROOT / "client/python"
        subprocess.run([package / "generate.sh", tmp_path / "fresh"], check=True)
        committed = package / "src/volery/_descriptors.binpb"
        assert committed.read_bytes() == (tmp_path / "fresh").read_bytes(), "run generate.sh"

    @pytest.mark.parametrize("runtime", ["upb", "python"])
    def test_a_programs_own_stubs_load_beside_ours(self, tmp_path, script, runtime):
        protos = sorted((ROOT / "proto/volery/v1").glob("*.proto"))
        command = [shutil.which("protoc"), f"-I{ROOT / 'proto'}", f"--python_out={tmp_path}"]
        subprocess.run([*command, *protos], check=True)
        source = """
import runpy, sys, volery
theirs = runpy.run_path(sys.argv[1])["Problem"](lb=[1.5])
print(theirs.lb[0], volery.particleswarm(sum, 2, 0, 1, display="off", seed=1).fval)
"""
        stub = tmp_path / "volery/v1/problem_pb2.py"
        program = script(source, stub, PROTOCOL_BUFFERS_PYTHON_IMPLEMENTATION=runtime)
        assert program.communicate()[0] == "1.5 0.0\n"
