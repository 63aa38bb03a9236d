"""Steps, log-scale integers and conditions, wherever a point appears."""

import base64
import math
import pickle
from decimal import Decimal

import numpy as np
import pytest
import volery
from volery import Binary, Categorical, Integer, Real

TREES = {
    "drop": Real(0, 1, when={"booster": "dart", "deep": True}),  # Before what it depends on.
    "booster": Categorical(["linear", "tree", "dart"]),
    "deep": Binary(when={"booster": ["tree", "dart"]}),
    "depth": Integer(1, 8, when={"deep": True}),
    "loss": Categorical([None, "huber"], when={"depth": range(5, 9)}),
}
RUN = {"seed": 1, "swarm_size": 20, "max_iterations": 3}


def active_names(p):
    """A plain model of the conditions of TREES."""
    names = {"booster"}
    if p["booster"] != "linear":
        names.add("deep")
        if p["deep"]:
            names |= {"depth", "drop"} if p["booster"] == "dart" else {"depth"}
            names |= {"loss"} if p["depth"] >= 5 else set()
    return names


def loss(p):
    return p.get("drop", 1) - p.get("depth", 0) - (p.get("loss", "") is None)


@pytest.mark.parametrize("algorithm", ["adaptive", "auto"])
def test_steps_are_exact_decimals_and_log_integers_favour_small_ones(client, algorithm):
    space = {"r": Real(0, 1, step=0.1), "s": Integer(0, 100, step=5), "n": Integer(1, 10**6, True)}
    seen = []
    settings = {"algorithm": algorithm, "max_function_evaluations": 40, "seed": 1}
    result = volery.minimize(lambda p: seen.append(p) or 0, space, server=client, **settings)
    assert {p["r"] for p in seen} <= {float(Decimal(k) / 10) for k in range(11)}
    assert {p["s"] for p in seen} <= set(range(0, 101, 5))
    assert sum(p["n"] < 10**4 for p in seen) > 10  # A linear scale would give 0.4.
    assert client.get(result.session).space == space


@pytest.mark.parametrize("remote", [False, True])
def test_inactive_variables_are_left_out(client, remote):
    seen, swarms = [], []

    def fun(p):
        seen.append(p)
        return loss(p)

    settings = {"server": client, "output_fcn": lambda values, _: swarms.extend(values.swarm)}
    if remote:
        result = volery.work(fun, client.create(TREES, **RUN).id, **settings)
    else:
        result = volery.minimize(fun, TREES, **settings, **RUN)
    assert all(set(p) == active_names(p) for p in [*seen, *swarms, result.x])
    assert {len(p) for p in seen} == {1, 2, 3, 4, 5}
    assert [e.x for e in client.evaluations(result.session)] == seen
    assert seen.count({"booster": "linear"}) == 1


def test_a_vectorized_objective_and_a_dataframe_have_nan_where_inactive(client):
    rows = []

    def fun(columns):
        rows.extend(dict(zip(columns, r, strict=True)) for r in zip(*columns.values(), strict=True))
        return np.nan_to_num(columns["drop"], nan=1)

    result = volery.minimize(fun, TREES, server=client, use_vectorized=True, **RUN)
    points = [e.x for e in client.evaluations(result.session)]
    assert any(p.get("loss", "") is None for p in points)
    for table in (rows, client.dataframe(result.session)[list(TREES)].to_dict("records")):
        assert [{k: v for k, v in row.items() if v == v} for row in table] == points


def test_an_array_has_nan_where_inactive(client):
    seen = []
    space = [Binary(), Integer(1, 3, when={"x1": 1})]
    volery.minimize(lambda x: seen.append(str(x.tolist())) or 0, space, server=client, **RUN)
    assert sorted(seen) == ["[0.0, nan]", "[1.0, 1.0]", "[1.0, 2.0]", "[1.0, 3.0]"]


def test_a_starting_point_needs_only_its_active_variables(client):
    points = [{"booster": "linear"}, {"booster": "tree", "deep": True, "depth": 5, "loss": None}]
    given = [points[0] | {"depth": math.nan, "loss": "ignored"}, points[1]]
    result = volery.minimize(loss, TREES, server=client, initial_swarm_matrix=given, **RUN)
    assert [e.x for e in client.evaluations(result.session)][:2] == points
    with pytest.raises(volery.InvalidArgumentError, match="deep in initial_swarm_matrix has no"):
        client.create(TREES, initial_swarm_matrix={"booster": "tree"})


def test_conditions_may_name_any_choice_in_any_order(client):
    def space(*values):
        return {"f": Categorical([min, max, (1, 2)]), "r": Real(0, 1, when={"f": values})}

    session = client.create(space(max, (1, 2)), **RUN)
    client.create(space((1, 2), max), session=session.id)
    seen = set()

    def fun(p):
        seen.add((p["f"], "r" in p))
        return 0

    volery.work(fun, session.id, space=space(max, (1, 2)), server=client)
    assert seen == {(min, False), (max, True), ((1, 2), True)}


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: {"a": Real(0, 1, step=0)}, "step must be finite and above 0"),
        (lambda: {"a": Integer(0, 9, step=0.5)}, "step must be a whole number"),
        (lambda: {"a": Integer(0, 9, log=True)}, "log"),
        (lambda: {"a": Binary(when="b")}, "when must be a dict"),
        (lambda: {"a": Binary(when={"b": []})}, "at least one value"),
        (lambda: TREES | {"a": Binary(when={"boster": "x"})}, "no variable. Did you mean 'booster"),
        (lambda: TREES | {"a": Binary(when={"booster": "x"})}, "condition of a must be one of"),
        (lambda: TREES | {"a": Binary(when={"depth": 9})}, "must be at most 8"),
        (lambda: TREES | {"a": Binary(when={"drop": 1})}, "Categorical, Integer or Binary"),
        (lambda: {"a": Binary(when={"b": 1}), "b": Binary(when={"a": 1})}, "a, b form a circle"),
    ],
)
def test_a_bad_variable_is_named(client, make, words):
    with pytest.raises(volery.InvalidArgumentError, match=words):
        client.create(make())


def test_variables_are_values():
    assert eval(repr(TREES)) == TREES == pickle.loads(pickle.dumps(TREES))
    assert len({*TREES.values(), *TREES.values()}) == len(TREES)


# A Result, a Real, an Integer and an InvalidArgumentError, pickled by release 1.0.0.
PICKLED = """
gASVfQEAAAAAAAAojA92b2xlcnkuX3JlY29yZHOUjAZSZXN1bHSUk5QpgZR9lCiMAXiUfZSMAWGU
SwFzjARmdmFslEdAAAAAAAAAAIwIZXhpdGZsYWeUSwGMCml0ZXJhdGlvbnOUSwOMCWZ1bmNjb3Vu
dJRLBIwHbWVzc2FnZZSMBGRvbmWUjAhmZWFzaWJsZZSIjAl2aW9sYXRpb26URwAAAAAAAAAAjAZo
eWJyaWSUTowHc2Vzc2lvbpSMAXOUjARzZWVklEsBdWKMEXZvbGVyeS5fdmFyaWFibGVzlIwEUmVh
bJSTlCmBlH2UKIwFbG93ZXKURz/wAAAAAAAAjAV1cHBlcpRHQAAAAAAAAACMA2xvZ5SIdWJoFIwH
SW50ZWdlcpSTlCmBlH2UKGgZSwFoGksIdWKMDnZvbGVyeS5fZXJyb3JzlIwUSW52YWxpZEFyZ3Vt
ZW50RXJyb3KUk5RoBYWUUpR9lIwEY29kZZSMEElOVkFMSURfQVJHVU1FTlSUc2J0lC4=
"""


def test_what_the_first_release_pickled_still_loads():
    result, real, integer, error = pickle.loads(base64.b64decode(PICKLED))
    assert (result.x, result.fval, result.front, result.objectives) == ({"a": 1}, 2.0, None, {})
    assert "done" in result._repr_html_()
    assert (real, integer) == (Real(1, 2, log=True), Integer(1, 8))
    assert isinstance(error, volery.InvalidArgumentError)
