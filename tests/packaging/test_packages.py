"""The main job runs outside the checkout, from every kind of package."""

import json
import os
import re
import shutil
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import pytest
from support.server import BUILD, ROOT

pytestmark = [pytest.mark.heavy, pytest.mark.timeout(1800)]

OPTIMUM = pytest.approx([1, 3], abs=1e-2)
PYTHON_JOB = """
import sys, volery
assert volery.__file__.startswith(sys.prefix), volery.__file__
cost = lambda x: (x[0] - 1) ** 2 + (x[1] - 3) ** 2
result = volery.particleswarm(cost, 2, -5, 5, seed=1, display="off")
print(result.x.tolist())
"""


def run(*command, **settings):
    done = subprocess.run(command, capture_output=True, text=True, **settings)
    assert done.returncode == 0, done.stdout[-4000:] + done.stderr[-4000:]
    return done.stdout


def package(pattern):
    (file,) = (ROOT / "build" / "packages").glob(pattern)
    return file


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """Makes the packages, and returns the /usr of the unpacked Debian ones."""
    run(ROOT / "scripts" / "package.sh")
    root = tmp_path_factory.mktemp("root")
    for name in ("volery", "libvolery-dev"):
        run("dpkg-deb", "--extract", package(f"{name}_*.deb"), root)
    return root / "usr"


@pytest.fixture
def as_user(prefix, tmp_path):
    """Runs a program that sees only what is installed, and reads the JSON that it prints."""
    environment = {"PATH": f"{prefix}/bin:/usr/bin:/bin"}
    return lambda *command: json.loads(run(*command, cwd=tmp_path, env=environment))


def build_consumer(folder, *targets, **settings):
    """Builds tests/packaging/consumer in `folder`; returns where its programs are."""
    shutil.copytree(Path(__file__).parent / "consumer", folder / "source")
    build = folder / "build"
    flags = [f"-D{name}={value}" for name, value in settings.items()]
    run("cmake", "-S", folder / "source", "-B", build, "-G", "Ninja", *flags)
    cache = os.environ | {"CCACHE_BASEDIR": str(folder)}
    run("ninja", "-C", build, f"-j{len(os.sched_getaffinity(0))}", *targets, env=cache)
    return build


def python_with(folder, requirement):
    """A new virtual environment that holds one package and its dependencies."""
    run(sys.executable, "-m", "venv", "--without-pip", folder / "venv")
    python = folder / "venv" / "bin" / "python"
    versions = ROOT / "scripts" / "requirements" / "python" / "versions.txt"
    install = ["install", "--no-compile", "--constraint", versions, requirement]
    run(sys.executable, "-m", "pip", "--python", python, *install)
    return python


def test_cli_from_the_deb(as_user):
    result = as_user("volery", "run", "--function=sphere", "--nvars=3", "--seed=1", "--json")
    assert result["exitflag"] == 1
    assert result["fval"] < 1e-4


def test_deb_depends_on_every_library_that_it_loads(prefix):
    depends = run("dpkg-deb", "--field", package("volery_*.deb"), "Depends")
    declared = {entry.split()[0] for entry in depends.split(",")}
    headers = run("objdump", "-p", *(prefix / "bin").iterdir())
    needed = set(re.findall(r"NEEDED +(\S+)", headers))
    assert any(library.startswith("libgrpc++") for library in needed)
    # A dependency may be a virtual package, which an installed one provides.
    installed = run("dpkg-query", "--show", "--showformat=${Package} ${Provides}\n")
    names = [line.replace(",", "").split() for line in installed.splitlines()]
    packages = [aliases[0] for aliases in names if declared.intersection(aliases)]
    provided = {Path(file).name for file in run("dpkg", "--listfiles", *packages).splitlines()}
    assert needed <= provided


@pytest.mark.usefixtures("prefix")
def test_apt_can_satisfy_the_debs():
    debs = package("volery_*.deb"), package("libvolery-dev_*.deb")
    plan = run("apt-get", "install", "--simulate", "--no-install-recommends", "--reinstall", *debs)
    assert {"volery", "libvolery-dev"} <= set(re.findall(r"^Inst (\S+)", plan, re.MULTILINE))


def test_cpp_from_the_deb(as_user, prefix, tmp_path):
    build = build_consumer(tmp_path, CMAKE_PREFIX_PATH=prefix)
    assert as_user(build / "over_grpc") == as_user(build / "in_process") == OPTIMUM


def test_installed_core_needs_no_grpc(as_user, tmp_path):
    run("cmake", "--install", BUILD, "--prefix", tmp_path / "prefix")
    build = build_consumer(
        tmp_path,
        CMAKE_PREFIX_PATH=tmp_path / "prefix",
        VOLERY_COMPONENTS="core",
        CMAKE_DISABLE_FIND_PACKAGE_gRPC="ON",
        CMAKE_DISABLE_FIND_PACKAGE_Protobuf="ON",
    )
    assert as_user(build / "in_process") == OPTIMUM
    assert "grpc" not in run("objdump", "-p", build / "in_process").split("Dynamic Section")[1]


def test_cpp_from_git(as_user, tmp_path):
    build = build_consumer(
        tmp_path,
        "in_process",
        "over_grpc",
        VOLERY_URL=ROOT.as_uri(),
        VOLERY_TAG=run("git", "-C", ROOT, "rev-parse", "HEAD").strip(),
        CMAKE_CXX_COMPILER_LAUNCHER="ccache",
    )
    assert as_user(build / "over_grpc") == as_user(build / "in_process") == OPTIMUM


def test_python_from_the_wheel(as_user, tmp_path):
    assert as_user(python_with(tmp_path, package("*.whl")), "-c", PYTHON_JOB) == OPTIMUM


def test_python_from_git(as_user, tmp_path):
    python = python_with(tmp_path, f"git+{ROOT.as_uri()}#subdirectory=client/python")
    assert as_user(python, "-c", PYTHON_JOB) == OPTIMUM


@pytest.mark.usefixtures("prefix")
def test_python_packages_are_typed_and_share_the_debs_version():
    version = run("dpkg-deb", "--field", package("volery_*.deb"), "Version").strip()
    with zipfile.ZipFile(package(f"volery-{version}-*.whl")) as wheel:
        assert "volery/py.typed" in wheel.namelist()
    with tarfile.open(package(f"volery-{version}.tar.gz")) as sdist:
        assert f"volery-{version}/src/volery/py.typed" in sdist.getnames()
