"""The examples in every language, against a real server."""

import os
import re
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest
import volery
from support.server import BUILD, ROOT

pytestmark = pytest.mark.heavy

CLIENTS = ["cpp", "go", "typescript", "java", "python"]
SPACE = [(-5, 5)] * 4


@pytest.fixture(scope="module", autouse=True)
def _built():
    subprocess.run([ROOT / "client/examples/build.sh"], check=True)


@pytest.fixture
def launch():
    """Starts examples, and ends them after the test."""
    processes = []

    def start(name, address, *arguments):
        command = [BUILD / "examples/bin" / name, *arguments]
        environment = os.environ | {"VOLERY_SERVER": address}
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        processes.append(subprocess.Popen(command, env=environment, **pipes))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.communicate()


def printed(process):
    """The numbers on each line `name = ...`, which read back exactly in every language."""
    output, errors = process.communicate()
    assert process.returncode == 0, errors
    return {
        name: [float(number) for number in re.findall(r"[^\s,\[\]]+", numbers)]
        for name, numbers in re.findall(r"(\w+) = (.*)", output)
    }


def wait_until(client, session, workers, condition):
    while not condition(client.get(session)):
        for worker in workers:
            assert worker.poll() is None, worker.communicate()
        with pytest.raises(subprocess.TimeoutExpired):
            workers[0].wait(0.05)


@pytest.mark.parametrize("name", [*CLIENTS[1:], "cpp-core"])
def test_result_equals_that_of_the_cpp_client(name, server, launch):
    expected = printed(launch("cpp", server.address))
    assert len(expected["x"]) == 4
    assert expected["fval"][0] < 4  # A local minimum is at 3.7; a random point has 30,000.
    assert printed(launch(name, server.address)) == expected


def test_workers_in_every_language_share_a_session(server, launch):
    expected = printed(launch("cpp", server.address))
    with volery.Client(server.address) as client:
        client.create(SPACE, session="shared", seed=1)
        client.pause("shared")
        workers = [launch(name, server.address, "shared") for name in CLIENTS]
        wait_until(client, "shared", workers, lambda s: s.worker_count == len(CLIENTS))
        counts = []

        def hold_up(x):
            """Keeps one point, and so the run, until the other workers are counted."""

            def others_have_answered(session):
                counts[:] = [worker.evaluation_count for worker in session.workers]
                return (sum(counts) + 1) % session.options["swarm_size"] == 0

            wait_until(client, "shared", workers, others_have_answered)
            raise InterruptedError

        with ThreadPoolExecutor(1) as pool:
            own = pool.submit(volery.work, hold_up, "shared", server=client, display="off")
            wait_until(client, "shared", workers, lambda s: s.worker_count > len(CLIENTS))
            client.resume("shared")
            assert isinstance(own.exception(), InterruptedError)

    assert all(counts[: len(CLIENTS)]), counts
    assert [printed(worker) for worker in workers] == [expected] * len(CLIENTS)


@pytest.mark.parametrize("name", CLIENTS)
def test_a_refusal_is_reported(name, server, launch):
    with volery.Client(server.address) as client:
        client.create([(0, 1)], session="taken")
    process = launch(name, server.address, "taken")
    assert "taken" in process.communicate()[1]
    assert process.returncode == 1


@pytest.mark.parametrize("name", CLIENTS[1:])
def test_a_missing_server_is_reported(name, launch):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        process = launch(name, f"127.0.0.1:{unused.getsockname()[1]}")
        assert "unavailable" in process.communicate()[1].lower()
    assert process.returncode == 1


def test_robust_worker_evaluates_each_point_once_across_restarts(start_server, launch, tmp_path):
    server = start_server(store=tmp_path / "store.db")
    with volery.Client(server.address) as client:
        for session in ("calm", "rough"):
            client.create(SPACE, session=session, seed=1, max_iterations=7)
        expected = printed(launch("python-worker", server.address, "calm"))
        worker = launch("python-worker", server.address, "rough", "0.02")
        for count in (1, 5, 20):
            wait_until(
                client,
                "rough",
                [worker],
                lambda s, count=count: any(w.evaluation_count >= count for w in s.workers),
            )
            server.kill()
            server.start()
    assert expected["evaluated"] == expected["funccount"] == [320]
    assert printed(worker) == expected


def test_robust_worker_keeps_a_point_for_longer_than_the_lease(start_server, launch):
    server = start_server("--lease", 3)
    with volery.Client(server.address) as client:
        client.create(SPACE, session="slow", max_function_evaluations=20)
        slow = launch("python-worker", server.address, "slow", "8")
        wait_until(client, "slow", [slow], lambda s: any(w.held_count for w in s.workers))
    quick = launch("python-worker", server.address, "slow")
    assert printed(quick)["evaluated"] == [19]
    assert printed(slow)["evaluated"] == [1]
