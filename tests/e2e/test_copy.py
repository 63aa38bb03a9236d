"""Copying sessions between stores."""

import contextlib
import resource
import shutil
import sqlite3
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest
import volery
from support import sample_store
from support.jobs import Job, record_of
from support.waiting import wait_until

JOB = Job(swarm_size=20, max_iterations=10)
# Its records are too large for one transaction.
WIDE = Job(space=[(-5, 5)] * 3000, swarm_size=50, max_iterations=2)
STORES = ["sqlite", pytest.param("postgres", marks=pytest.mark.heavy)]


def copy(source, destination, *words, code=0, **popen):
    command = ["volery-server", "copy", "--store", source, "--to", destination, *words]
    done = subprocess.run(command, capture_output=True, text=True, check=False, **popen)
    assert done.returncode == code, done.stderr
    return done


@pytest.fixture
def new_store(request, tmp_path):
    def make(kind, name):
        if kind == "sqlite":
            return tmp_path / f"{name}.db"
        return request.getfixturevalue("postgres").new_database()

    return make


@pytest.fixture
def source(start_server, tmp_path):
    """A store in use, with the half-done sessions "a" and "b"."""
    with volery.Client(start_server(store=tmp_path / "source.db").address) as client:
        for session in "ab":
            JOB.run_partly(client, session, 50)
        yield tmp_path / "source.db", client


@pytest.mark.parametrize("to_kind", STORES)
@pytest.mark.parametrize("from_kind", STORES)
def test_a_copy_taken_during_a_run_resumes_exactly(start_server, new_store, from_kind, to_kind):
    source, destination = new_store(from_kind, "source"), new_store(to_kind, "destination")

    def back_up(values, _):
        if values.iteration == 5:
            assert copy(source, destination, "--all").stdout == "copied wide\ncopied job\n"

    with volery.Client(start_server(store=source).address) as client:
        wide = WIDE.run(client, "wide")
        JOB.run(client, "job", output_fcn=back_up)
        original = record_of(client, "job")
    with volery.Client(start_server(store=destination).address) as client:
        assert [session.id for session in client.list()] == ["job", "wide"]
        assert min(point.fval for point in client.evaluations("wide")) == wide.fval
        assert client.get("job").optim_values.iteration == 5
        JOB.run(client, "job")
        assert record_of(client, "job") == original


@pytest.mark.parametrize("kind", STORES)
def test_a_copy_is_one_moment_of_a_run_that_trims_its_journal(start_server, new_store, kind):
    limits = {"max_iterations": 300, "max_stall_iterations": 300, "function_tolerance": 0}
    job = Job(swarm_size=200, history="summary", **limits)
    source, copies = new_store(kind, "source"), []
    with ThreadPoolExecutor(1) as pool, volery.Client(start_server(store=source).address) as client:
        job.create(client, "job")
        run = pool.submit(job.run, client, "job")
        wait_until(lambda: run.done() or client.get("job").worker_count)
        for name in range(3):
            copies.append(new_store("sqlite", name))
            copy(source, copies[-1], "job")
        run.result()
        original = record_of(client, "job")
    for store in copies:
        with volery.Client(start_server(store=store).address) as client:
            job.run(client, "job")
            assert record_of(client, "job") == original


def test_nothing_is_overwritten_and_a_second_copy_adds_the_rest(source, start_server, tmp_path):
    (path, client), backup = source, tmp_path / "backup.db"
    JOB.run(client, "a")
    assert copy(path, backup, "a").stdout == "copied a\n"
    assert copy(path, backup, "--all").stdout == "unchanged a\ncopied b\n"
    JOB.run(client, "b")
    refused = copy(path, backup, "b", "missing", "a", code=1)
    assert refused.stdout == "unchanged a\n"
    assert '"b": the destination has a different session' in refused.stderr
    assert '"missing" does not exist' in refused.stderr
    with volery.Client(start_server(store=backup).address) as restored:
        assert restored.get("b").state == "running"


def test_a_damaged_session_is_named_and_leaves_nothing(source, start_server, tmp_path):
    path, backup = source[0], tmp_path / "backup.db"
    with contextlib.closing(sqlite3.connect(path, isolation_level=None, timeout=60)) as db:
        db.execute("UPDATE records SET checksum = 1 WHERE serial = 1 AND log = 1 AND key = 3")
    assert '"a": the stored session is damaged' in copy(path, backup, "--all", code=1).stderr
    with volery.Client(start_server(store=backup).address) as client:
        assert [session.id for session in client.list()] == ["b"]


def test_a_copy_that_runs_out_of_room_leaves_nothing_and_can_be_repeated(source, tmp_path):
    (path, client), backup = source, tmp_path / "backup.db"
    WIDE.run(client, "wide")

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 20, 1 << 20))

    assert "disk is full" in copy(path, backup, "wide", code=1, preexec_fn=limit).stderr
    assert copy(path, backup, "wide").stdout == "copied wide\n"


def test_the_source_keeps_its_format(start_server, tmp_path):
    sample = sample_store.FOLDER / "format-1.db"
    old = shutil.copy(sample, tmp_path)
    copied = copy(old, tmp_path / "new.db", "--all").stdout.splitlines()
    assert (tmp_path / sample.name).read_bytes() == sample.read_bytes()
    servers = [start_server(store=store) for store in (old, tmp_path / "new.db")]
    with volery.Client(servers[0].address) as before, volery.Client(servers[1].address) as after:
        assert len(copied) == len(before.list()) > 0
        for session in before.list():
            assert record_of(after, session.id) == record_of(before, session.id)


def test_bad_requests_are_refused_by_name(source, tmp_path):
    path, backup, missing = source[0], tmp_path / "backup.db", tmp_path / "missing.db"
    assert "SESSION or --all" in copy(path, backup, code=2).stderr
    assert "excludes" in copy(path, backup, "a", "--all", code=2).stderr
    assert "same store" in copy(path, f"{tmp_path}/./{path.name}", "a", code=2).stderr
    assert "memory store" in copy(path, "memory", "a", code=2).stderr
    assert "No such file" in copy(missing, backup, "a", code=1).stderr
    assert not missing.exists()
    assert not backup.exists()
    copy(path, backup, "a")
    assert "in use" in copy(backup, path, "a", code=1).stderr
