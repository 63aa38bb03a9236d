"""The private server inside the Python process, and what else may go on in that process."""

import re
import shutil
import signal
import sqlite3
import subprocess
import threading
from contextlib import closing

import pytest
import volery
from support.server import BUILD

LIBRARY = BUILD / "lib/volery/embedded-1.so"
BOX = [(-5, 5)] * 3
RUN = {"seed": 1, "swarm_size": 10, "max_function_evaluations": 200, "display": "off"}


def output_of(*command):
    return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def test_the_library_shows_only_its_c_interface_and_needs_no_network_library():
    names = output_of("nm", "--dynamic", "--defined-only", "--just-symbols", LIBRARY).split()
    assert "volery_open" in names
    assert [name for name in names if not name.startswith("volery_")] == []
    assert not re.findall(r"lib(?:grpc|pq|ssl|crypto)\S*", output_of("ldd", LIBRARY))


def test_it_opens_no_socket_and_starts_no_process(script, tmp_path):
    source = """
import os, pathlib, sys, volery
def look(values, state):
    links = [os.path.realpath(path) for path in pathlib.Path("/proc/self/fd").iterdir()]
    seen.update(link for link in links if "socket:" in link)
    try:
        seen.add(os.waitpid(-1, os.WNOHANG))
    except ChildProcessError:
        pass
seen = set()
look(None, None)
before = set(seen)
for settings in ({}, {"store": sys.argv[1]}):
    volery.particleswarm(sum, 2, 0, 1, output_fcn=look, display="off", **settings)
print(seen - before, "grpc" in sys.modules)
"""
    assert script(source, tmp_path / "a.db").communicate() == ("set() False\n", "")


def test_it_answers_every_call_of_the_protocol():
    connection = volery._transport._connection.Connection({})
    with closing(connection):
        for method in volery._transport._proto.SERVICE.methods:
            if not method.server_streaming:
                try:
                    connection.call(method.name)
                except volery.VoleryError as error:
                    assert error.code == "INVALID_ARGUMENT", method.name


@pytest.mark.parametrize("algorithm", ["adaptive", "auto"])
def test_its_points_are_the_servers(server, sphere, algorithm):
    run = {"seed": 1, "max_function_evaluations": 60, "algorithm": algorithm, "display": "off"}
    volery.minimize(sphere, BOX, server=server.address, **run)
    volery.minimize(sphere, BOX, **run)
    assert sphere.points[:60] == sphere.points[60:]


def test_its_points_do_not_follow_the_programs_rounding_mode(script):
    source = """
import ctypes, platform, volery
def points():
    seen = []
    settings = dict(seed=1, max_iterations=5, display="off")
    volery.particleswarm(lambda x: seen.append(x.tobytes()) or x[0], 3, -5, 5, **settings)
    return seen
usual, libm = points(), ctypes.CDLL("libm.so.6")
upward = {"x86_64": 0x800, "aarch64": 0x400000}[platform.machine()]
libm.fesetround(upward)
print(points() == usual, libm.fegetround() == upward)
"""
    assert script(source).communicate() == ("True True\n", "")


def test_clients_share_a_store_until_the_last_one_closes(tmp_path, sphere, start_server):
    store = tmp_path / "a.db"
    (tmp_path / "link.db").symlink_to(store)

    def stop(values, state):
        if (values.iteration, state) == (3, "iter"):
            with volery.Client(store=tmp_path / "link.db") as other:
                other.stop("s")

    result = volery.minimize(sphere, BOX, store=store, session="s", output_fcn=stop, **RUN)
    assert (result.exitflag, result.funccount) == (-1, 40)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.db", "link.db"]
    with volery.Client(start_server(store=store).address) as client:
        assert [e.fval for e in client.evaluations("s")] == sphere.values[:40]
        with pytest.raises(volery.VoleryError, match=r"a\.db.* in use"):
            volery.Client(store=store)


def test_closing_a_client_ends_only_its_own_calls(tmp_path, background):
    first, second = (volery.Client(store=tmp_path / "a.db") for _ in range(2))
    news = first.watch(first.create(BOX, session="s"))
    next(news)
    waiting = background(next, news)
    first.close()
    assert waiting.exception(60).code == "CANCELLED"
    with second:
        assert volery.work(sum, "s", server=second, display="off").exitflag == 1


def test_other_threads_run_while_it_waits(background, sphere):
    with volery.Client() as client:
        client.pause(client.create(BOX, session="s", seed=1, max_function_evaluations=50))
        working = background(volery.work, sphere, "s", server=client, display="off")
        while not client.get("s").worker_count:
            threading.Event().wait(0.01)
        client.resume("s")
        assert working.result(60).funccount == 50


def test_ctrl_c_ends_a_wait(script):
    source = """
import threading, volery
client = volery.Client()
client.pause(client.create([(0, 1)], session="s"))
def announce():
    while not client.get("s").worker_count:
        pass
    print("waiting", flush=True)
threading.Thread(target=announce).start()
try:
    volery.work(sum, "s", server=client, display="off")
except KeyboardInterrupt:
    print(client.get("s").worker_count)
"""
    program = script(source)
    assert program.stdout.readline() == "waiting\n"
    program.send_signal(signal.SIGINT)
    assert program.communicate(timeout=60) == ("0\n", "")


CRASH = """
import ctypes, shutil, subprocess, sys, volery
READ = "import sqlite3, sys; sqlite3.connect(sys.argv[1]).execute('SELECT * FROM sessions')"
store, calls = sys.argv[1], []
def fun(x):
    calls.append(x)
    if len(calls) == 15:
        shutil.copy(store, store + ".copy")  # Closing the file drops this process's locks on it.
        subprocess.run([sys.executable, "-c", READ, store], check=True)
    if len(calls) == 51:
        ctypes.string_at(1)
    return x @ x
volery.minimize(fun, [(-5, 5)] * 3, store=store, session="s", seed=1, swarm_size=10, display="off")
"""


def test_a_crash_loses_nothing_even_after_others_have_read_the_file(script, tmp_path):
    store = tmp_path / "a.db"
    assert script(CRASH, store).wait() == -signal.SIGSEGV
    shutil.copy(f"{store}-wal", tmp_path / "log")  # It was not deleted.
    with volery.Client(store=store) as client:
        assert len(list(client.evaluations("s"))) == 50
    with closing(sqlite3.connect(store)) as database:
        assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]


def test_it_lives_beside_another_protobuf(script, tmp_path):
    """The stand-in defines every symbol of protobuf and Abseil that we use, as a trap."""
    wanted = output_of("nm", "--dynamic", "--undefined-only", "--just-symbols", LIBRARY).split()
    names = [name.partition("@")[0] for name in wanted if re.search("protobuf|absl", name)]
    assert len(names) > 50
    traps = "".join(f"void {name}(void) {{ __builtin_trap(); }}\n" for name in names)
    (tmp_path / "other.c").write_text(traps)
    output_of("cc", "-shared", "-o", tmp_path / "other.so", tmp_path / "other.c")
    source = """
import ctypes, sys
ctypes.CDLL(sys.argv[1], ctypes.RTLD_GLOBAL)
import volery
with volery.Client() as client:
    print(client, volery.particleswarm(sum, 2, 0, 1, server=client, display="off", seed=1).fval)
"""
    program = script(source, tmp_path / "other.so")
    assert program.communicate() == ("volery.Client('in-process') 0.0\n", "")
