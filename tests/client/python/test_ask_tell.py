"""Evaluating without a stream."""

import math

import pytest
import volery

BOX = [(-5, 5)] * 2
RUN = {"seed": 3, "swarm_size": 4, "max_iterations": 3}


def test_a_loop_gets_the_points_that_a_worker_would(client, sphere):
    session = client.create(BOX, **RUN).id
    while point := client.ask(session):
        assert client.tell(session, point.id, sphere(point.x))
    result = volery.minimize(sphere, BOX, server=client, **RUN)
    assert sphere.points[:16] == sphere.points[16:]
    assert client.get(session).result.fval == result.fval


def test_a_point_is_told_later_through_another_client(tmp_path):
    space = {"k": volery.Categorical(["a", None]), "r": (0, 1)}
    with volery.Client(store=tmp_path / "lab.db") as client:
        client.create(space, session="s", constrained=True, **RUN)
        point = client.ask("s", worker_name="bench 2", request_id="monday")
    with volery.Client(store=tmp_path / "lab.db") as client:
        assert client.ask("s", request_id="monday") == point != client.ask("s")
        assert not client.report("s", point.id, 9, step=1)
        details = {"constraints": [-1, 2], "attributes": {"plate": 7}, "duration": 60}
        assert client.tell("s", point.id, 4, **details)
        assert not client.tell("s", point.id, 5, **details)
        (told,) = client.evaluations("s")
    assert (told.x, told.fval, told.constraints, told.reports) == (point.x, 4, (-1, 2), ((1, 9),))
    assert (told.attributes, told.worker, told.duration) == ({"plate": 7}, "bench 2", 60)


def test_failures_stops_and_points_given_back(client):
    session = client.create(BOX, **RUN)
    failed, stopped, returned, _ = (client.ask(session) for _ in range(4))
    with pytest.raises(volery.VoleryError, match="no point within") as caught:
        client.ask(session, wait=0.05)
    assert caught.value.code == "DEADLINE_EXCEEDED"
    client.tell(session, failed.id, failure="spilt")
    client.tell(session, stopped.id, stopped=True)
    client.give_back(session, returned.id)
    assert client.ask(session, timeout=0.05).id == client.ask(session).id == returned.id
    history = [(math.isnan(e.fval), e.failure, e.stopped) for e in client.evaluations(session)]
    assert history == [(True, "spilt", False), (True, None, True)]


def test_a_waiting_ask_ends_with_the_session(client, background):
    session = client.pause(client.create(BOX))
    asked = background(client.ask, session)
    client.stop(session)
    assert asked.result() is None


def test_choices_that_are_no_literals_need_the_created_session(client):
    session = client.create({"f": volery.Categorical([min])})
    with pytest.raises(volery.InvalidArgumentError, match="Session that create"):
        client.ask(session.id)
    assert client.ask(session).x == {"f": min}


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        ({}, "exactly one of"),
        ({"value": 1, "failure": "x"}, "exactly one of"),
        ({"value": "1"}, "value must be real numbers"),
        ({"value": [1, 2]}, "value must be one number"),
        ({"value": 1, "attributes": {"a": [1, 2]}}, "attribute a must be a number, text"),
        ({"value": 1, "duration": -1}, "duration must be finite and at least 0"),
    ],
)
def test_a_bad_answer_leaves_the_point_out(client, answer, words):
    session = client.create(BOX)
    point = client.ask(session)
    with pytest.raises(volery.InvalidArgumentError, match=words):
        client.tell(session, point.id, **answer)
    assert client.tell(session, point.id, 1)
