"""A real server with a SQLite store that is old, refused, damaged or full."""

import contextlib
import json
import resource
import shutil
import sqlite3
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest
import volery
from support import sample_store
from support.jobs import Job, Record, record_of, undisturbed
from support.stream import Stream
from support.waiting import free_port, readiness, wait_until

JOB = Job(swarm_size=20, max_iterations=10)


@pytest.fixture
def store(start_server, tmp_path):
    """A closed store, alone in its folder, with the half-done sessions "a" and "b"."""
    path = tmp_path / "store" / "volery.db"
    path.parent.mkdir()
    server = start_server(store=path)
    with volery.Client(server.address) as client:
        for session in "ab":
            JOB.run_partly(client, session, 50)
    assert server.stop() == 0
    return path


def execute(path, statement):
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as db:
        return db.execute(statement).fetchall()


def refusal(location):
    command = ["volery-server", "--listen", "127.0.0.1:0", "--http", "off", "--store", location]
    run = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    assert run.returncode in (1, 2)
    assert run.stdout == ""
    return run.stderr


def files_beside(path):
    return {file.name: file.read_bytes() for file in path.parent.iterdir()}


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda path: execute(path, "PRAGMA user_version = 1000"), "newer"),
        (lambda path: execute(path, "PRAGMA application_id = 7"), "not a Volery store"),
        (lambda path: path.write_text("x1,x2\n1,2\n"), "not a Volery store"),
        (lambda path: path.write_bytes(path.read_bytes()[:10_000]), "damaged"),
    ],
    ids=["newer", "foreign", "text", "cut short"],
)
def test_a_store_is_refused_by_name_and_left_untouched(store, spoil, reason):
    spoil(store)
    before = files_beside(store)
    message = refusal(store)
    assert reason in message
    assert str(store) in message
    assert files_beside(store) == before


def test_a_store_in_use_is_refused_and_its_server_goes_on(start_server, store):
    server = start_server(store=store)
    before = files_beside(store)
    assert f"{store}: it is in use" in refusal(store)
    assert files_beside(store) == before
    with volery.Client(server.address) as client:
        assert JOB.run(client, "a").iterations == 10


def test_a_database_out_of_reach_is_named_without_its_password():
    place = f"127.0.0.1:{free_port()}/jobs"
    message = refusal(f"postgresql://me:hunter2@{place}")
    assert f"postgresql://me@{place}" in message
    assert "hunter2" not in message


@pytest.mark.parametrize("log", [0, 1], ids=["definition", "journal"])
def test_one_damaged_session_spares_the_others(start_server, store, log):
    its_records = f"serial = (SELECT serial FROM sessions WHERE id = 'a') AND log = {log}"
    assert execute(store, f"UPDATE records SET checksum = 1 WHERE {its_records} RETURNING key")
    with volery.Client(start_server(store=store).address) as client:
        with pytest.raises(volery.VoleryError, match='"a" is damaged') as error:
            JOB.run(client, "a")
        assert error.value.code == "DATA_LOSS"
        assert [session.id for session in client.list()] == ["b", "a"]
        JOB.run(client, "b")
        assert record_of(client, "b") == undisturbed(JOB)
        client.delete("a")
        assert JOB.run(client, "a").iterations == 10


def test_a_run_waits_out_a_full_disk(start_server, tmp_path):
    job = Job(space=[(-5, 5)] * 20, swarm_size=50, max_iterations=100, max_stall_iterations=100)
    server = start_server(store=tmp_path / "volery.db", http=True)
    _, most = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (300_000, most))
    with ThreadPoolExecutor(1) as pool, volery.Client(server.address) as client:
        run = pool.submit(job.run, client, "job")
        # Several failures: the worker has come back to a disk that is still full.
        wait_until(lambda: run.done() or server.log.read_text().count("disk is full") >= 10)
        wait_until(lambda: readiness(server) == 503)
        assert [session.state for session in client.list()] == ["running"]
        assert not run.done()

        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (most, most))
        run.result()
        wait_until(lambda: readiness(server) == 200)
        assert record_of(client, "job") == undisturbed(job)


def test_a_restore_that_must_write_to_a_full_disk_is_worth_a_retry(start_server, tmp_path):
    server = start_server(store=tmp_path / "volery.db")
    options = {"swarm_size": 2, "function_tolerance": 0, "max_iterations": 1000}
    worker = Stream(server.address, session_id="job", problem={"nvars": 1}, options=options)
    for _ in range(258):  # Replaying these fills a chunk of the curve.
        worker.answer(worker.next("batch"))
    batch = worker.next("batch")
    _, most = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (10_000, most))
    worker.answer(batch)
    assert worker.error()[0] == "UNAVAILABLE"
    assert Stream(server.address, session_id="job").error()[0] == "UNAVAILABLE"


def test_a_backup_taken_during_a_run_resumes_exactly(start_server, store, tmp_path):
    backup = tmp_path / "backup.db"

    def back_up(values, _):
        if values.iteration == 5:
            subprocess.run(["sqlite3", store, f"VACUUM INTO '{backup}'"], check=True)

    with volery.Client(start_server(store=store).address) as client:
        JOB.run(client, "a", output_fcn=back_up)
        original = record_of(client, "a")
    with volery.Client(start_server(store=backup).address) as client:
        assert client.get("a").optim_values.iteration == 5
        JOB.run(client, "a")
        assert record_of(client, "a") == original


def test_the_current_format_has_a_sample(store):
    [(version,)] = execute(store, "PRAGMA user_version")
    assert (sample_store.FOLDER / f"format-{version}.db").exists()


@pytest.mark.parametrize("sample", sorted(sample_store.FOLDER.glob("*.db")), ids=lambda p: p.stem)
def test_a_sample_store_opens_whole_and_its_runs_go_on(start_server, tmp_path, sample):
    expected = json.loads(sample.with_suffix(".json").read_text())
    with volery.Client(start_server(store=shutil.copy(sample, tmp_path)).address) as client:
        assert {session.id for session in client.list()} == set(expected)
        for name, known in expected.items():
            stored, found = Record(**known["stored"]), record_of(client, name)
            assert (found.state, found.result) == (stored.state, stored.result)
            assert found.history == stored.history
            revised = (sample.stem, name) in sample_store.REVISED
            assert revised or found == stored

            if found.state == "paused":
                client.resume(name)
            sample_store.JOBS[name].run(client, name)
            ended = record_of(client, name)
            assert ended.state == "finished"
            assert set(stored.history) <= set(ended.history)
            if revised:
                assert ended.notices != stored.notices
            else:
                assert (ended.result, ended.notices) == (known["result"], stored.notices)
