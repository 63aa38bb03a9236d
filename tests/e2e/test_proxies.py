"""Every client behind real HTTP/2 proxies, and the dashboard behind nginx."""

import contextlib
import os
import resource
import shutil
import subprocess
import sys
import types
from concurrent.futures import ThreadPoolExecutor

import grpc
import numpy as np
import pytest
import volery
from support.jobs import Job, result_of
from support.proxy import documented
from support.server import ROOT
from support.stream import Stream, call
from support.waiting import wait_until
from support.web import fetch

pytestmark = pytest.mark.heavy

NGINX = "server {{ listen LISTEN http2; location / {{ grpc_pass grpc://{}; {} }} }}"
HAPROXY = """
defaults
    mode http
    timeout connect 5s
    timeout client 5m
    timeout server 5m
listen volery
    bind LISTEN proto h2
    server s1 {} proto h2
"""
CLIENTS = ["python", "cpp", "worker.py"]
PYTHON_WORKER = """
import sys, volery
settings = {"batch_size": int(sys.argv[2]), "use_vectorized": True, "display": "off"}
volery.work(lambda points: (points**2).sum(axis=1), sys.argv[1], **settings)
"""


@pytest.fixture(scope="module")
def stubs(tmp_path_factory):
    """A folder with what worker.py imports."""
    folder = tmp_path_factory.mktemp("stubs")
    plugin = f"--plugin=protoc-gen-grpc={shutil.which('grpc_python_plugin')}"
    command = [
        "protoc",
        plugin,
        f"-I{ROOT}/proto",
        f"--python_out={folder}",
        f"--grpc_out={folder}",
    ]
    subprocess.run([*command, *ROOT.glob("proto/volery/v1/*.proto")], check=True)
    (folder / "volery/__init__.py").touch()
    return folder


@pytest.fixture
def launch(stubs):
    """Starts a client as a worker, with an objective of its own."""
    processes = []

    def start(client, address, session, batch_size=1):
        path = stubs if client == "worker.py" else ROOT / "client/python/src"
        command = {
            "python": [sys.executable, "-c", PYTHON_WORKER, session, str(batch_size)],
            "cpp": [
                "volery",
                "work",
                session,
                "--function=rosenbrock",
                f"--batch-size={batch_size}",
            ],
            "worker.py": [sys.executable, ROOT / "client/examples/python/worker.py", session],
        }[client]
        environment = os.environ | {"VOLERY_SERVER": address, "PYTHONPATH": str(path)}
        pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
        processes.append(subprocess.Popen(command, env=environment, **pipes))
        return processes[-1]

    yield start
    for process in processes:
        with process:
            process.kill()


@pytest.fixture
def server(start_server, tmp_path):
    return start_server(store=tmp_path / "volery.db", http=True)


@pytest.fixture
def direct(server):
    with volery.Client(server.address) as client:
        yield client


def finish(process):
    errors = process.communicate()[1]
    assert process.returncode == 0, errors


def create_twins(client, nvars, iterations, **options):
    """The sessions "calm" and "rough", in which one lost attempt would fail a point."""
    limits = {"max_iterations": iterations, "max_stall_iterations": iterations}
    for name in ("calm", "rough"):
        client.create([(-5, 5)] * nvars, session=name, seed=1, max_attempts=1, **limits, **options)


def assert_twins_agree(client):
    calm, rough = client.get("calm"), client.get("rough")
    assert rough.failure_count == 0
    assert result_of(rough.result) == result_of(calm.result)


def await_work(client, worker):
    """Waits until the worker has stored a result on its present stream."""

    def works():
        assert worker.poll() is None, worker.communicate()[1]
        return any(each.evaluation_count for each in client.get("rough").workers)

    wait_until(works)


@pytest.mark.parametrize("client", CLIENTS)
@pytest.mark.parametrize("program", ["nginx", "haproxy"])
def test_a_run_outlasts_its_server_and_its_proxy(
    server, direct, start_proxy, launch, program, client
):
    proxy = start_proxy(
        program, {"nginx": NGINX, "haproxy": HAPROXY}[program].format(server.address, "")
    )
    options = {"seed": 1, "swarm_size": 10, "max_stall_iterations": 10**6, "max_attempts": 1}
    direct.create([(-5, 5)] * 4, session="rough", max_iterations=10**6, **options)
    worker = launch(client, proxy.address, "rough")
    for victim in (server, proxy):
        await_work(direct, worker)
        victim.kill()
        wait_until(lambda victim=victim: victim is server or not direct.get("rough").workers)
        victim.start()
    await_work(direct, worker)
    direct.stop("rough")
    worker.communicate()
    rough = [(point.id, point.fval) for point in direct.evaluations("rough")]
    direct.create([(-5, 5)] * 4, session="plain", max_iterations=len(rough) // 10, **options)
    finish(launch(client, server.address, "plain", 0))
    assert rough == [(point.id, point.fval) for point in direct.evaluations("plain")][: len(rough)]


@pytest.mark.parametrize("client", CLIENTS)
def test_a_run_outlasts_the_limit_on_a_requests_size(server, direct, start_proxy, launch, client):
    # One point at a time would take long to reach the stock limit of 1 MB.
    few = client == "worker.py"
    proxy = start_proxy("nginx", NGINX.format(server.address, "client_max_body_size 2k;" * few))
    create_twins(direct, 2, 25, swarm_size=10 if few else 5000, history="summary")
    finish(launch(client, server.address, "calm", 0))
    finish(launch(client, proxy.address, "rough", 0))
    assert "too large" in proxy.log.read_text()
    assert_twins_agree(direct)


def test_python_delivers_over_a_megabyte_of_held_points(server, start_proxy):
    proxy = start_proxy("nginx", NGINX.format(server.address, ""))
    rows = []

    def fun(points):
        rows.append(len(points))
        if len(rows) == 2:
            proxy.kill()
            proxy.start()
        return np.sum(points**2, axis=1)

    options = {"swarm_size": 200, "max_iterations": 2, "max_attempts": 1, "display": "off"}
    space = [(-5, 5)] * 1000
    result = volery.minimize(fun, space, server=proxy.address, use_vectorized=True, **options)
    assert sum(rows) == result.funccount == 600
    assert call(server.address, "ListSessions").sessions[0].failure_count == 0


def test_cpp_goes_on_with_over_a_megabyte_of_held_points(server, direct, start_proxy, launch):
    proxy = start_proxy("nginx", NGINX.format(server.address, ""))
    create_twins(direct, 2000, 30, swarm_size=100, history="summary")
    finish(launch("cpp", server.address, "calm", 0))
    worker = launch("cpp", proxy.address, "rough", 0)
    await_work(direct, worker)
    server.kill()
    server.start()
    finish(worker)
    assert_twins_agree(direct)


def test_watching_outlasts_an_idle_timeout(server, direct, start_proxy):
    proxy = start_proxy("nginx", NGINX.format(server.address, "grpc_read_timeout 500ms;"))
    direct.create([(-5, 5)], session="job")
    command = ["volery", "watch", "job", "--server", proxy.address]
    with ThreadPoolExecutor(2) as pool, volery.Client(proxy.address) as client:
        watches = [
            pool.submit(lambda: list(client.watch("job"))),
            pool.submit(subprocess.run, command, capture_output=True, text=True),
        ]
        try:
            wait_until(
                lambda: (
                    any(watch.done() for watch in watches)
                    or proxy.log.read_text().count("timed out") >= 14
                )
            )
            assert not any(watch.done() for watch in watches)
        finally:
            direct.stop("job")
        assert watches[0].result()[-1].state == "finished"
        assert watches[1].result().returncode == 0, watches[1].result().stderr


@pytest.mark.parametrize("client", CLIENTS)
@pytest.mark.parametrize("program", ["nginx", "haproxy"])
def test_the_servers_last_word_ends_the_call(server, start_proxy, launch, program, client):
    config = {"nginx": NGINX, "haproxy": HAPROXY}[program].format(server.address, "")
    proxy = start_proxy(program, config)
    Stream(server.address, session_id="finished", problem={"nvars": 2}).finish()
    call(
        server.address,
        "CreateSession",
        session_id="failed",
        problem={"nvars": 2},
        options={"fun_val_check": True},
    )
    point = call(server.address, "Ask", session_id="failed").batch.ids[0]
    failure = {"ids": [point], "values": [0], "failures": [{"id": point, "reason": "no licence"}]}
    with contextlib.suppress(grpc.RpcError):
        call(server.address, "Tell", session_id="failed", results=failure)
    for session, words in {"missing": "there is no session", "failed": "no licence"}.items():
        worker = launch(client, proxy.address, session)
        assert words in worker.communicate(timeout=120)[1]
        assert worker.returncode != 0
    finish(launch(client, proxy.address, "finished"))


@pytest.mark.parametrize("client", CLIENTS)
def test_a_full_disk_is_waited_out_behind_haproxy(server, direct, start_proxy, launch, client):
    proxy = start_proxy("haproxy", HAPROXY.format(server.address))
    direct.create([(-5, 5)] * 2, session="job", max_iterations=2)
    _, most = resource.getrlimit(resource.RLIMIT_FSIZE)
    # Room for the server's log, but not for a page of the store.
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (4000, most))
    worker = launch(client, proxy.address, "job")
    wait_until(lambda: worker.poll() is not None or server.log.read_text().count("is full") >= 8)
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (most, most))
    finish(worker)


def test_a_refused_option_is_named_behind_haproxy(server, start_proxy):
    proxy = start_proxy("haproxy", HAPROXY.format(server.address))
    with pytest.raises(volery.VoleryError, match="--max-particles"):
        volery.minimize(sum, [(0, 1)], server=proxy.address, swarm_size=10**7)
    command = ["volery", "run", "--function=sphere", "--nvars=1", f"--swarm-size={10**7}"]
    run = subprocess.run([*command, "--server", proxy.address], capture_output=True, timeout=120)
    assert b"--max-particles" in run.stderr


@pytest.mark.parametrize("client", CLIENTS)
def test_a_request_that_the_proxy_always_refuses_ends_the_call(
    server, direct, start_proxy, launch, client
):
    proxy = start_proxy("nginx", NGINX.format(server.address, "client_max_body_size 100;"))
    direct.create([(-5, 5)] * 2, session="j" * 120)
    worker = launch(client, proxy.address, "j" * 120)
    worker.communicate(timeout=120)
    assert worker.returncode != 0


@pytest.mark.parametrize("program", ["nginx", "haproxy"])
def test_the_documented_settings_cut_nothing(server, start_proxy, program):
    proxy = start_proxy(program, documented(program, server))
    options = {"swarm_size": 5000, "max_iterations": 25, "max_stall_iterations": 25}
    options["initial_swarm_matrix"] = [1.0] * 150_000
    stream = Stream(proxy.address, problem={"nvars": 30}, options=options)  # It never retries.
    assert stream.finish()[0].iterations == 25


def test_the_dashboard_works_behind_nginx(server, direct, start_proxy):
    location = f"proxy_pass {server.url}; proxy_set_header Host $host;"
    proxy = start_proxy("nginx", f"server {{ listen LISTEN; location / {{ {location} }} }}")
    front = types.SimpleNamespace(url=f"http://{proxy.address}")
    Job().run_partly(direct, "job", 50)
    pause, export = "/api/pause?id=job", "/api/export?id=job&table=evaluations&format=csv"
    assert fetch(front, pause, "POST", Origin=f"http://other.test:{proxy.port}").status == 403
    assert fetch(front, pause, "POST", Origin=front.url, Sec_Fetch_Site="same-site").status == 403
    assert fetch(front, pause, "POST", Origin=front.url).status == 200
    assert direct.get("job").state == "paused"
    exported = fetch(front, export, "POST").text
    assert exported == fetch(server, export, "POST").text
    assert len(exported.splitlines()) > 1
