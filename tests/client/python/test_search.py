"""Every algorithm, hybrid, kind of variable and kind of constraint, through the stream."""

import itertools
import math

import numpy as np
import pytest
import volery

SWARMS = ["adaptive", "original", "inertia", "constriction", "bare_bones", "fully_informed"]
CHOICES = ["rbf", 3, 2.5, True, None, (64, 32)]
MIXED = {
    "lr": volery.Real(1e-5, 0.1, log=True),
    "shift": (-1, 1),
    "depth": volery.Integer(1, 8),
    "kind": volery.Categorical(CHOICES),
    "bias": volery.Binary(),
}


def mixed_loss(p):
    misses = (p["kind"] is not None) + (not p["bias"]) + abs(p["depth"] - 8)
    return misses + (math.log10(p["lr"]) + 3) ** 2 + p["shift"] ** 2


def rosenbrock(x):
    return (100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2).sum(axis=1)


@pytest.mark.parametrize(
    "settings",
    [
        *({"algorithm": a, "update": u} for a in SWARMS for u in ("synchronous", "asynchronous")),
        *({"algorithm": "inertia", "topology": t} for t in ("ring", "von_neumann", "random")),
        *({"algorithm": "constriction", "boundary": b} for b in ("reflect", "fly")),
        {"algorithm": "inertia", "max_velocity": 1, "initial_velocity": "zero"},
        {"algorithm": "fully_informed", "neighbor_weights": "fitness"},
        {"algorithm": "auto"},
    ],
    ids=lambda settings: "-".join(map(str, settings.values())),
)
def test_every_algorithm_beats_random_search(client, sphere, settings):
    result = volery.minimize(
        sphere,
        [(-3, 7)] * 4,
        server=client,
        seed=1,
        use_vectorized=True,
        max_function_evaluations=3000,
        **settings,
    )
    assert result.fval == min(sphere.values) < 0.2  # Random search has a median of 0.7.
    assert np.min(sphere.points) >= -3 and np.max(sphere.points) <= 7
    resolved = client.get(result.session).options
    assert all(resolved[name] in (value, [value]) for name, value in settings.items())


def test_binary_swarm_solves_a_knapsack(client):
    weights, worth = np.random.default_rng(1).integers(1, 30, (2, 12))
    packs = np.array(list(itertools.product([0, 1], repeat=12)))
    result = volery.minimize(
        lambda x: x @ worth,
        [volery.Binary()] * 12,
        constraints=lambda x: x @ weights - 80,
        server=client,
        algorithm="binary",
        maximize=True,
        use_vectorized=True,
        seed=1,
    )
    assert result.fval == (packs @ worth)[packs @ weights <= 80].max()
    assert result.x.dtype == np.int64


@pytest.mark.parametrize("hybrid", ["fminsearch", "patternsearch", "fminunc", "fmincon"])
def test_every_hybrid_improves_a_stalled_swarm(client, hybrid):
    states = []
    settings = {"server": client, "seed": 1, "use_vectorized": True, "initial_swarm_span": 4}
    settings |= {"max_stall_iterations": 5, "function_tolerance": 0.5}
    stalled = volery.particleswarm(rosenbrock, 6, **settings)
    refined = volery.particleswarm(
        rosenbrock, 6, hybrid_fcn=hybrid, output_fcn=lambda _, s: states.append(s), **settings
    )
    assert refined.fval < 0.8 * stalled.fval
    assert refined.funccount == stalled.funccount + refined.hybrid.funccount
    assert refined.hybrid.message
    assert states == ["init", *["iter"] * stalled.iterations, "done"]


@pytest.mark.parametrize("remote", [False, True])
def test_values_have_the_types_that_the_user_gave(client, remote):
    seen = []

    def fun(point):
        seen.append(point)
        return mixed_loss(point)

    if remote:
        result = volery.work(fun, client.create(MIXED, seed=1), server=client, batch_size=0)
    else:
        result = volery.minimize(fun, MIXED, server=client, seed=1)
    assert {(type(p["kind"]), p["kind"]) for p in seen} == {(type(c), c) for c in CHOICES}
    types = {tuple(type(p[name]) for name in ("lr", "shift", "depth", "bias")) for p in seen}
    assert types == {(float, float, int, bool)}
    near = {"lr": pytest.approx(1e-3, rel=0.05), "shift": pytest.approx(0, abs=0.05)}
    assert result.x == {**near, "depth": 8, "kind": None, "bias": True}
    assert [evaluation.x for evaluation in client.evaluations(result.session)] == seen


def test_a_vectorized_objective_gets_a_column_for_each_name(client):
    def fun(columns):
        assert [column.dtype.kind for column in columns.values()] == list("ffiOb")
        rows = zip(*columns.values(), strict=True)
        return [mixed_loss(dict(zip(columns, row, strict=True))) for row in rows]

    settings = {"server": client, "seed": 1, "max_iterations": 5}
    result = volery.minimize(fun, MIXED, use_vectorized=True, **settings)
    assert result.x == volery.minimize(mixed_loss, MIXED, **settings).x


def test_starting_points_are_given_as_the_objective_gets_them(client):
    point = {"lr": 0.001, "shift": 0.0, "depth": 8, "kind": (64, 32), "bias": True}
    swarms = []
    volery.minimize(
        mixed_loss,
        MIXED,
        server=client,
        initial_swarm_matrix=[point, [0.001, 0.0, 8, True, False]],
        output_fcn=lambda values, _: swarms.append(values.swarm) or True,
    )
    assert swarms[0][:2] == [point, {**point, "kind": True, "bias": False}]


def test_choices_may_be_any_objects(client):
    def make_space():
        return {"f": volery.Categorical([lambda: 2, lambda: 1, object, {"a": [1]}])}

    def fun(point):
        return point["f"]() if point["f"] in space["f"].choices[:2] else 3

    session = client.create(make_space(), session="objects")
    space = make_space()
    with pytest.raises(volery.InvalidArgumentError, match="space="):
        volery.work(fun, session, server=client)
    with pytest.raises(volery.InvalidArgumentError, match="space differs"):
        volery.work(fun, session, server=client, space={"f": volery.Binary()})
    assert volery.work(fun, session, server=client, space=space).x["f"] is space["f"].choices[1]
    assert volery.minimize(fun, space, server=client, session="objects").fval == 1


@pytest.mark.parametrize("noisy", [False, True])
def test_a_discrete_point_is_paid_for_once_unless_noisy(client, noisy):
    seen = []
    space = [volery.Integer(-1, 1), volery.Categorical(["a", "b"])]
    result = volery.minimize(
        lambda x: seen.append(tuple(x)) or x[0] + (x[1] == "a"), space, server=client, noisy=noisy
    )
    assert result.x.tolist() == [-1, "b"]
    assert (len(seen) > len(set(seen))) == noisy


def _radius(x):
    return x[..., 0] ** 2 + x[..., 1] ** 2 - 1


def _right(x):
    return -x[..., 0] - 0.6


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(
    "constraints",
    [
        [_radius, _right],
        lambda x: [_radius(x), _right(x)],
        lambda x: np.stack([_radius(x), _right(x)], axis=-1),
    ],
    ids=["functions", "list", "array"],
)
def test_constraints_come_in_any_form(client, constraints, vectorized):
    result = volery.minimize(
        lambda x: x.sum(axis=-1),
        [(-2, 2)] * 2,
        constraints=constraints,
        server=client,
        seed=1,
        use_vectorized=vectorized,
        max_iterations=50,
    )
    assert result.feasible
    assert result.x == pytest.approx([-0.6, -0.8], abs=0.02)
    first = next(client.evaluations(result.session))
    assert first.constraints == pytest.approx((_radius(first.x), _right(first.x)))


def test_equalities_hold_within_their_tolerance(client, sphere):
    result = volery.particleswarm(
        sphere,
        2,
        -2,
        2,
        equalities=lambda x: x.sum() - 1,
        equality_tolerance=1e-3,
        max_stall_iterations=10,
        hybrid_fcn="fmincon",
        server=client,
        seed=1,
    )
    assert result.feasible
    assert result.x == pytest.approx([0.5, 0.5], abs=2e-3)


def test_with_no_feasible_point_the_least_violating_is_returned(client, sphere):
    result = volery.particleswarm(sphere, 1, 0, 1, constraints=lambda x: 3 - x, server=client)
    assert (result.feasible, result.x.tolist(), result.violation) == (False, [1], 2)


def test_a_changing_number_of_constraints_is_an_error(client, sphere):
    widths = itertools.cycle([1, 2])
    with pytest.raises(volery.InvalidArgumentError, match="constraints"):
        volery.particleswarm(sphere, 2, constraints=lambda x: x[: next(widths)], server=client)
