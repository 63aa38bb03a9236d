"""Several objectives, several optima, noise, and what a run says about its problem."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor
from html.parser import HTMLParser

import numpy as np
import pytest
import volery

BOX = [(0, 1)] * 2
GOALS = {"cost": "min", "gain": "max"}
RUN = {"seed": 1, "swarm_size": 10, "max_iterations": 5}


def cost(x):
    return x[..., 0] + x[..., 1]


def gain(x):
    return np.sqrt(x[..., 0]) - x[..., 1]


def plain_front(history):
    pairs = {(e.fvals[0], -e.fvals[1]) for e in history if not math.isnan(e.fval)}
    best = (p for p in pairs if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in pairs))
    return sorted((first, -second) for first, second in best)


@pytest.mark.parametrize(
    ("fun", "settings"),
    [
        (lambda x: (cost(x), gain(x)), {}),
        (lambda x: {"gain": gain(x), "cost": cost(x)}, {}),
        (lambda x: np.stack([cost(x), gain(x)], axis=1), {"use_vectorized": True}),
        (lambda x: [cost(x), gain(x)], {"use_vectorized": True}),
        # Two rows of two values could be either way round.
        (lambda x: [cost(x), gain(x)], {"use_vectorized": True, "batch_size": 2}),
        (lambda x: [(cost(r), gain(r)) for r in x], {"use_vectorized": True, "batch_size": 2}),
    ],
    ids=["tuple", "dict", "matrix", "columns", "square columns", "square rows"],
)
def test_the_front_is_that_of_all_evaluations(client, fun, settings):
    result = volery.minimize(fun, BOX, objectives=GOALS, server=client, **RUN, **settings)
    history = list(client.evaluations(result.session))
    assert all(e.fvals == (cost(e.x), gain(e.x)) for e in [*history, *result.front, result])
    assert list(dict.fromkeys(e.fvals for e in result.front)) == plain_front(history)
    assert (result.fvals, result.objectives) == (result.front[0].fvals, GOALS)


def test_a_front_needs_no_server_and_shows_in_the_display(capsys):
    result = volery.minimize(lambda x: x * [1, -1] + x[0], BOX, objectives=2, display="iter", **RUN)
    assert result.front and list(result.objectives) == ["f1", "f2"]
    lines = capsys.readouterr().out.splitlines()
    assert any("Hypervolume" in line for line in lines)
    assert [line.split()[2] for line in lines if line.split()[:1] == ["5"]] == [
        str(len(result.front))
    ]


def test_several_objectives_pass_through_every_call(client):
    def fun(x):
        return (cost(x), gain(x)) if x[0] < 0.8 else 1 / 0 if x[1] < 0.5 else math.nan

    session = client.create(BOX, objectives=GOALS, known=[([0, 0], (0, 0))], **RUN)
    point = client.ask(session.id)
    client.tell(session.id, point.id, {"gain": gain(point.x), "cost": cost(point.x)})
    with ThreadPoolExecutor(2) as pool:
        result = volery.work(fun, session.id, server=client, executor=pool, on_error="skip")
    ids = [e.id for e in result.front]
    now = client.get(session)
    assert ids == [e.id for e in client.front(session)] == [e.id for e in now.result.front]
    assert (now.objectives, now.optim_values.front_size) == (GOALS, len(ids))
    frame = client.dataframe(session)
    assert sorted(frame.id[frame.front]) == sorted(ids)
    assert frame.gain.isna().sum() == now.failure_count > 0
    again = client.create(BOX, objectives=GOALS, known=frame)
    assert {e.fvals for e in client.front(again)} == {e.fvals for e in result.front}


@pytest.mark.parametrize(
    ("objectives", "returned", "words"),
    [
        (2, 1.0, r"must return 2 values \(f1, f2\), but returned shape \(\)"),
        (["a", "b"], [1, 2, 3], r"must return 2 values \(a, b\)"),
        (GOALS, {"cost": 1}, "a value for each of cost, gain"),
        (None, (1, 2), "must return one number"),
        (0, 0, "at least 1"),
        (["min", "max"], 0, "objectives must be names"),
        ({"a": "up", "b": "min"}, 0, "direction of objective 'a' must be one of min, max"),
    ],
)
def test_wrong_objectives_or_values_are_named(client, objectives, returned, words):
    with pytest.raises(volery.InvalidArgumentError, match=words):
        volery.minimize(lambda x: returned, BOX, objectives=objectives, server=client)


def test_optima_are_the_four_of_himmelblaus_function():
    def fun(p):
        return (p["a"] ** 2 + p["b"] - 11) ** 2 + (p["a"] + p["b"] ** 2 - 7) ** 2

    settings = {"algorithm": "auto", "optima": 4, "max_function_evaluations": 5000, "seed": 1}
    result = volery.minimize(fun, {"a": (-5, 5), "b": (-5, 5)}, **settings)
    found = sorted((round(o.x["a"], 1), round(o.x["b"], 1)) for o in result.optima)
    assert found == [(-3.8, -3.3), (-2.8, 3.1), (3, 2), (3.6, -1.8)]
    assert [o.fval for o in result.optima] == sorted(fun(o.x) for o in result.optima)


def test_a_noisy_result_has_a_standard_error(client):
    random = np.random.default_rng(1)
    means = {"steady": (1, 0.05), "lucky": (2, 1.5), "poor": (3, 0.05)}
    settings = {"server": client, "max_function_evaluations": 300, "seed": 1}
    space = {"k": volery.Categorical(list(means))}
    result = volery.minimize(lambda p: random.normal(*means[p["k"]]), space, noisy=True, **settings)
    assert result.x == {"k": "steady"}
    assert abs(result.fval - 1) < 4 * result.standard_error < 0.1
    assert volery.minimize(lambda p: 0, space, **settings).standard_error is None


def test_the_swarm_leaves_a_wall_unless_told_to_act_as_matlab_does():
    def end(**settings):
        return volery.particleswarm(lambda x: ((x - 1) ** 2).sum(), 2, lb=0, seed=1, **settings).x

    assert end() == pytest.approx([1, 1], abs=0.01)
    assert min(end(escape_dead_ends=False)) == 0


def test_a_swarm_with_a_small_budget_recommends_auto(capsys):
    result = volery.minimize(sum, BOX, max_function_evaluations=50)
    (notice,) = result.notices
    assert "auto" in notice
    assert capsys.readouterr().out.splitlines() == [notice, result.message]


def test_asynchronous_auto_keeps_a_pool_full_past_a_stuck_evaluation(client):
    full, release = threading.Barrier(4, timeout=60), threading.Event()
    waits = [lambda: [full.wait(), release.wait()], full.wait, full.wait, full.wait]
    calls = []

    def fun(x):
        calls.append(x)
        if len(calls) == 16:
            release.set()
        if waits:
            waits.pop(0)()
        return x @ x

    settings = {"algorithm": "auto", "update": "asynchronous", "max_function_evaluations": 20}
    with ThreadPoolExecutor(4) as pool:
        assert volery.minimize(fun, BOX, server=client, executor=pool, **settings).funccount == 20


def test_an_analysis_names_what_matters_and_a_bound_that_presses(client):
    space = {"idle": (0, 1), "slope": (0, 1)}
    result = volery.minimize(lambda p: -p["slope"], space, server=client, seed=1, max_iterations=4)
    analysis = client.analyze(result.session)
    assert list(analysis.importances) == ["slope", "idle"]
    assert analysis.importances["slope"] > 0.9
    assert any("slope" in hint for hint in analysis.hints)


class Page(HTMLParser):
    def __init__(self, record):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(record._repr_html_())

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.texts.append(data)


def test_a_notebook_shows_hostile_text_as_text(client):
    name, choice, goal, session = (f'"><img src=x onerror={i}>&amp;' for i in range(4))
    space = {name: volery.Categorical([choice]), "r": (0, 1)}
    settings = {"objectives": [goal, "b"], "session": session, "max_iterations": 20, "seed": 1}
    result = volery.minimize(lambda p: (p["r"], -p["r"]), space, server=client, **settings)
    page, analysis = Page(result), Page(client.analyze(session))
    assert "img" not in page.tags | analysis.tags
    assert {name, choice, goal, session, result.message} <= set(page.texts)
    assert f"Pareto front: 20 of {len(result.front):,}" in page.texts
    assert name in analysis.texts


def test_a_notebook_shows_any_result_briefly(client):
    settings = {"server": client, "max_function_evaluations": 2}
    assert "Best point: 20 of 500" in Page(volery.particleswarm(sum, 500, **settings)).texts
    assert "Best point" not in Page(volery.particleswarm(lambda x: math.nan, 2, **settings)).texts
