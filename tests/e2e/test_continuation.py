"""More budget, known results, ask and tell, reports and fronts, in the bare protocol."""

import functools
import math
import random
import shutil
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import sample_store
from support.stream import Stream, call, points_of, refusal, sphere
from support.waiting import wait_until

BOX = {"nvars": 2, "lb": [-5], "ub": [5]}
TWO = {**BOX, "objectives": [{"name": "near"}, {"name": "far", "maximize": True}]}
SMALL = {"seed": 3, "swarm_size": 4, "function_tolerance": 0}
RUNNING, FINISHED = 1, 3


@pytest.fixture(params=["sqlite", pytest.param("postgres", marks=pytest.mark.heavy)])
def durable(request, start_server, tmp_path):
    """A server on each kind of store."""
    if request.param == "sqlite":
        return start_server(store=tmp_path / "volery.db")
    database = request.getfixturevalue("database")
    return start_server("--ownership-lease", 2, store=database)


class Session:
    """The calls on one session."""

    def __init__(self, server, name="s"):
        self._server, self._name = server, name
        self.call = functools.partial(call, server.address, session_id=name)

    def create(self, problem=BOX, **options):
        self.call("CreateSession", problem=problem, options={**SMALL, **options})
        return self

    def stream(self, **start):
        return Stream(self._server.address, session_id=self._name, **start)

    def finish(self, objective=sphere, **start):
        return self.stream(**start).finish(objective)[0]

    def history(self, **request):
        return list(self.call("ListEvaluations", **request).evaluations)

    def pairs(self):
        return [(e.id, e.iteration, list(e.x), e.fval) for e in self.history()]

    def tell(self, batch, **results):
        values = sphere(points_of(batch))
        return self.call("Tell", results={"ids": batch.ids, "values": values, **results})

    def restart(self):
        """Kills the server, and waits until the next may write the session."""
        self._server.kill()
        self._server.start()

        def is_ours():
            return refusal(self.call, "ExtendSession")[0] == "INVALID_ARGUMENT"

        wait_until(is_ours)


def two_objectives(points):
    return np.column_stack([sphere(points), -sphere(points - 2)]).ravel()


@pytest.mark.parametrize("history", ["HISTORY_FULL", "HISTORY_SUMMARY"])
def test_a_session_with_more_budget_ends_as_if_it_had_had_it(durable, history):
    whole = Session(durable, "whole").create(max_function_evaluations=50, history=history)
    session = Session(durable).create(max_function_evaluations=10, history=history)
    assert session.finish().funccount == 10
    session.restart()
    assert session.call("ExtendSession", max_function_evaluations=23).state == RUNNING
    session.restart()
    assert session.finish().funccount == 23

    options = {**SMALL, "max_function_evaluations": 50}
    wait_until(lambda: refusal(whole.call, "ExtendSession")[0] == "INVALID_ARGUMENT")
    assert session.finish(problem=BOX, options=options) == whole.finish()
    if history == "HISTORY_FULL":
        assert session.pairs() == whole.pairs()
    # The first script, run again, only gets the result.
    assert session.finish(problem=BOX, options=options | {"max_function_evaluations": 10})


def test_an_extension_that_cannot_be_is_refused_with_its_cause(server):
    session = Session(server).create(max_iterations=5)
    for limits, cause in [
        ({}, "give max_function_evaluations"),
        ({"max_iterations": 4}, "has max_iterations: 5"),
        ({"max_function_evaluations": 99}, "has no max_function_evaluations"),
        ({"max_time": math.nan}, "max_time"),
    ]:
        code, message = refusal(session.call, "ExtendSession", **limits)
        assert (code, cause in message) == ("INVALID_ARGUMENT", True), message
    session.call("StopSession")
    code, message = refusal(session.call, "ExtendSession", max_iterations=9)
    assert (code, "did not end on a limit" in message) == ("FAILED_PRECONDITION", True)
    assert session.finish(problem=BOX, options={"max_iterations": 9}).exitflag == -1


@pytest.mark.parametrize("name", ["swarm", "summary", "auto"])
def test_a_session_that_the_first_release_finished_can_be_extended(start_server, tmp_path, name):
    """Release 1.0.0 ran these on the sphere for 22 evaluations, and "longer" for 60."""
    server = start_server(store=shutil.copy(sample_store.FOLDER / "ended/format-1.db", tmp_path))
    session = Session(server, name)
    before = session.call("GetSession")
    assert before.state == FINISHED
    old = [] if name == "summary" else session.pairs()
    paid = []

    def objective(points):
        paid.extend(points.tolist())
        return sphere(points)

    session.call("ExtendSession", max_function_evaluations=60)
    result = session.finish(objective)
    assert (result.funccount, len(paid)) == (60, 60 - before.result.funccount)
    assert result.fval <= before.result.fval
    if name != "summary":
        assert session.pairs()[: len(old)] == old
        assert not [x for _, _, x, _ in old if x in paid]
    if name == "swarm":
        assert session.pairs() == Session(server, "longer").pairs()


def test_known_results_are_marked_cost_nothing_and_are_taken_once(durable):
    session = Session(durable).create(max_function_evaluations=8)
    known = [
        {"x": [0, 0], "fval": -1, "attributes": {"from": {"text": "last week"}}},
        {"x": [1, 1], "failure": "no memory"},
        {"x": [9, 0], "fval": -2},
    ]
    assert "x2 cannot be 7" in refusal(session.call, "AddPoints", known=known, queued=[3, 7])[1]
    added = session.call("AddPoints", known=known, queued=[3, 4], unfit_count=1)
    assert (added.known_count, added.unfit_count, added.queued_count) == (2, 2, 1)
    session.restart()
    worker = session.stream(batch_size=1)
    assert worker.next("batch").points == [3, 4]
    worker.leave()
    result = session.finish()
    assert (list(result.x), result.fval, result.funccount) == ([0, 0], -1, 8)

    history = session.history()
    again = session.call("AddPoints", known=known, queued=[3, 4], unfit_count=1)
    assert (again.known_count, again.duplicate_count, again.queued_count) == (0, 2, 0)
    assert session.call("AddPoints", known=history).duplicate_count == 10
    first, second = (e for e in history if e.known)
    assert (first.attributes["from"].text, second.failure) == ("last week", "no memory")
    found = session.call("GetSession")
    assert (found.known_count, found.failure_count) == (2, 0)
    assert [n for n in found.notices if "known" in n] == [
        "2 known results were left out for not fitting the space."
    ]

    session.call("AddPoints", known=[{"x": [0, 1], "fval": -3}])
    assert session.call("GetSession").result.fval == -3
    assert refusal(session.call, "AddPoints", queued=[1, 2])[0] == "FAILED_PRECONDITION"


def test_an_asked_point_stays_out_across_a_kill_and_both_calls_can_be_repeated(durable):
    session = Session(durable).create(max_iterations=1)
    asked = session.call("Ask", request_id="a", worker_name="lab").batch
    session.call("Tell", reports=[{"id": asked.ids[0], "report": {"step": 1, "value": 7}}])
    session.restart()
    assert session.call("Ask", request_id="a").batch == asked
    [running] = session.history(running=True)
    assert (running.id, running.worker, running.reports[0].value) == (asked.ids[0], "lab", 7)

    worker = session.stream()
    rest = worker.next("batch")
    assert sorted([*rest.ids, *asked.ids]) == [0, 1, 2, 3]
    worker.answer(rest)
    worker.leave()
    assert not session.call("Ask").HasField("batch")
    details = [{"id": asked.ids[0], "attributes": {"plate": {"integer": 12}}}]
    assert session.tell(asked, details=details).ignored == []
    session.restart()
    assert session.tell(asked).ignored == asked.ids
    told = session.history()[0]
    assert (told.worker, told.attributes["plate"].integer, len(told.reports)) == ("lab", 12, 1)
    assert 0 < told.duration < time.time() - told.start_time.seconds

    while (answer := session.call("Ask")).HasField("batch"):
        session.tell(answer.batch)
    whole = Session(durable, "whole").create(max_iterations=1)
    assert answer.result == whole.finish()
    assert session.pairs() == whole.pairs()


def test_many_waiting_asks_hold_up_no_other_call(server):
    session = Session(server).create(swarm_size=40)
    session.call("PauseSession")
    with ThreadPoolExecutor(40) as pool:

        def ask():
            while not (answer := session.call("Ask", wait=100)).HasField("batch"):
                pass
            return answer.batch.ids[0]

        asks = [pool.submit(ask) for _ in range(40)]
        assert Session(server, "other").create(max_iterations=20).finish().iterations == 20
        assert not any(ask.done() for ask in asks)
        session.call("ResumeSession")
        assert sorted(ask.result() for ask in asks) == list(range(40))


def test_kills_between_any_two_calls_change_nothing(start_server, tmp_path):
    def run(name, server, chance):
        session = Session(server, name).create(max_function_evaluations=12, early_stopping=True)

        def step(method, **request):
            # A retry, as after a lost response.
            while chance.random() < 0.12:
                session.call(method, **request)
                session.restart()
            return session.call(method, **request)

        for turn in range(24):
            if turn % 12 == 5:
                step("AddPoints", known=[{"x": [turn / 9, 1], "fval": 2}], queued=[turn / 9, 2])
            if turn == 12:
                step("ExtendSession", max_function_evaluations=24)
            batch = step("Ask", request_id=str(turn)).batch
            (point,), (value,) = batch.ids, sphere(points_of(batch))
            reports = [{"id": point, "report": {"step": s, "value": value + 1 / s}} for s in (1, 2)]
            stop = step("Tell", reports=reports).verdicts[-1].stop
            step("Tell", results={"ids": [point], "values": [value], "stopped": [point] * stop})
        history = session.history()
        for evaluation in history:
            evaluation.ClearField("start_time")
            evaluation.ClearField("duration")
        found = session.call("GetSession")
        return [str(e) for e in history], found.result, found.stopped_count, list(found.notices)

    class Never:
        random = staticmethod(lambda: 1)

    server = start_server(store=tmp_path / "volery.db")
    calm = run("calm", server, Never)
    assert (len(calm[0]), calm[1].funccount) == (26, 24)
    assert run("killed", server, random.Random(1)) == calm


def front_of(session):
    rows, token = [], ""
    while not rows or token:
        page = session.call("ListFront", page_size=3, page_token=token)
        rows += [(e.id, list(e.x), list(e.fvals)) for e in page.evaluations]
        token = page.next_page_token
    return rows


@pytest.mark.parametrize("history", ["HISTORY_FULL", "HISTORY_SUMMARY"])
def test_the_front_is_that_of_all_evaluations_during_and_after_the_run(durable, history):
    options = {"seed": 1, "swarm_size": 10, "max_function_evaluations": 60, "history": history}
    session, seen = Session(durable), {}
    worker = session.stream(problem=TWO, options=options)

    def answer(batch):
        values = two_objectives(points_of(batch)).reshape(-1, 2).tolist()
        for i, x, f in zip(batch.ids, points_of(batch).tolist(), values, strict=True):
            seen[i] = x, f
        worker.answer(batch, two_objectives)

    def plain_front():
        def beats(a, b):
            return a != b and a[0] <= b[0] and a[1] >= b[1]

        rows = [(i, x, f) for i, (x, f) in sorted(seen.items())]
        return [row for row in rows if not any(beats(other[2], row[2]) for other in rows)]

    for _ in range(3):
        answer(worker.next("batch"))
    worker.next("batch")
    assert front_of(session) == plain_front()
    session.restart()
    assert front_of(session) == plain_front()
    worker = session.stream()
    while len(seen) < 60:
        answer(worker.next("batch"))
    result = worker.next("result")
    session.restart()
    assert front_of(session) == plain_front()
    assert list(result.fvals) == min(f for _, _, f in plain_front())
    assert session.call("GetSession").optim_values.front_size == len(plain_front())


def test_several_objectives_refuse_what_suits_only_one(server):
    code, message = Session(server).stream(problem=TWO, options={"algorithm": 1}).error()
    assert (code, "smpso" in message) == ("INVALID_ARGUMENT", True)
    worker = Session(server).stream(problem=TWO, batch_size=3)
    worker.answer(worker.next("batch"))
    code, message = worker.error()
    assert code == "INVALID_ARGUMENT"
    assert "3 values for 3 ids" in message and "2 objectives" in message
    assert refusal(Session(server, "one").create().call, "ListFront")[0] == "FAILED_PRECONDITION"


def test_a_worker_from_the_released_protocol_works_on_a_new_session(server):
    kernel = {"name": "kernel", "categorical": {"choices": [{"text": "a"}, {"text": "b"}]}}
    when = [{"variable": "kernel", "values": [{"text": "b"}]}]
    size = {"name": "size", "integer": {"lower": 10, "upper": 50, "step": 10}, "when": when}
    rate = {"name": "rate", "real": {"lower": 0, "upper": 1}}
    session = Session(server).create(
        {"variables": [kernel, size, rate]}, early_stopping=True, max_function_evaluations=20
    )
    session.call("AddPoints", known=[{"x": [0, math.nan, 0.5], "fval": 1e6}])
    result = session.finish(released=True)
    assert result.funccount == 20
    assert {e.x[1] for e in session.history()} <= {10, 20, 30, 40, 50}
    assert result.fval == min(e.fval for e in session.history())


def test_a_field_from_a_later_release_is_refused_at_any_depth(server):
    unknown = b"\xf8\x07\x01"  # Field 127.

    def nest(*numbers):
        message = unknown
        for number in reversed(numbers):
            message = bytes([number << 3 | 2, len(message)]) + message
        return message

    for path, name in [((1,), "Start"), ((1, 2, 4, 2), "Real"), ((1, 2, 4, 6, 2), "Choice")]:
        stream = Stream(server.address)
        stream.send(raw=nest(*path))
        code, message = stream.error()
        assert (code, f"{name} has field number 127" in message) == ("INVALID_ARGUMENT", True)
    worker = Session(server).create().stream()
    worker.send(raw=nest(2, 7))
    assert "Details has field number 127" in worker.error()[1]
