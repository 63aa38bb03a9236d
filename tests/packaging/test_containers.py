"""The Compose file and the Kubernetes manifests. scripts/test-image.sh tests the image."""

import json
import os
import subprocess
from urllib.request import ProxyHandler, Request, build_opener

import pytest
import yaml
from support.server import ROOT

pytestmark = pytest.mark.heavy

DOCKER = ROOT / "docker"
TOKEN = "a-token-for-this-test-only"


def manifests():
    files = sorted(DOCKER.glob("kubernetes/*.yaml"))
    return [manifest for file in files for manifest in yaml.safe_load_all(file.read_text())]


def container_of(kind):
    (manifest,) = (manifest for manifest in manifests() if manifest["kind"] == kind)
    return manifest["spec"]["template"]["spec"]["containers"][0]


@pytest.fixture(autouse=True)
def _token(monkeypatch):
    monkeypatch.setenv("VOLERY_TOKEN", TOKEN)


def test_compose_workers_finish_the_job(server):
    command = ["docker-compose", "--file", DOCKER / "compose.yaml", "config"]
    services = yaml.safe_load(subprocess.check_output(command))["services"]
    assert services["server"]["environment"]["VOLERY_TOKEN"] == TOKEN

    worker = services["worker"]
    environment = os.environ | worker["environment"] | {"VOLERY_SERVER": server.address}
    workers = [
        subprocess.Popen(worker["command"], cwd=DOCKER / "job", env=environment) for _ in range(3)
    ]
    assert [process.wait() for process in workers] == [0, 0, 0]
    shown = subprocess.check_output(["volery", "show", "example", "--json"], env=environment)
    assert json.loads(shown)["result"]["fval"] <= 1e-6


@pytest.mark.parametrize("manifest", manifests(), ids=lambda manifest: manifest["kind"])
def test_manifest_fits_the_kubernetes_schema(manifest):
    import kubernetes_validate

    kubernetes_validate.validate(manifest, "1.33", strict=True)
    with pytest.raises(kubernetes_validate.ValidationError):
        kubernetes_validate.validate(manifest | {"spec": {"misspelt": 1}}, "1.33", strict=True)


def test_the_memory_limit_leaves_as_much_again_as_the_sessions_take():
    pod = container_of("Deployment")
    (flag,) = (flag for flag in pod["args"] if flag.startswith("--max-memory="))
    sessions = int(flag.removeprefix("--max-memory=").removesuffix("GiB"))
    assert 2 * sessions <= int(pod["resources"]["limits"]["memory"].removesuffix("Gi"))


def test_kubernetes_commands_and_probes_work(start_server):
    pod, job = container_of("Deployment"), container_of("Job")
    flags = [flag.replace("$(POD_IP)", "127.0.0.1") for flag in pod["args"]]
    server = start_server(*flags, http=True)
    for probe in ("startupProbe", "livenessProbe", "readinessProbe"):
        # As the kubelet asks: with no token, and the pod's address as the host.
        url = "/".join(server.url.split("/")[:3]) + pod[probe]["httpGet"]["path"]
        request = Request(url, headers={"Host": "192.0.2.1:50052"})
        with build_opener(ProxyHandler({})).open(request) as response:
            assert response.status == 200

    environment = os.environ | {"VOLERY_SERVER": server.address}
    subprocess.run(job["readinessProbe"]["exec"]["command"], env=environment, check=True)
    subprocess.run(job["command"] + job["args"], env=environment, check=True)
