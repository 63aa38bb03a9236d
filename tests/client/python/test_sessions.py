"""Managing sessions, sharing them between workers, and resuming them."""

import itertools
import math
import signal
import threading
import traceback
from datetime import datetime, timezone

import numpy as np
import pytest
import volery
from support.waiting import wait_until

BOX = [(-5, 5)] * 2
RUN = {"seed": 3, "swarm_size": 10, "max_iterations": 8}


def history(client, session):
    return [(e.id, e.iteration, e.x.tolist(), e.fval) for e in client.evaluations(session)]


@pytest.fixture
def undisturbed(client):
    result = volery.minimize(lambda x: (x**2).sum(), BOX, server=client, **RUN)
    return history(client, result.session)


def test_a_sessions_life(client):
    created = client.create({"n": volery.Integer(1, 99)}, session="one", SwarmSize=4)
    assert (created.id, created.state, created.result) == ("one", "running", None)
    assert (created.space, created.options["swarm_size"]) == ({"n": volery.Integer(1, 99)}, 4)
    assert abs(datetime.now(timezone.utc) - created.create_time).total_seconds() < 600
    assert client.pause("one").state == client.get(created).state == "paused"
    assert client.resume("one").state == "running"
    assert client.stop("one").result.exitflag == -1
    client.delete("one")
    for method in (client.get, client.delete, client.evaluations, lambda s: next(client.watch(s))):
        with pytest.raises(volery.VoleryError, match="one") as caught:
            method("one")
        assert caught.value.code == "NOT_FOUND"


def test_a_closed_client_says_so(client):
    client.close()
    with pytest.raises(volery.VoleryError, match="closed"):
        client.list()


def test_closing_a_client_ends_its_workers(client, sphere, background):
    session = client.pause(client.create(BOX))
    worker = background(volery.work, sphere, session, server=client)
    while not client.get(session).worker_count:
        pass
    client.close()
    assert worker.exception().code == "CANCELLED"


def test_lists_span_pages(client, sphere):
    ids = [client.create(BOX).id for _ in range(105)]
    assert sorted(session.id for session in client.list()) == sorted(ids)
    result = volery.minimize(
        sphere, BOX, server=client, use_vectorized=True, swarm_size=4000, max_iterations=2
    )
    assert [e.fval for e in client.evaluations(result.session)] == sphere.values
    curve = [(v.funccount, v.bestfval) for v in client.progress(result.session)]
    assert curve[:3] == [(n, min(sphere.values[:n])) for n in (4000, 8000, 12000)]


def test_the_history_loads_into_pandas(client):
    space = {"id": volery.Integer(0, 999), "kind": volery.Categorical(["a", "b"])}
    assert client.dataframe(client.create(space)).shape == (0, 12)
    result = volery.minimize(
        lambda p: p["id"] / (p["kind"] == "a"),
        space,
        constraints=lambda p: [-p["id"], -1],
        on_error="skip",
        server=client,
        **RUN,
    )
    frame = client.dataframe(result.session)
    names = ["id_", "iteration", "id", "kind", "fval", "constraint1", "constraint2", "failure"]
    names += ["known", "stopped", "worker", "start_time", "duration", "reports"]
    assert (list(frame.columns), len(frame)) == (names, result.funccount)
    good, bad = frame[frame.kind == "a"], frame[frame.kind == "b"]
    assert good.fval.tolist() == good.id.tolist() == (-good.constraint1).tolist()
    assert len(bad) and bad.failure.str.startswith("ZeroDivisionError").all()
    assert client.get(result.session).failure_count == len(bad)


def test_watch_follows_a_run_to_its_result(client, sphere, background):
    session = client.create(BOX, **RUN)
    updates = client.watch(session, include_swarm=True)
    assert next(updates).optim_values is None
    worker = background(volery.work, sphere, session, server=client)
    *during, last = updates
    assert last.result.x.tolist() == worker.result().x.tolist()
    iterations = [update.optim_values.iteration for update in during]
    assert iterations == sorted(iterations)
    assert any(update.optim_values.swarm.shape == (10, 2) for update in during)


def test_workers_share_a_session_and_get_one_result(server, client, undisturbed, background):
    session = client.create(BOX, **RUN)
    all_busy = threading.Barrier(4)

    def worker():
        first = iter([all_busy.wait])
        return volery.work(
            lambda x: [next(first, int)(), (x**2).sum()][1], session.id, server=server.address
        )

    results = [future.result() for future in [background(worker) for _ in range(4)]]
    assert history(client, session) == undisturbed
    assert {result.fval for result in results} == {min(row[-1] for row in undisturbed)}


def test_a_stop_ends_a_worker_that_still_holds_points(client):
    def fun(x):
        client.stop("s")
        return next(calls)

    calls = itertools.count()
    result = volery.minimize(fun, BOX, server=client, session="s", swarm_size=100_000)
    assert result.exitflag == -1
    assert next(calls) < 100_000


def test_a_worker_learns_that_its_session_was_deleted(client):
    def fun(x):
        client.delete("s")
        return 0

    with pytest.raises(volery.VoleryError) as caught:
        volery.work(fun, client.create(BOX, session="s"), server=client)
    assert caught.value.code == "NOT_FOUND"


@pytest.mark.parametrize("constrained", [False, True])
def test_a_worker_must_match_the_sessions_constraints(client, sphere, constrained):
    session = client.create(BOX, constrained=constrained)
    with pytest.raises(volery.InvalidArgumentError, match="constrain"):
        volery.work(sphere, session, server=client, constraints=None if constrained else sum)


@pytest.mark.usefixtures("any_grpc")
def test_an_exception_keeps_its_traceback_and_every_finished_value(tmp_path, undisturbed, sphere):
    def flaky(x):
        if len(sphere.values) in (25, 26, 27, 28) and next(failing):
            raise KeyError("the simulator's own")
        return sphere(x)

    failing = itertools.cycle([True, False])
    settings = {"store": tmp_path / "run.db", "session": "s", "max_attempts": 1, **RUN}
    for _ in range(4):  # More than max_attempts: leaving is no death.
        with pytest.raises(KeyError) as caught:
            volery.minimize(flaky, BOX, **settings)
        assert traceback.extract_tb(caught.value.__traceback__)[-1].name == "flaky"
    states = []
    result = volery.minimize(flaky, BOX, output_fcn=lambda _, s: states.append(s), **settings)
    assert (states[0], states[-1], states.count("init")) == ("init", "done", 1)
    assert volery.particleswarm(flaky, 2, -5, 5, **settings).fval == result.fval
    assert sphere.values == [row[-1] for row in undisturbed]
    with volery.Client(store=settings["store"]) as client:
        assert history(client, "s") == undisturbed
    with pytest.raises(volery.InvalidArgumentError) as refused:
        volery.minimize(flaky, [(0, 1)], **settings)
    assert refused.value.code == "ALREADY_EXISTS"


def test_choices_that_are_sets_resume_under_any_hash_seed(server, client, script):
    source = """
import sys, volery
letters = set("abcdefgh")
choices = [letters, ({"k": [letters]},), set(), frozenset(letters)]
volery.Client(sys.argv[1]).create({"c": volery.Categorical(choices)}, session="s")
"""
    for seed in "12":
        assert script(source, server.address, PYTHONHASHSEED=seed).communicate() == ("", "")
    letters = set("abcdefgh")
    assert client.get("s").space["c"].choices[:3] == (letters, ({"k": [letters]},), set())


SLOW_WORKER = """
import itertools, sys, threading, time, volery
calls = itertools.count()
def fun(x):
    if next(calls) == 4:
        print("stuck", flush=True)
        threading.Event().wait()
    time.sleep(0.02)
    return (x**2).sum()
volery.work(fun, "s", server=sys.argv[1], batch_size=10)
"""


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGINT])
def test_slow_values_are_reported_as_they_finish(
    server, client, script, undisturbed, sphere, ending
):
    client.create(BOX, session="s", **RUN)
    process = script(SLOW_WORKER, server.address)
    assert process.stdout.readline() == "stuck\n"
    while client.get("s").workers[0].evaluation_count < 4:
        pass
    process.send_signal(ending)
    assert process.wait(timeout=60) == -ending
    volery.work(sphere, "s", server=client)
    assert history(client, "s") == undisturbed
    assert len(sphere.values) == len(undisturbed) - 4


INTERRUPTED = """
import concurrent.futures, random, signal, sys, volery
signal.signal(signal.SIGALRM, signal.default_int_handler)
moments = random.Random(1)
settings = dict(server=volery.Client(sys.argv[1]), session="s", seed=3, swarm_size=10, TolFun=0)
def arm(values, state):
    if state == "init":  # It repeats, since Python drops an interrupt that strikes a finalizer.
        signal.setitimer(signal.ITIMER_REAL, moments.uniform(1e-5, 0.003), 10)
for _ in range(8):
    try:
        volery.particleswarm(lambda x: x @ x, 2, -5, 5, MaxIter=1e9, output_fcn=arm, **settings)
    except KeyboardInterrupt:
        signal.setitimer(signal.ITIMER_REAL, 0)
        print("interrupted")
concurrent.futures.ThreadPoolExecutor().submit(settings["server"].list).result()
"""


def test_ctrl_c_at_any_moment_of_a_fast_run_harms_nothing(server, client, script):
    assert script(INTERRUPTED, server.address).communicate()[0] == "interrupted\n" * 8
    assert client.stop("s").failure_count == 0
    assert all(e.fval == e.x @ e.x for e in client.evaluations("s"))


def test_heartbeats_keep_a_point_through_many_leases(start_server, sphere, background):
    began, stolen = threading.Event(), threading.Event()

    def slow(x):
        if not began.is_set():
            began.set()
            stolen.wait(timeout=7)
        return 0

    def thief(x):
        if x.tolist() == [1, 1]:
            stolen.set()
        return 0

    with volery.Client(start_server("--lease", 3).address) as client:
        session = client.create(BOX, initial_swarm_matrix=[1, 1], max_function_evaluations=5)
        holder = background(volery.work, slow, session, server=client)
        began.wait()
        volery.work(thief, session, server=client)
        assert holder.result().funccount == 5
    assert not stolen.is_set()


def test_an_evaluation_that_outlasts_its_time_limit_fails(client):
    def fun(x):
        while x.tolist() == [1, 1] and not client.get("s").failure_count:
            pass
        return -1 if x.tolist() == [1, 1] else 0

    settings = {"initial_swarm_matrix": [1, 1], "max_function_evaluations": 3}
    volery.minimize(fun, BOX, server=client, session="s", evaluation_timeout=0.2, **settings)
    assert math.isnan(next(client.evaluations("s")).fval)


@pytest.mark.usefixtures("any_grpc")
class TestServerRestarts:
    @pytest.fixture
    def server(self, start_server, tmp_path):
        return start_server(store=tmp_path / "store.db")

    @pytest.mark.parametrize("settings", [{}, {"use_vectorized": True}, {"batch_size": 1}])
    def test_nothing_is_evaluated_twice(self, server, client, undisturbed, sphere, settings):
        def fun(x):
            if len(sphere.values) in (0, 20, 23, 80):
                server.kill()
                server.start()
            return sphere(x)

        iterations = []
        result = volery.minimize(
            fun,
            BOX,
            server=server.address,
            output_fcn=lambda values, state: iterations.append((values.iteration, state)),
            **RUN,
            **settings,
        )
        assert history(client, result.session) == undisturbed
        assert sphere.values == [row[-1] for row in undisturbed]
        assert iterations == [(0, "init"), *((k, "iter") for k in range(1, 9)), (8, "done")]

    def test_a_long_evaluation_reconnects_and_outlasts_the_timeout(self, server, client, sphere):
        def fun(x):
            if not sphere.values:
                server.kill()
                threading.Event().wait(1.2)
                server.start()
                while not client.get("s").worker_count:
                    pass
                assert client.get("s").workers[0].held_count == 10
            return sphere(x)

        volery.minimize(fun, BOX, server=server.address, session="s", reconnect_timeout=0.3, **RUN)
        assert len(sphere.values) == 90

    def test_an_iteration_whose_report_was_lost_is_still_heard(self, server, monkeypatch, sphere):
        read = volery._transport._stream.Stream.read

        def lossy_read(stream):
            received = read(stream)
            if received[0].optim_values.iteration != 2 or lost:
                return received
            lost.append(received)
            server.kill()
            server.start()
            return read(stream)

        lost = []
        monkeypatch.setattr(volery._transport._stream.Stream, "read", lossy_read)
        result = volery.minimize(
            sphere, BOX, server=server.address, output_fcn=lambda v, _: v.iteration == 2, **RUN
        )
        assert (len(lost), result.exitflag, result.funccount) == (1, -1, 30)

    def test_a_halt_is_sent_again(self, server, sphere):
        def halt(values, state):
            if (values.iteration, state) == (2, "iter"):
                server.kill()
                server.start()
                return True

        result = volery.minimize(sphere, BOX, server=server.address, output_fcn=halt, **RUN)
        assert (result.exitflag, result.funccount, len(sphere.values)) == (-1, 30, 30)

    def test_watch_goes_on(self, server, client):
        updates = client.watch(client.create(BOX, session="s"))
        next(updates)
        server.stop()
        server.start()
        client.stop("s")
        assert list(updates)[-1].result.exitflag == -1


@pytest.mark.usefixtures("any_grpc")
@pytest.mark.parametrize("vectorized", [False, True])
def test_a_share_too_large_to_claim_is_dropped(start_server, tmp_path, sphere, vectorized):
    def fun(x):
        if not sphere.values:
            server.kill()
            server.start()
            wait_until(lambda: client.get("s").worker_count)
        return sphere(x)

    server = start_server("--max-message-size", 65536, store=tmp_path / "store.db")
    settings = {"session": "s", "swarm_size": 100, "MaxIter": 1, "use_vectorized": vectorized}
    with volery.Client(server.address) as client:
        assert volery.particleswarm(fun, 200, -5, 5, server=client, **settings).funccount == 200
        assert [e.fval for e in client.evaluations("s")] == sphere.values[-200:]
    assert len(sphere.values) == (300 if vectorized else 201)


def test_a_session_lost_with_a_memory_store_is_not_started_afresh(server):
    def fun(x):
        server.kill()
        server.start()
        return np.zeros(len(x))

    with pytest.raises(volery.VoleryError) as caught:
        volery.minimize(fun, BOX, server=server.address, use_vectorized=True)
    assert caught.value.code == "NOT_FOUND"
