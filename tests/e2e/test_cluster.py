"""Several real servers on one PostgreSQL, behind HAProxy."""

import os
import signal
import subprocess
import threading
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait

import pytest
import volery
from support.jobs import Crew, Job, history_of, record_of, result_of, sphere, undisturbed
from support.postgres import program, sql
from support.proxy import documented
from support.stream import Stream, call
from support.tls import Certificates
from support.waiting import readiness, wait_until

pytestmark = pytest.mark.heavy

JOB = Job(swarm_size=20, max_iterations=30, max_stall_iterations=30)
BOX = {"nvars": 3, "lb": [-5], "ub": [5]}
LEASE = ("--ownership-lease", 2)
OWNER = """SELECT convert_from(address, 'UTF8') FROM volery_sessions
           JOIN volery_servers ON server = owner WHERE id = 'job'"""


@pytest.fixture(scope="module")
def expected():
    return undisturbed(JOB)


@pytest.fixture
def servers(start_server, database):
    return [start_server(*LEASE, store=database, http=True) for _ in range(3)]


@pytest.fixture
def balancer(servers, start_proxy):
    """The address of a load balancer in front of `servers`."""
    return start_proxy("haproxy", documented("haproxy", *servers)).address


@pytest.fixture
def client(balancer):
    with volery.Client(balancer) as client:
        yield client


@pytest.fixture
def crew(client, balancer):
    """Workers that reach "job" through the balancer, and have done part of it."""
    JOB.create(client, "job")
    with Crew(balancer, "job") as crew:
        for batch_size in (1, 2, 5):
            crew.hire(batch_size)
        wait_until(lambda: client.get("job").worker_count == 3)
        crew.allow(110)
        yield crew


def owner_among(servers, database):
    address = wait_until(lambda: sql(database, OWNER))
    return next(server for server in servers if server.address == address)


@pytest.mark.parametrize("security", ["none", "token", "tls", "mutual tls"])
def test_any_server_answers_for_the_owner(start_server, database, tmp_path, expected, security):
    flags, settings = [], {}
    if security != "none":
        (tmp_path / "token").write_text("a-token-of-some-length")
        flags += ["--token-file", tmp_path / "token"]
        settings["token"] = "a-token-of-some-length"
    if "tls" in security:
        tls = Certificates(tmp_path)
        flags += [*tls.server_flags(mutual="mutual" in security), "--tls-peer-ca", tls.ca]
        settings |= {"tls_ca": tls.ca, "tls_cert": tls.client_cert, "tls_key": tls.client_key}
    owner, other = (start_server(*flags, store=database) for _ in range(2))
    with (
        ThreadPoolExecutor(3) as pool,
        volery.Client(owner.address, **settings) as near,
        volery.Client(other.address, **settings) as far,
    ):
        JOB.create(near, "job")
        near.pause("job")
        runs = [pool.submit(JOB.run, near, "job", batch_size=4)]
        wait_until(lambda: near.get("job").worker_count == 1)
        runs.append(pool.submit(volery.work, sphere, "job", server=far, display="off"))
        wait_until(lambda: far.get("job").worker_count == 2)
        watch = far.watch("job")
        assert next(watch).state == "paused"
        assert sql(database, OWNER) == owner.address

        with pytest.raises(volery.InvalidArgumentError):
            far.create([(0, 1)], session="job")
        assert JOB.create(far, "job").state == "paused"
        assert far.resume("job").state == "running"
        assert {result_of(run.result()) for run in runs} == {expected.result}
        assert result_of(list(watch)[-1].result) == expected.result
        assert record_of(far, "job") == expected


@pytest.mark.parametrize("method", ["stop", "delete"])
def test_another_server_ends_the_owners_session(servers, method):
    with (
        ThreadPoolExecutor(1) as pool,
        volery.Client(servers[0].address) as near,
        volery.Client(servers[1].address) as far,
    ):
        JOB.create(near, "job")
        assert far.pause("job").state == "paused"
        run = pool.submit(JOB.run, near, "job")
        wait_until(lambda: far.get("job").worker_count == 1)
        getattr(far, method)("job")
        if method == "stop":
            assert run.result().exitflag == -1
        else:
            assert run.exception().code == "NOT_FOUND"
            assert near.list() == []


@pytest.mark.parametrize("end", ["kill", "stop"])
def test_others_finish_what_the_owner_began(servers, database, client, crew, expected, end):
    for _ in range(2):
        getattr(owner_among(servers, database), end)()
        crew.allow(110)
    crew.finish()
    assert record_of(client, "job") == expected


def test_another_server_forwards_asks_tells_and_additions(start_server, database):
    owner, other = (start_server(store=database) for _ in range(2))
    job = {"session_id": "job"}
    options = {"swarm_size": 2, "max_iterations": 5}
    worker = Stream(owner.address, **job, problem=BOX, options=options, batch_size=1)
    held = worker.next("batch")
    asked = call(other.address, "Ask", **job).batch
    running = call(other.address, "ListEvaluations", **job, running=True).evaluations
    assert sorted(point.id for point in running) == sorted([*held.ids, *asked.ids])
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(call, other.address, "Ask", **job, wait=100)
        worker.answer(held)
        call(other.address, "Tell", **job, results={"ids": asked.ids, "values": [1]})
        assert waiting.result().batch.ids[0] > asked.ids[0]
    extended = call(other.address, "ExtendSession", **job, max_iterations=9)
    assert extended.options.max_iterations == 9
    assert call(other.address, "AddPoints", **job, queued=[1, 2, 3]).queued_count == 1
    assert sql(database, OWNER) == owner.address


def test_stopping_a_forwarding_server_counts_against_no_point(start_server, database):
    owner, other = (start_server(store=database) for _ in range(2))
    start = {"session_id": "job", "batch_size": 2}
    near = Stream(owner.address, **start, problem=BOX, options={"max_attempts": 1})
    held = near.next("batch")
    far = Stream(other.address, **start)
    far.next("batch")
    assert other.stop() == 0
    assert far.error() == ("UNAVAILABLE", "the server is shutting down")
    near.answer(held)
    near.finish()
    assert call(owner.address, "GetSession", session_id="job").failure_count == 0


def test_calls_for_a_frozen_owner_leave_room_for_others(start_server, database):
    owner, other = (start_server("--ownership-lease", 600, store=database) for _ in range(2))
    names = [f"job-{i}" for i in range(24)]
    workers = [Stream(owner.address, session_id=name, problem=BOX) for name in names]
    for worker in workers:
        worker.next("batch")
    owner.process.send_signal(signal.SIGSTOP)
    os.waitpid(owner.process.pid, os.WUNTRACED)
    with ThreadPoolExecutor(len(names)) as pool:
        calls = [pool.submit(call, other.address, "GetSession", session_id=name) for name in names]
        try:
            turned_away, _ = wait(calls, return_when=FIRST_COMPLETED)
            assert turned_away.pop().exception().code().name == "UNAVAILABLE"
            assert len(call(other.address, "ListSessions").sessions) == len(names)
        finally:
            owner.process.send_signal(signal.SIGCONT)


def test_a_frozen_owner_wakes_to_find_that_it_cannot_write(servers, database, expected):
    owner, other, _ = servers

    def misled(x):
        """Freezes its server, and answers wrongly once the session has moved on."""
        if not frozen.is_set():
            owner.process.send_signal(signal.SIGSTOP)
            frozen.set()
            moved_on.wait()
        return -1.0

    frozen, moved_on = threading.Event(), threading.Event()
    with (
        ThreadPoolExecutor(1) as pool,
        volery.Client(owner.address) as near,
        volery.Client(other.address) as far,
    ):
        JOB.run_partly(near, "job", 110)
        late = pool.submit(volery.work, misled, "job", server=near, display="off")
        frozen.wait()
        try:
            JOB.run(far, "job")
        finally:
            moved_on.set()
            owner.process.send_signal(signal.SIGCONT)
        assert result_of(late.result()) == expected.result
        assert record_of(near, "job") == expected


def test_workers_leave_a_frozen_owner(servers, database, client, crew, expected):
    owner = owner_among(servers, database)
    owner.process.send_signal(signal.SIGSTOP)
    crew.allow(110)
    owner.process.send_signal(signal.SIGCONT)
    crew.finish()
    assert record_of(client, "job") == expected
    wait_until(lambda: readiness(owner) == 200)


def test_a_crash_of_postgresql_loses_nothing(postgres, servers, client, crew, expected):
    committed = history_of(client, "job")
    crew.allow(30, await_only=5)
    postgres.crash()
    try:
        wait_until(lambda: [readiness(server) for server in servers] == [503] * 3)
    finally:
        postgres.start()
    wait_until(lambda: [readiness(server) for server in servers] == [200] * 3)
    assert committed
    assert set(committed) <= set(history_of(client, "job"))
    crew.finish()
    assert record_of(client, "job") == expected
    assert not any(postgres.password in server.log.read_text() for server in servers)


def test_a_silent_postgresql_is_waited_out(postgres, servers, client, crew, expected):
    with postgres.frozen():
        wait_until(lambda: [readiness(server) for server in servers] == [503] * 3)
    crew.finish()
    assert record_of(client, "job") == expected


def test_a_server_stops_while_postgresql_is_silent(postgres, servers):
    with volery.Client(servers[0].address) as client:
        for session in range(100):
            JOB.run_partly(client, str(session), 1)
    with postgres.frozen():
        servers[0].process.terminate()
        assert servers[0].process.wait(timeout=120) == 0


def test_a_dump_taken_during_a_run_resumes_exactly(
    postgres, database, start_server, crew, expected, tmp_path
):
    dump, restored = tmp_path / "volery.dump", postgres.new_database()
    options = ["--format=custom", "--exclude-table-data=volery_servers", f"--file={dump}"]
    subprocess.run([program("pg_dump"), *options, database], check=True)
    subprocess.run([program("pg_restore"), f"--dbname={restored}", dump], check=True)
    crew.finish()
    with volery.Client(start_server(store=restored).address) as client:
        assert client.get("job").state == "running"
        JOB.run(client, "job")
        assert record_of(client, "job") == expected
