"""Programs that fork while they use Volery."""

import os

import pytest
import volery

FORKING_OBJECTIVE = """
import multiprocessing, os, subprocess, sys, volery
def fun(x):
    assert "GRPC_ENABLE_FORK_SUPPORT" not in os.environ
    subprocess.run(["true"], preexec_fn=os.getpid, check=True)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        return pool.apply(sum, [x])
settings = {sys.argv[1]: sys.argv[2]}
result = volery.particleswarm(fun, 2, max_function_evaluations=40, display="off", **settings)
print(result.funccount)
"""

EXITING_CHILD = """
import os, sys, volery
def fun(x):
    if not (child := os.fork()):
        sys.exit(7)  # Through every `finally` and exit handler of the parent's.
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 7
    return x[0]
settings = {sys.argv[1]: sys.argv[2]}
result = volery.particleswarm(fun, 2, max_function_evaluations=4, display="off", **settings)
print(result.funccount)
"""


@pytest.fixture(params=["server", "memory", "file"])
def place(request, tmp_path):
    if request.param == "server":
        return "server", request.getfixturevalue("server").address
    return "store", "memory" if request.param == "memory" else tmp_path / "a.db"


def test_an_objective_forks_in_silence(script, place):
    assert script(FORKING_OBJECTIVE, *place).communicate() == ("40\n", "")


def test_a_child_that_exits_leaves_its_parents_run_alone(script, place):
    assert script(EXITING_CHILD, *place).communicate(timeout=120) == ("4\n", "")


def test_a_child_runs_its_own_sessions(script, place, tmp_path):
    source = """
import multiprocessing, sys, volery
kind, where = sys.argv[1:]
def child():
    own = where + ".child" if where.endswith(".db") else where
    with volery.Client(**{kind: own}) as client:
        result = volery.minimize(sum, [(0, 1)], server=client, max_iterations=2, display="off")
        print(result.funccount, [s.state for s in client.watch(result.session)][-1])
        try:
            client.get("none")
        except volery.VoleryError as error:
            print(error.code)
with volery.Client(**{kind: where}) as client:
    client.list()
    process = multiprocessing.get_context("fork").Process(target=child)
    process.start()
    process.join()
    print(process.exitcode, client.create([(0, 1)], session="p").id)
"""
    assert script(source, *place).communicate() == ("30 finished\nNOT_FOUND\n0 p\n", "")


def test_a_surviving_child_does_not_keep_the_store_in_use(script, tmp_path):
    source = """
import os, sys, volery
client = volery.Client(store=sys.argv[1])
client.create([(0, 1)], session="s")
if not os.fork():
    print("forked", flush=True)
    os.read(os.open(sys.argv[2], os.O_RDONLY), 1)
os._exit(0)
"""
    os.mkfifo(tmp_path / "end")
    program = script(source, tmp_path / "a.db", tmp_path / "end")
    assert (program.stdout.readline(), program.wait()) == ("forked\n", 0)
    with (tmp_path / "end").open("w"), volery.Client(store=tmp_path / "a.db") as client:
        assert client.get("s").id == "s"
