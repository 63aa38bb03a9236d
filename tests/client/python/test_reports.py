"""Intermediate values, early stopping and attributes, wherever the objective runs."""

import contextlib
import contextvars
import math
import multiprocessing
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from datetime import datetime, timezone
from pathlib import Path

import numpy as np
import pytest
import volery
from support.dask_cluster import dask_client

BOX = [(0, 1)] * 2
RUN = {"seed": 1, "swarm_size": 10, "max_iterations": 2}
EPOCHS = 9


@pytest.fixture(
    params=[
        "inline",
        "threads",
        "use_parallel",
        "processes",
        pytest.param("dask", marks=pytest.mark.heavy),
    ]
)
def anywhere(request, tmp_path):
    """Settings for each place where an objective can run."""
    with contextlib.ExitStack() as stack:
        match request.param:
            case "threads":
                yield {"executor": stack.enter_context(ThreadPoolExecutor(3))}
            case "use_parallel":
                yield {"use_parallel": 2}
            case "processes":
                pool = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
                yield {"executor": stack.enter_context(pool)}
            case "dask":
                dask = dask_client(tmp_path, workers=1, threads=2, set_as_default=False)
                yield {"executor": stack.enter_context(dask)}
            case _:
                yield {}


def training():
    """Returns an objective that other processes need not import."""

    def train(x):
        volery.record(first=x[0])
        for epoch in range(1, EPOCHS + 1):
            volery.record(epochs=epoch)
            volery.report(x.sum() + 1 / epoch, step=epoch)
        return x.sum() + 1 / EPOCHS

    return train


def curve(evaluation, epochs):
    return tuple((epoch, evaluation.x.sum() + 1 / epoch) for epoch in range(1, epochs + 1))


def test_hopeless_points_are_stopped_only_on_request(client, anywhere, capfd):
    for stopping in (False, True):
        settings = {"server": client, "on_error": "skip", "early_stopping": stopping, **RUN}
        result = volery.minimize(training(), BOX, **settings, **anywhere)
        history = list(client.evaluations(result.session))
        for e in history:
            assert e.attributes["first"] == e.x[0]
            assert e.reports == curve(e, e.attributes["epochs"])
            assert (math.isnan(e.fval), e.failure) == (e.stopped, None)
            assert e.stopped or len(e.reports) == EPOCHS
        session = client.get(result.session)
        assert session.stopped_count == sum(e.stopped for e in history)
        assert (session.stopped_count > 0, session.failure_count) == (stopping, 0)
        assert result.fval == min(e.fval for e in history if not e.stopped)
    assert "volery" not in capfd.readouterr().err


def test_a_verdict_follows_every_earlier_value_however_quick(client):
    def curves(**settings):
        def train(x):
            for epoch in (1, 2, 3):
                volery.report(x.sum() + 1 / epoch, step=epoch)
            return x.sum()

        settings |= {"server": client, "early_stopping": True, **RUN}
        session = volery.minimize(train, BOX, **settings).session
        return [(e.stopped, e.reports) for e in client.evaluations(session)]

    in_turn = curves(batch_size=1)
    assert any(stopped for stopped, _ in in_turn[: RUN["swarm_size"]])
    assert curves() == in_turn


def test_a_curve_survives_a_restart_of_the_server(start_server, tmp_path):
    server = start_server(store=tmp_path / "store.db")

    def train(x):
        for epoch in range(1, 5):
            if epoch == 3:
                server.kill()
                server.start()
            volery.report(x.sum() + 1 / epoch, step=epoch)
        return 0

    with volery.Client(server.address) as client:
        settings = {"early_stopping": True, "max_function_evaluations": 1}
        (only,) = client.evaluations(volery.minimize(train, BOX, server=client, **settings).session)
    assert only.reports == curve(only, 4)


def test_a_vectorized_objective_reports_and_records_by_row(client):
    def fun(x):
        volery.record(first=x[:, 0], kind="all")
        volery.report(x.sum(axis=1) + 1, step=1)
        return x.sum(axis=1) / (1 if x[:, 0].max() < 0.8 else [][0])

    settings = {"server": client, "use_vectorized": True, "on_error": "skip", **RUN}
    history = list(client.evaluations(volery.minimize(fun, BOX, **settings).session))
    assert 0 < sum(bool(e.failure) for e in history) < len(history)  # So rows were repeated.
    assert all(e.attributes == {"first": e.x[0], "kind": "all"} for e in history)
    assert all(e.reports == curve(e, 1) for e in history)


def test_the_objectives_own_threads_find_their_evaluation(client):
    both = threading.Barrier(2, timeout=60)

    def alone(x):
        return helpers.submit(volery.record, first=x[0]).result() or 0

    def beside_another(x):
        both.wait()
        lost = helpers.submit(volery.record, first=-1).exception()
        both.wait()
        helpers.submit(contextvars.copy_context().run, volery.record, first=x[0]).result()
        return int("can't tell which evaluation" not in str(lost))

    with ThreadPoolExecutor(2) as helpers, ThreadPoolExecutor(2) as pool:
        for fun, executor in ((alone, None), (beside_another, pool)):
            settings = {"executor": executor, "max_function_evaluations": 4}
            result = volery.minimize(fun, BOX, server=client, **settings)
            history = client.evaluations(result.session)
            assert all((e.fval, e.attributes) == (0, {"first": e.x[0]}) for e in history)


def test_outside_an_evaluation_they_do_nothing(client):
    assert training()(np.zeros(2)) == 1 / EPOCHS
    refit = {"output_fcn": lambda values, _: training()(values.bestx) is None}
    result = volery.minimize(sum, BOX, server=client, **refit, **RUN)
    assert not any(e.reports or e.attributes for e in client.evaluations(result.session))


def test_attributes_keep_their_types(client):
    def fun(x):
        volery.record(n=np.int8(3), big=2**60 + 1, r=np.float32(0.5), ok=np.True_, fval=Path("a"))
        return 0

    result = volery.minimize(fun, BOX, server=client, max_function_evaluations=1)
    expected = {"big": 2**60 + 1, "fval": "a", "n": 3, "ok": True, "r": 0.5}
    assert repr(next(client.evaluations(result.session)).attributes) == repr(expected)
    frame = client.dataframe(result.session)
    assert list(frame)[-5:] == ["big", "fval_", "n", "ok", "r"]
    assert frame.iloc[0, -5:].tolist() == list(expected.values())


def test_too_much_to_record_costs_no_value_and_is_noticed(client, capsys):
    def fun(x):
        volery.record(log="é" * 5_000_000)
        return 7

    result = volery.minimize(fun, BOX, server=client, max_function_evaluations=1)
    (notice,) = [notice for notice in result.notices if "ttribute" in notice]
    assert (result.fval, notice in capsys.readouterr().out) == (7, True)


def test_each_point_of_a_batch_has_its_own_duration(client):
    def fun(x):
        began = time.perf_counter()
        time.sleep(0.02)
        return time.perf_counter() - began

    before, began = datetime.now(timezone.utc), time.perf_counter()
    result = volery.minimize(fun, BOX, server=client, worker_name="w", max_iterations=0)
    history = list(client.evaluations(result.session))
    assert sum(e.duration for e in history) < time.perf_counter() - began
    assert all(e.duration >= e.fval and e.worker == "w" for e in history)
    assert all(abs(e.start_time - before).total_seconds() < 600 for e in history)
    frame = client.dataframe(result.session)
    assert frame.duration.tolist() == [e.duration for e in history]
    assert abs(frame.start_time[0] - history[0].start_time).total_seconds() < 1e-5


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: volery.report("low", step=1), "reported value must be real numbers"),
        (lambda: volery.report([1, 2], step=1), "reported value must be one number"),
        (lambda: volery.report(1, step=-1), "step must be finite and at least 0"),
        (lambda: volery.record(model=object()), "attribute model must be a number, text"),
    ],
)
def test_a_bad_report_or_attribute_is_named(client, call, words):
    with pytest.raises(volery.InvalidArgumentError, match=words):
        volery.minimize(lambda x: call(), BOX, server=client)
