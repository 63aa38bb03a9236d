"""A job goes on: more budget, known results and queued points."""

import io
import math
import subprocess

import numpy as np
import pandas as pd
import pytest
import volery
from volery import Binary, Categorical, Integer, Real

BOX = [(-5, 5)] * 2
MIXED = {
    "id": Integer(0, 99),  # Named like a column of the history.
    "kind": Categorical([None, "=a", 3, 2.5, True, (64, 32)]),
    "name": Categorical(["rbf", None], when={"kind": [None, 3]}),
    "bias": Binary(),
    "rate": Real(1e-5, 1, log=True, when={"bias": True}),
}


def mixed(p):
    volery.record(note=f"-{p['id']},\n", size=p["id"] * 2, worker=p["id"] / 7)
    volery.report(p["id"] + 0.5, step=1)
    if p["id"] % 7 == 0:
        raise volery.StoppedEarly
    return p.get("rate", 1) / (p["id"] % 5)


def points(client, session):
    return [(e.x.tolist(), e.fval) for e in client.evaluations(session)]


def test_the_same_call_with_more_budget_goes_on(tmp_path, sphere):
    settings = {"store": tmp_path / "jobs.db", "seed": 1, "swarm_size": 10}
    volery.minimize(sphere, BOX, session="a", max_function_evaluations=25, **settings)
    longer = volery.minimize(sphere, BOX, session="a", max_function_evaluations=60, **settings)
    assert longer.funccount == len(sphere.values) == 60
    volery.minimize(sphere, BOX, session="b", max_function_evaluations=60, **settings)
    assert sphere.points[:60] == sphere.points[60:]


def test_extend_reopens_a_session(client, sphere):
    first = volery.minimize(sphere, BOX, server=client, swarm_size=10, max_iterations=1)
    assert client.extend(first.session, MaxIter=3).state == "running"
    assert volery.work(sphere, first.session, server=client).funccount == len(sphere.values) == 40
    for limits, words in [({}, "give a higher"), ({"seed": 1}, "not a limit")]:
        with pytest.raises(volery.InvalidArgumentError, match=words):
            client.extend(first.session, **limits)


@pytest.mark.parametrize("algorithm", ["adaptive", "auto"])
def test_known_results_cost_nothing_and_can_be_the_result(client, sphere, algorithm):
    known = [([1, 2], 5), (np.array([0.5, 0]), np.float32(-1)), ((9, 9), -2), ([3, 3], math.nan)]
    settings = {"session": "s", "algorithm": algorithm, "max_function_evaluations": 12}
    for _ in range(2):
        result = volery.minimize(sphere, BOX, server=client, known=iter(known), **settings)
        assert (result.x.tolist(), result.fval, len(sphere.values)) == ([0.5, 0], -1, 12)
    assert [e.known for e in client.evaluations("s")].count(True) == 3
    assert client.get("s").known_count == 3


def exported(server, session, folder, form):
    path = folder / f"history.{form}"
    command = ["volery", "export", session, "--server", server.address, "--format", form]
    path.write_bytes(subprocess.run(command, check=True, capture_output=True).stdout)
    return path


FORMS = {
    "evaluations": lambda client, export: client.evaluations("old"),
    "dataframe": lambda client, export: client.dataframe("old"),
    "records": lambda client, export: client.dataframe("old").to_dict("records"),
    "rows": lambda client, export: (row for _, row in client.dataframe("old").iterrows()),
    "dataframe through csv": lambda client, export: pd.read_csv(
        io.StringIO(client.dataframe("old").to_csv()), index_col=0
    ),
    "csv": lambda client, export: export("csv"),
    "csv through pandas": lambda client, export: pd.read_csv(export("csv")),
    "jsonl": lambda client, export: str(export("jsonl")),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_history_goes_back_in_whole(server, client, tmp_path, form):
    def essence(e):
        reason = (e.failure or "")[:17]
        fields = (e.x, e.fval, reason, e.stopped, e.reports, e.attributes["size"], e.duration)
        return repr((*fields, e.constraints if e.fval == e.fval else None))

    settings = {"seed": 1, "swarm_size": 60, "max_iterations": 0, "on_error": "skip"}
    volery.minimize(
        mixed, MIXED, constraints=lambda p: p["id"] - 50, server=client, session="old", **settings
    )
    old = list(client.evaluations("old"))
    assert {e.x.get("name", "") for e in old} == {"rbf", None, ""}
    assert any(e.failure for e in old) and any(e.stopped for e in old)
    known = FORMS[form](client, lambda kind: exported(server, "old", tmp_path, kind))
    new = list(client.evaluations(client.create(MIXED, constrained=True, known=known)))
    assert list(map(essence, new)) == list(map(essence, old))
    if "through" not in form:
        assert [e.attributes for e in new] == [e.attributes for e in old]
    assert client.add("old", new) == volery.Added(0, len(old), 0, 0)


@pytest.mark.parametrize("form", ["evaluations", "dataframe"])
def test_only_what_fits_a_changed_space_is_used(client, capsys, caplog, form):
    space = {"n": Integer(0, 9), "k": Categorical(list("abc")), "r": Real(0, 1, when={"k": "b"})}
    settings = {"server": client, "seed": 1, "swarm_size": 40, "max_iterations": 0}
    volery.minimize(lambda p: p["n"], space, session="old", display="off", **settings)
    old = [e.x for e in client.evaluations("old")]
    fit = [x for x in old if x["n"] <= 5 and x["k"] == "a"]  # With "b", r had a say in the value.
    narrower = {"k": Categorical(list("dba")), "n": Integer(0, 5)}
    known = FORMS[form](client, None)
    result = volery.minimize(lambda p: p["n"], narrower, known=known, **settings)
    assert [e.x for e in client.evaluations(result.session) if e.known] == fit != []
    (notice,) = [n for n in result.notices if "known" in n]
    unfit = str(len(old) - len(fit))
    assert unfit in notice and unfit in caplog.text
    assert capsys.readouterr().out.count(notice) == 1


def test_known_results_of_a_constrained_problem_bring_their_constraints(client, sphere):
    settings = {"server": client, "constraints": lambda x: -x[0], "max_function_evaluations": 3}
    with pytest.raises(volery.InvalidArgumentError, match=r"known\[0\] has only a value"):
        volery.minimize(sphere, BOX, known=[([1, 1], -1)], **settings)
    known = [{"x": [x, 0], "fval": x - 9, "constraints": [-x]} for x in (-1, 1)]
    assert volery.minimize(sphere, BOX, known=known, **settings).fval == -8


def test_more_known_results_than_one_message_holds(client):
    rows = np.random.default_rng(1).uniform(-1, 1, (700, 1000))
    session = client.create([(-1, 1)] * 1000, known=zip(rows, rows[:, 0], strict=True))
    assert session.known_count == 700
    assert np.array_equal([e.x for e in client.evaluations(session)], rows)


def test_points_without_values_are_evaluated_next(client, sphere):
    session = client.create(BOX, max_iterations=1)
    assert client.add(session, [[1, 2], ([0, 1], 1), np.array([3, 4])]) == volery.Added(1, 0, 0, 2)
    assert client.add(session, pd.DataFrame({"x2": [2], "x1": [-2]})).queued_count == 1
    volery.work(sphere, session, server=client)
    assert sphere.points[:3] == [[1, 2], [3, 4], [-2, 2]]


def test_a_pair_is_told_from_a_point(client):
    line = client.create([(0, 9)])
    assert client.add(line, [(1, 2), ([3], 4), 5, [6]]) == volery.Added(2, 0, 0, 2)
    assert client.add(line, ([7], 8)) == volery.Added(1, 0, 0, 0)
    assert points(client, line) == [([1], 2), ([3], 4), ([7], 8)]
    layers = client.create({"x": Categorical([(8, 4), (4, 2)]), "n": Integer(0, 9)})
    given = [((8, 4), 1), (((8, 4), 2), 7), {"x": (4, 2), "n": 3, "fval": 8}, {"x": (4, 2), "n": 4}]
    assert client.add(layers, given) == volery.Added(2, 0, 0, 2)


@pytest.mark.parametrize(
    ("known", "words"),
    [
        (3, "known must be .* pairs"),
        ([([1, 2], "low")], r"the value of known\[0\] must be real numbers"),
        ([([1, 2], 0), ([1, 3], [1, 2])], r"known\[1\] must be one number"),
        ([[1, 2]], "points without values"),
        (pd.DataFrame({"x1": [1], "x2": [2], "loss": [3]}), "under fval, .* also .'loss'"),
        ("missing.csv", "can't read known results from missing.csv"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_bad_known_results_are_refused_before_there_is_a_session(client, sphere, known, words):
    with pytest.raises(volery.InvalidArgumentError, match=words):
        volery.minimize(sphere, BOX, server=client, known=known)
    assert client.list() == []
