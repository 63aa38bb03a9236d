"""Programs of release 1.0.0, taken from the history, work with today's server."""

import io
import os
import subprocess
import sys
import tarfile

import pytest
import volery
from support.server import BUILD, ROOT

pytestmark = pytest.mark.heavy

RELEASE = "1be30e2"


def run(*command, **settings):
    done = subprocess.run(command, capture_output=True, text=True, **settings)
    assert done.returncode == 0, done.stdout[-4000:] + done.stderr[-4000:]
    return done.stdout


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    paths = ("client/python", "client/examples/python", "proto", "tests", "pytest.ini")
    archive = subprocess.check_output(["git", "-C", ROOT, "archive", RELEASE, *paths])
    with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder)
    return folder


def test_the_python_client_passes_its_own_tests(released):
    environment = {"VOLERY_BUILD_DIR": str(BUILD), "PYTHONPATH": f"{released}/client/python/src"}
    settings = {"cwd": released, "env": os.environ | environment}
    version = run(sys.executable, "-c", "import volery; print(volery.__version__)", **settings)
    assert version == "1.0.0\n"
    names = ("particleswarm", "search", "sessions")
    tests = [f"tests/client/python/test_{name}.py" for name in names]
    run(sys.executable, "-m", "pytest", "-q", "-m", "not heavy", *tests, **settings)


def test_a_worker_from_the_proto_works_on_a_session_with_new_features(released, server):
    stubs = released / "gen"
    (stubs / "volery/v1").mkdir(parents=True)
    for package in ("volery", "volery/v1"):
        (stubs / package / "__init__.py").touch()
    plugin = "--plugin=protoc-gen-grpc=/usr/bin/grpc_python_plugin"
    protos = sorted((released / "proto/volery/v1").glob("*.proto"))
    outputs = f"--python_out={stubs}", f"--grpc_out={stubs}"
    run("protoc", f"-I{released / 'proto'}", plugin, *outputs, *protos)

    space = {"a": volery.Real(-2, 2, step=0.25), "b": volery.Integer(1, 8, log=True)}
    with volery.Client(server.address) as client:
        client.create(space, session="s", algorithm="auto", max_function_evaluations=20, seed=1)
        environment = os.environ | {"VOLERY_SERVER": server.address, "PYTHONPATH": str(stubs)}
        worker = released / "client/examples/python/worker.py"
        assert "evaluated = 20" in run(sys.executable, worker, "s", env=environment)
        evaluations = list(client.evaluations("s"))
    rosenbrock = [100 * (e.x["b"] - e.x["a"] ** 2) ** 2 + (1 - e.x["a"]) ** 2 for e in evaluations]
    assert [e.fval for e in evaluations] == rosenbrock
