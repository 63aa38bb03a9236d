"""Evaluation on processes of our own, on executors and on Dask."""

import multiprocessing
import os
import signal
import threading
import traceback
from concurrent.futures import (
    BrokenExecutor,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)

import pytest
import volery
from support.dask_cluster import dask_client

BOX = [(-5, 5)] * 2
RUN = {"seed": 3, "swarm_size": 8, "max_iterations": 4}


def values(client, fun, **settings):
    result = volery.minimize(fun, BOX, server=client, **RUN, **settings)
    return [(e.fval, e.constraints) for e in client.evaluations(result.session)]


def test_closures_run_in_other_processes_and_change_no_bit(client, capfd):
    parent, centre = os.getpid(), 1.5

    def fun(x):
        return ((x - centre) ** 2).sum()

    def elsewhere(x):
        assert os.getpid() != parent
        return fun(x)

    expected = values(client, fun, constraints=lambda x: x - 3)
    assert values(client, elsewhere, constraints=lambda x: x - 3, use_parallel=True) == expected
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert values(client, elsewhere, constraints=lambda x: x - 3, executor=pool) == expected
    assert capfd.readouterr().err == ""


def test_a_script_needs_no_guard_and_may_bring_a_forking_pool(script):
    source = """
import concurrent.futures, multiprocessing, volery
print("once")
with concurrent.futures.ProcessPoolExecutor(2, multiprocessing.get_context("fork")) as pool:
    for settings in ({"executor": pool}, {"use_parallel": 2}):
        result = volery.particleswarm(lambda x: x @ x, 2, MaxIter=2, display="off", **settings)
        print(result.funccount)
"""
    assert script(source).communicate() == ("once\n60\n60\n", "")


def test_forked_workers_need_their_own_connection(server, script):
    source = """
import multiprocessing, sys, volery
def work(server):
    try:
        print(volery.work(sum, "s", server=server, display="off").funccount)
    except volery.VoleryError as error:
        print(error)
client = volery.Client(sys.argv[1])
client.create([(0, 1)], session="s", max_function_evaluations=7)
for server in (client, sys.argv[1]):
    process = multiprocessing.get_context("fork").Process(target=work, args=(server,))
    process.start()
    process.join()
"""
    refusal, count = script(source, server.address).communicate()[0].splitlines()
    assert ("does not survive a fork" in refusal, count) == (True, "7")


def test_vectorized_wins_over_use_parallel(client, sphere):
    values(client, sphere, use_vectorized=True, use_parallel=True)
    assert len(sphere.values) == 40


def test_an_exception_in_another_process_keeps_its_traceback(client):
    def simulate(x):
        raise KeyError("the simulator's own")

    with pytest.raises(KeyError) as caught:
        values(client, simulate, use_parallel=1)
    assert "in simulate" in "".join(traceback.format_exception(caught.value))


def test_values_that_finished_beside_an_exception_are_kept(client, sphere):
    class Immediate(Executor):
        def submit(self, task, *arguments):
            future = Future()
            try:
                future.set_result(task(*arguments))
            except ZeroDivisionError as error:
                future.set_exception(error)
            return future

    divisors = iter(range(8))
    with pytest.raises(ZeroDivisionError):
        values(client, lambda x: 1 / next(divisors), executor=Immediate(), session="s")
    values(client, sphere, session="s")
    assert len(sphere.values) == 40 - 7


def test_a_crashed_process_is_an_error_and_the_session_goes_on(client, sphere):
    with pytest.raises(volery.VoleryError, match="broke off"):
        values(client, lambda x: os.kill(os.getpid(), signal.SIGKILL), use_parallel=1, session="s")
    assert len(values(client, sphere, session="s")) == 40


def test_a_point_that_crashes_its_process_fails_after_max_attempts(tmp_path):
    def fun(x):
        return os.kill(os.getpid(), signal.SIGKILL) if x.tolist() == [1, 1] else x @ x

    settings = {"store": tmp_path / "run.db", "session": "s", "use_parallel": 1, **RUN}
    settings |= {"max_attempts": 2, "initial_swarm_matrix": [1, 1]}
    for _ in range(2):
        with pytest.raises(volery.VoleryError, match="broke off"):
            volery.minimize(fun, BOX, **settings)
    assert volery.minimize(fun, BOX, **settings).funccount == 40
    with volery.Client(store=settings["store"]) as client:
        assert [e.id for e in client.evaluations("s") if e.failure] == [0]


@pytest.mark.usefixtures("any_grpc")
def test_values_that_finished_beside_a_crash_are_not_blamed(client, caplog, sphere):
    class FirstCrashes(Executor):
        def submit(self, task, rows):
            future = Future()
            if rows.tolist() == [[1, 1]]:
                future.set_exception(BrokenExecutor())
            else:
                future.set_result(task(rows))
            return future

    settings = {"session": "s", "max_attempts": 1, "initial_swarm_matrix": [1, 1]}
    with pytest.raises(volery.VoleryError, match="broke off"):
        values(client, sum, executor=FirstCrashes(), **settings)
    values(client, sphere, **settings)
    assert len(sphere.values) == 40 - 8
    assert [e.id for e in client.evaluations("s") if e.failure] == [0]
    assert not caplog.records


def test_what_cannot_be_pickled_is_refused_but_runs_on_threads(client):
    lock = threading.Lock()

    def fun(x):
        with lock:
            return x[0]

    with pytest.raises(volery.InvalidArgumentError, match="picklable"):
        values(client, fun, use_parallel=2)
    with ThreadPoolExecutor(2) as pool:
        assert values(client, fun, executor=pool) == values(client, fun)


def test_an_executor_is_kept_full(client):
    full = threading.Barrier(4, timeout=60)
    with ThreadPoolExecutor(4) as pool:
        assert len(values(client, lambda x: full.wait(), executor=pool)) == 40
        session = client.create(BOX, **RUN)
        result = volery.work(lambda x: full.wait(), session, server=client, executor=pool)
        assert result.funccount == 40


def test_a_vectorized_objective_is_shared_out_over_an_executor(client):
    with ThreadPoolExecutor(4) as pool:
        sizes = values(client, lambda x: [len(x)] * len(x), executor=pool, use_vectorized=True)
    assert sizes == [(2, ())] * 40


def test_asynchronous_updates_pass_a_stuck_evaluation(client):
    release = threading.Event()

    def fun(x):
        return release.wait() if x.tolist() == [1, 1] else x @ x

    with ThreadPoolExecutor(4) as pool:
        try:
            result = volery.minimize(
                fun,
                BOX,
                server=client,
                executor=pool,
                update="asynchronous",
                initial_swarm_matrix=[1, 1],
                **RUN,
            )
        finally:
            release.set()
    assert result.iterations == 4


def test_auto_is_told_the_number_of_workers(client, sphere):
    settings = {"server": client, "algorithm": "auto", "max_function_evaluations": 50}
    with ThreadPoolExecutor(5) as pool:
        for given, resolved in ((None, 5), (3, 3)):
            result = volery.minimize(sphere, BOX, executor=pool, parallelism=given, **settings)
            assert client.get(result.session).options["parallelism"] == resolved


@pytest.mark.heavy
def test_a_dask_cluster_survives_a_killed_worker(client, tmp_path):
    def fun(x):
        return (x**2).sum()

    def kill_a_worker(optim_values, state):
        if (optim_values.iteration, state) == (1, "iter"):
            (tmp_path / "armed").touch()

    def mortal(x):
        try:
            (tmp_path / "armed").rename(tmp_path / "fired")
        except FileNotFoundError:
            return fun(x)
        os.kill(os.getpid(), signal.SIGKILL)

    with dask_client(tmp_path, workers=2, threads=1) as dask:
        survived = values(client, mortal, executor=dask, output_fcn=kill_a_worker)
        with pytest.raises(ZeroDivisionError):
            values(client, lambda x: 1 / 0, executor=dask)
    assert (tmp_path / "fired").exists()
    assert survived == values(client, fun)
