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
import tomllib
from support.server import BUILD, ROOT

pytestmark = [pytest.mark.heavy, pytest.mark.timeout(1800)]

OPTIMUM = pytest.approx([1, 3], abs=1e-2)
CLI_JOB = ("run", "--function=sphere", "--nvars=3", "--seed=1", "--json")
IN_PROCESS = "import volery; assert 'in-process' in repr(volery.Client())"
# Python's own copy of SQLite must not take itself for the store's last user.
# The child can't use the library, since a store is open, so it starts the wheel's server.
STORED_JOB = """
import os, sqlite3, volery
def count(store):
    return volery.minimize(sum, [(0, 1)], store=store, MaxIter=1, display="off").funccount
with volery.Client(store="a.db"):
    other = sqlite3.connect("a.db")
    other.execute("SELECT * FROM sessions").fetchall()
    other.close()
    assert os.path.exists("a.db-wal")
    if not os.fork():
        os._exit(count("b.db"))
    print([count("a.db"), os.waitstatus_to_exitcode(os.wait()[1])])
"""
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


def python_with(folder, *requirements, pinned=True, **settings):
    """A new virtual environment that holds some packages and their dependencies."""
    run(sys.executable, "-m", "venv", "--without-pip", folder / "venv")
    python = folder / "venv" / "bin" / "python"
    pins = ["--constraint", ROOT / "scripts/requirements/python/versions.txt"] if pinned else []
    install = ["install", "--no-compile", *pins, *requirements]
    run(sys.executable, "-m", "pip", "--python", python, *install, **settings)
    return python


def project(folder):
    return tomllib.loads((folder / "pyproject.toml").read_text())["project"]


def test_cli_from_the_deb(as_user):
    result = as_user("volery", *CLI_JOB)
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


def test_pure_python_uses_the_library_of_the_deb(as_user, tmp_path):
    python = python_with(tmp_path, package("*-any.whl"))
    assert as_user(python, "-c", IN_PROCESS + PYTHON_JOB) == OPTIMUM


def test_python_from_git(as_user, tmp_path):
    python = python_with(tmp_path, f"git+{ROOT.as_uri()}#subdirectory=client/python")
    assert as_user(python, "-c", PYTHON_JOB) == OPTIMUM


@pytest.mark.usefixtures("prefix")
def test_everything_from_git(tmp_path):
    # As in scripts/package.sh, so that ccache has every object.
    flags = {"CC": "cc", "CXX": "c++", "LANG": "C.UTF-8", "CMAKE_ARGS": "-DVOLERY_WERROR=ON"}
    python = python_with(tmp_path, f"git+{ROOT.as_uri()}", env=os.environ | flags)
    alone = {"cwd": tmp_path, "env": {"PATH": "/nowhere"}}
    assert json.loads(run(python, "-c", IN_PROCESS + PYTHON_JOB, **alone)) == OPTIMUM
    assert json.loads(run(python.with_name("volery"), *CLI_JOB, **alone))["fval"] < 1e-4


@pytest.mark.usefixtures("prefix")
def test_the_wheel_needs_nothing_but_python(tmp_path):
    if os.geteuid() != 0:
        pytest.skip("making a Debian root needs root")
    python, root = python_with(tmp_path, package("*manylinux*.whl")), tmp_path / "root"
    wanted = "--include=python3-minimal,libpython3-stdlib,libstdc++6"
    run("mmdebstrap", "--variant=extract", wanted, "bookworm", root)
    assert not [*root.rglob("libprotobuf*"), *root.rglob("libabsl*"), *root.rglob("libnlopt*")]
    shutil.copytree(tmp_path / "venv", f"{root}{tmp_path}/venv", symlinks=True)

    def inside(*command):
        enter = "mkdir -p $0/proc $0/dev && mount -R /proc $0/proc && mount -R /dev $0/dev && "
        enter += 'exec chroot "$0" "$@"'
        environment = {"PATH": "/usr/sbin:/usr/bin"}
        return json.loads(
            run("unshare", "--mount", "sh", "-c", enter, root, *command, env=environment)
        )

    assert inside(python, "-c", IN_PROCESS + PYTHON_JOB) == OPTIMUM
    assert inside(python, "-c", STORED_JOB) == [20, 20]
    assert inside(python.with_name("volery"), *CLI_JOB)["fval"] < 1e-4


@pytest.mark.usefixtures("prefix")
def test_the_wheel_has_a_notice_for_each_library_in_it():
    with zipfile.ZipFile(package("*manylinux*.whl")) as wheel:
        names = wheel.namelist()
        (notices,) = (wheel.read(name).decode() for name in names if "NOTICES" in name)
        (bill,) = (json.loads(wheel.read(name)) for name in names if "auditwheel.cdx" in name)
    packages = {part["name"] for part in bill["components"]} - {"volery"}
    assert any(name.startswith("libprotobuf") for name in packages)
    sources = set(run("dpkg-query", "--show", "--showformat=${source:Package} ", *packages).split())
    assert sources | {"eigen3", "cli11"} <= set(re.findall(r"^=+\n(\S+)=", notices, re.MULTILINE))
    assert "GNU LESSER GENERAL PUBLIC LICENSE" in notices


@pytest.mark.usefixtures("prefix")
def test_the_oldest_dependencies_that_are_allowed_work(tmp_path):
    oldest = [need.replace(">=", "==") for need in project(ROOT)["dependencies"]]
    python = python_with(tmp_path, *oldest, "pandas<2", "pytest", "pytest-timeout", pinned=False)
    tests = [f"tests/client/python/test_{name}.py" for name in ("forks", "reports", "ask_tell")]
    caching = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(tmp_path)}
    run(python, "-m", "pytest", "-q", "-m", "not heavy", *tests, cwd=ROOT, env=caching)


def test_both_python_packages_have_the_same_needs():
    whole, pure = project(ROOT), project(ROOT / "client/python")
    for key in ("name", "requires-python", "dependencies", "optional-dependencies"):
        assert whole[key] == pure[key]


@pytest.mark.usefixtures("prefix")
def test_python_packages_are_typed_and_share_the_debs_version():
    version = run("dpkg-deb", "--field", package("volery_*.deb"), "Version").strip()
    for platform in ("any", "manylinux*"):
        with zipfile.ZipFile(package(f"volery-{version}-py3-none-{platform}.whl")) as wheel:
            assert "volery/py.typed" in wheel.namelist()
    with tarfile.open(package(f"volery-{version}.tar.gz")) as sdist:
        assert f"volery-{version}/src/volery/py.typed" in sdist.getnames()
