"""A SQLite store on a real file system that is full."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest
import volery
from support import sample_store
from support.disk import Disk
from support.jobs import Job, history_of, record_of, undisturbed
from support.waiting import readiness, wait_until

pytestmark = pytest.mark.heavy


def job_of(megabytes):
    iterations = 5 * megabytes
    limits = {"max_iterations": iterations, "max_stall_iterations": iterations}
    return Job(space=[(-5, 5)] * 500, swarm_size=50, **limits)


SMALL = Job(swarm_size=20, max_iterations=10)


@pytest.fixture(params=["tmpfs", "ext4"])
def disk(request, tmp_path):
    try:
        disk = Disk(tmp_path / "disk", 40, request.param)
    except OSError as error:
        pytest.skip(f"can't mount a file system: {error}")
    with disk:
        yield disk


def test_deleting_lets_a_waiting_run_go_on(start_server, disk):
    server = start_server(store=disk.path / "volery.db", http=True)
    job = job_of(8)
    with ThreadPoolExecutor(1) as pool, volery.Client(server.address) as client:
        job_of(5).run(client, "old")  # Takes 5 MB of the log, and reserves as much.
        disk.fill()
        run = pool.submit(job.run, client, "new")
        wait_until(lambda: run.done() or readiness(server) == 503)
        assert client.get("old").state == "finished"
        assert not run.done()
        client.delete("old")
        run.result()
        assert record_of(client, "new") == undisturbed(job)
        wait_until(lambda: readiness(server) == 200)


@pytest.mark.parametrize("end", ["stop", "kill"])
def test_a_store_that_no_server_has_open_is_read_and_cleared(start_server, disk, end):
    server = start_server(store=disk.path / "volery.db")
    with volery.Client(server.address) as client:
        job_of(4).run(client, "old")
        SMALL.run_partly(client, "small", 50)
        history = history_of(client, "small")
    for _ in range(2):  # Reading must not use up what deleting needs.
        getattr(server, end)()
        disk.fill()
        server.start()
        disk.fill()
        with volery.Client(server.address) as client:
            assert client.get("small").state == "running"
            assert history_of(client, "small") == history
    with volery.Client(server.address) as client:
        client.delete("old")
        SMALL.run(client, "small")
        assert record_of(client, "small") == undisturbed(SMALL)


def test_a_store_with_no_reserve_is_read_and_upgraded_once_there_is_room(start_server, disk):
    path = shutil.copy(sample_store.FOLDER / "format-1.db", disk.path)
    disk.fill()
    server = start_server(store=path, http=True)
    with volery.Client(server.address) as client:
        ids = [session.id for session in client.list()]
        assert [client.get(name).id for name in ids] == ids != []
        disk.relieve()
        client.delete(ids[0])
    assert server.stop() == 0
    with open(path, "rb") as file:
        assert int.from_bytes(file.read(64)[60:], "big") == 2  # SQLite's user_version.
