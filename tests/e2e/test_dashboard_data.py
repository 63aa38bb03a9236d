"""The evaluations that the dashboard is sent, against the history that a client reads."""

import json
import math
import random
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlencode

import numpy as np
import pytest
import volery
from support.waiting import wait_until
from support.web import fetch

BOX = [(-1, 1)] * 2


@pytest.fixture
def server(start_server):
    return start_server(http=True)


@pytest.fixture
def client(server):
    with volery.Client(server.address) as client:
        yield client


def get(server, route, **parameters):
    reply = fetch(server, f"/api/{route}?{urlencode({'id': 'run', **parameters})}")
    assert reply.status == 200, reply.text
    return json.loads(reply.text)


def loaded(server):
    return wait_until(lambda: (sample := get(server, "sample"))["loading"] is False and sample)


def run(server, iterations, size=100):
    def ripples(x):
        return np.where(x[:, 0] > 0.8, math.nan, np.sin(1e9 * x).sum(axis=1).round(4))

    settings = {"swarm_size": size, "max_iterations": iterations, "function_tolerance": 0}
    where = {"server": server.address, "session": "run"}
    volery.minimize(ripples, BOX, use_vectorized=True, seed=1, display="off", **settings, **where)


def test_the_table_sorts_filters_and_pages_like_a_plain_model(server, client):
    run(server, iterations=4)
    history = list(client.evaluations("run"))
    cells = {"id": lambda e: e.id, "x1": lambda e: e.x[1], "v0": lambda e: e.fval}
    rng = random.Random(1)
    for _ in range(30):
        sort, sign, page = rng.choice(list(cells)), rng.choice([1, -1]), rng.randrange(8)
        low, state = rng.uniform(-1.5, 0.5), rng.choice(["", "failed", "complete"])
        kept = [
            e
            for e in history
            if e.x[0] >= low and state in ("", "failed" if math.isnan(e.fval) else "complete")
        ]
        kept.sort(key=lambda e: np.nan_to_num(sign * cells[sort](e), nan=math.inf))
        order = "ascending" if sign == 1 else "descending"
        ranges = f"x0:{low}:Infinity"
        table = get(server, "table", sort=sort, order=order, page=page, state=state, ranges=ranges)
        first = 25 * min(page, max(len(kept) - 1, 0) // 25)
        assert table["matched"] == len(kept)
        assert [row["id"] for row in table["rows"]] == [e.id for e in kept[first : first + 25]]


def test_a_long_history_is_sampled_but_all_of_it_can_be_searched(server, client):
    run(server, iterations=59)
    assert loaded(server)["count"] == 6000
    run(server, iterations=119)
    sample, history = loaded(server), list(client.evaluations("run"))
    assert (sample["count"], sample["sampled"]) == (12_000, True)
    assert "rows" not in get(server, "sample", version=sample["version"])
    shown = {row["id"] for row in sample["rows"]}
    ranked = sorted((e for e in history if not math.isnan(e.fval)), key=lambda e: e.fval)
    assert len(shown) <= 5000 and {0, 11_999, *(e.id for e in ranked[:500])} <= shown

    table = get(server, "table", sort="x1", scope="all")
    assert table["searched"] == table["matched"] == 12_000
    least = sorted(history, key=lambda e: e.x[1])[:25]
    assert [row["id"] for row in table["rows"]] == [e.id for e in least]
    for hidden in [e for e in history if e.id not in shown][::1500]:
        assert get(server, "evaluation", point=hidden.id)["x"] == list(hidden.x)
    importances = get(server, "analysis", objective=0)["importances"]
    assert importances == list(client.analyze("run").importances.values())


def test_a_slow_evaluation_appears_however_many_have_passed_it(server, client):
    client.create(BOX, session="run", swarm_size=3500, max_iterations=0)
    slow = client.ask("run")
    with ThreadPoolExecutor() as pool:
        settings = {"server": server.address, "use_vectorized": True}
        worker = pool.submit(volery.work, lambda x: x.sum(axis=1), "run", **settings)
        try:
            wait_until(lambda: loaded(server)["count"] == 3499)
            assert loaded(server)["rows"][slow.id]["state"] == "running"
        finally:
            client.tell("run", slow.id, -7)
        worker.result(timeout=60)
    sample = loaded(server)
    assert (sample["count"], sample["rows"][slow.id]["values"]) == (3500, [-7])


def test_a_new_session_does_not_inherit_the_rows_of_a_deleted_one(server, client):
    run(server, iterations=1)
    assert loaded(server)["count"] == 200
    client.delete("run")
    run(server, iterations=1, size=10)
    assert len(loaded(server)["rows"]) == 20
