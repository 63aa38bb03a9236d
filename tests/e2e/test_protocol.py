"""The gRPC contract, as a client with stock settings sees it."""

import math
import subprocess

import numpy as np
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)
from support.stream import Stream, bind, call, connect, points_of, refusal, sphere

BOX = {"nvars": 2, "lb": [-5], "ub": [5]}
ENDLESS = {"function_tolerance": 0, "max_iterations": 10**9}
INIT, ITER, DONE = 1, 2, 3


def test_a_run_reports_each_iteration_and_the_best_pair(server):
    seen = []

    def objective(points):
        seen.extend(zip(sphere(points), points.tolist(), strict=True))
        return sphere(points)

    stream = Stream(server.address, problem=BOX, options={"seed": 0})
    session = stream.next("session")
    result, progress = stream.finish(objective)
    assert session.options.HasField("seed") and session.options.seed == 0
    assert session.options.swarm_size == 20
    assert [p.state for p in progress] == [INIT] + [ITER] * result.iterations + [DONE]
    assert [p.iteration for p in progress[:-1]] == list(range(result.iterations + 1))
    assert (result.fval, list(result.x)) == min(seen, key=lambda pair: pair[0])
    assert result.funccount == len(seen) == 20 * (result.iterations + 1)
    assert stream.error()[0] == "OK"


@pytest.mark.parametrize(
    ("flag", "problem", "options"),
    [
        (1, BOX, {}),
        (0, BOX, {"max_iterations": 3}),
        (0, BOX, {"max_function_evaluations": 33}),
        (-2, {"nvars": 2, "lb": [0, 2], "ub": [1]}, {}),
        (-3, BOX, {"objective_limit": 0.1}),
        (-4, BOX, {**ENDLESS, "max_stall_time": 0.01}),
        (-5, BOX, {**ENDLESS, "max_time": 0.01}),
    ],
)
def test_exit_flags(server, flag, problem, options):
    result, progress = Stream(server.address, problem=problem, options=options).finish()
    assert result.exitflag == flag
    assert progress[-1].state == DONE
    assert result.funccount == options.get("max_function_evaluations", progress[-1].funccount)


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        ({}, "needs a problem"),
        ({"problem": {"nvars": 0}}, "nvars is 0"),
        ({"problem": {"nvars": 3, "lb": [1, 2]}}, "lb has 2 values"),
        ({"problem": {"nvars": 1, "lb": [math.nan]}}, "x1"),
        ({"problem": {"variables": [{}]}}, "variables[0] must be"),
        ({"problem": {"variables": [{"categorical": {}}]}}, "no choices"),
        ({"problem": {"variables": [{"name": "a", "binary": {}}] * 2}}, 'repeats the name "a"'),
        ({"problem": BOX, "options": {"swarm_size": 1}}, "swarm_size is 1"),
        ({"problem": BOX, "options": {"algorithm": 99}}, "algorithm is 99"),
        ({"problem": BOX, "options": {"max_attempts": 0}}, "max_attempts is 0"),
        ({"problem": BOX, "options": {"evaluation_timeout": math.nan}}, "evaluation_timeout"),
        ({"problem": BOX, "batch_size": -1}, "batch_size is -1"),
        ({"problem": BOX, "held": [{"ids": [1]}]}, "start.held"),
        ({"problem": BOX, "session_id": "a\nb"}, "control characters"),
        ({"problem": BOX, "session_id": "é" * 9000}, "session_id"),
    ],
)
def test_a_bad_start_is_refused_and_creates_nothing(server, start, cause):
    stream = Stream(server.address)
    stream.send(start=start)
    code, message = stream.error()
    assert code == "INVALID_ARGUMENT"
    assert cause in message
    assert not call(server.address, "ListSessions").sessions


def test_a_bad_message_ends_only_its_stream(server):
    good = Stream(server.address, session_id="s", problem=BOX, batch_size=1)
    first = good.next("batch")

    early = Stream(server.address)
    early.send(heartbeat={})
    assert early.error() == ("FAILED_PRECONDITION", "the first message must be start")
    for message, code, cause in [
        ({"start": {"session_id": "s"}}, "FAILED_PRECONDITION", "start came twice"),
        ({}, "INVALID_ARGUMENT", "empty"),
        ({"results": {"ids": [1, 2], "values": [0]}}, "INVALID_ARGUMENT", "1 values for 2 ids"),
        ({"raw": b"\x12\xff"}, "INVALID_ARGUMENT", "could not be parsed"),
    ]:
        bad = Stream(server.address, session_id="s")
        bad.send(**message)
        assert bad.error()[0] == code
        assert cause in bad.error()[1]

    good.answer(first)
    assert good.finish()[0].exitflag == 1


def test_an_id_resumes_only_the_same_problem_and_options(server):
    def create(**request):
        return call(server.address, "CreateSession", session_id="s", **request)

    seed = create(problem=BOX, options={"swarm_size": 7}).options.seed
    assert create(problem={"nvars": 2, "lb": [-5, -5], "ub": [5, 5]}).options.seed == seed
    code, message = refusal(create, problem={**BOX, "ub": [6]})
    assert (code, "another problem" in message) == ("ALREADY_EXISTS", True)
    code, message = refusal(create, problem=BOX, options={"swarm_size": 8})
    assert (code, "swarm_size: 7, not swarm_size: 8" in message) == ("ALREADY_EXISTS", True)

    result, _ = Stream(server.address, session_id="s").finish()
    again, progress = Stream(server.address, session_id="s", problem=BOX).finish()
    assert again == result
    assert [p.state for p in progress] == [DONE]


def test_a_swarm_larger_than_a_message(server):
    rows, nvars = 700, 1000
    initial = np.random.default_rng(1).uniform(-1, 1, (rows, nvars))
    options = {"swarm_size": rows, "max_iterations": 1, "initial_swarm_matrix": initial.ravel()}
    stream = Stream(
        server.address,
        session_id="large",
        problem={"nvars": nvars},
        options=options,
        include_swarm=True,
    )
    result, progress = stream.finish()
    assert result.funccount == 2 * rows
    assert [p.partial for p in progress] == [True, False] * 3
    assert np.array_equal(np.concatenate([p.swarm for p in progress[:2]]), initial.ravel())
    assert np.array_equal(np.concatenate([p.swarmfvals for p in progress[:2]]), sphere(initial))
    page = call(server.address, "ListEvaluations", session_id="large")
    assert page.next_page_token
    assert np.array_equal([e.x for e in page.evaluations], initial[: len(page.evaluations)])


def test_pause_resume_and_stop_reach_workers_and_watchers(server):
    worker = Stream(server.address, session_id="s", problem=BOX, options=ENDLESS)
    batch = worker.next("batch")
    watch = bind(worker.channel, "WatchSession", "unary_stream")({"session_id": "s"})
    assert next(watch).session.worker_count == 1

    paused = call(server.address, "PauseSession", session_id="s").state
    assert next(watch).session.state == paused
    worker.answer(batch)
    assert not next(worker.call).HasField("batch")
    assert next(watch).optim_values.bestfval == sphere(points_of(batch)).min()
    call(server.address, "ResumeSession", session_id="s")
    assert worker.next("batch").ids[0] == 20

    stopped = call(server.address, "StopSession", session_id="s")
    assert worker.next("result") == stopped.result == list(watch)[-1].session.result
    assert (stopped.result.exitflag, stopped.result.funccount) == (-1, 20)
    assert refusal(call, server.address, "PauseSession", session_id="s")[0] == "FAILED_PRECONDITION"


def test_deletion_ends_the_streams(server):
    worker = Stream(server.address, session_id="s", problem=BOX)
    worker.next("batch")
    call(server.address, "DeleteSession", session_id="s")
    assert worker.error() == ("NOT_FOUND", 'session "s" was deleted')
    for method in ("GetSession", "DeleteSession", "StopSession", "ListEvaluations"):
        assert refusal(call, server.address, method, session_id="s") == (
            "NOT_FOUND",
            'there is no session "s"',
        )


def test_sessions_are_listed_newest_first_in_pages(server):
    for i in range(7):
        call(server.address, "CreateSession", session_id=str(i), problem=BOX)
    pages, token = [], ""
    while not pages or token:
        page = call(server.address, "ListSessions", page_size=3, page_token=token)
        pages.append("".join(session.id for session in page.sessions))
        token = page.next_page_token
    assert pages == ["654", "321", "0"]
    assert refusal(call, server.address, "ListSessions", page_token="x")[0] == "INVALID_ARGUMENT"


def test_a_silent_workers_points_go_to_another(start_server):
    server = start_server("--lease", 0.2)
    frozen = Stream(server.address, session_id="s", problem=BOX)
    held = frozen.next("batch")
    other = Stream(server.address, session_id="s")
    assert other.next("batch") == held


def test_a_vanished_worker_counts_against_its_points_and_one_that_leaves_does_not(server):
    start = {"session_id": "s", "problem": BOX, "options": {"max_attempts": 1}, "batch_size": 1}
    leaving = Stream(server.address, **start)
    leaving.next("batch")
    leaving.leave()
    dying = Stream(server.address, **start)
    assert dying.next("batch").ids == [0]
    dying.call.cancel()
    Stream(server.address, **start).finish()
    failures = call(server.address, "GetSession", session_id="s").recent_failures
    assert [failure.id for failure in failures] == [0]


def test_health_and_reflection(server):
    with connect(server.address) as channel:
        answer = health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest())
        assert answer.status == health_pb2.HealthCheckResponse.SERVING
        database = ProtoReflectionDescriptorDatabase(channel)
        assert "volery.v1.VoleryService" in database.get_services()
        file = database.FindFileContainingSymbol("volery.v1.VoleryService")
        assert file.service[0].method[0].name == "Optimize"


def test_sigterm_ends_streams_and_keeps_sessions(start_server, tmp_path):
    server = start_server(store=tmp_path / "jobs.db")
    worker = Stream(server.address, session_id="s", problem=BOX)
    unstarted = Stream(server.address)
    worker.answer(worker.next("batch"))
    pending = worker.next("batch")
    assert server.stop() == 0
    assert worker.error() == ("UNAVAILABLE", "the server is shutting down")
    assert unstarted.error()[0] != "OK"
    assert (
        Stream(start_server(store=tmp_path / "jobs.db").address, session_id="s").next("batch")
        == pending
    )


def test_a_port_is_never_shared(server):
    command = ["volery-server", "--listen", server.address, "--store", "memory"]
    second = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert second.returncode == 1
    assert f"cannot listen on {server.address}" in second.stderr
