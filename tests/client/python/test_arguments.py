"""Spellings of options, and the errors for bad arguments."""

import math
import pickle

import numpy as np
import pytest
import volery

OURS = {
    "swarm_size": 7,
    "self_adjustment_weight": 1.1,
    "social_adjustment_weight": 1.2,
    "min_neighbors_fraction": 0.5,
    "max_iterations": 1000,
    "max_stall_iterations": 3,
    "max_stall_time": 99.0,
    "function_tolerance": 0.01,
    "inertia_range": [0.2, 0.9],
    "fun_val_check": True,
    "hybrid_fcn": "patternsearch",
}
CURRENT = {name.title().replace("_", ""): value for name, value in OURS.items()}
OLDER = {
    "SwarmSize": np.int64(7),
    "SelfAdjustment": 1.1,
    "SocialAdjustment": 1.2,
    "MinFractionNeighbors": 0.5,
    "MaxIter": 1e3,
    "StallIterLimit": 3,
    "StallTimeLimit": 99,
    "TolFun": 0.01,
    "InertiaRange": np.array([[0.2, 0.9]]),
    "FunValCheck": "on",
    "HybridFcn": ("patternsearch", {"TolMesh": 0.125, "MaxFunEvals": 50}),
    "Vectorized": "off",
    "OutputFcns": [],
    "InitialSwarm": [],
    "ObjectiveLimit": -math.inf,
}


@pytest.mark.parametrize("settings", [OURS, CURRENT, OLDER], ids=["ours", "current", "older"])
def test_every_spelling_reaches_the_server(client, sphere, settings):
    result = volery.particleswarm(sphere, 2, -1, 1, server=client, **settings)
    resolved = client.get(result.session).options
    assert {name: resolved[name] for name in OURS} == OURS
    if settings is OLDER:
        assert resolved["hybrid_options"]["mesh_tolerance"] == 0.125
        assert result.hybrid.funccount <= 50


def test_resolved_options_can_be_given_back(client, sphere):
    first = volery.particleswarm(sphere, 2, -1, 1, server=client, **OURS)
    again = volery.particleswarm(
        sphere, 2, -1, 1, server=client, **client.get(first.session).options
    )
    assert (again.fval, again.funccount) == (first.fval, first.funccount)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"swarmsiz": 5}, "'swarmsiz' is not an option. Did you mean 'swarm_size'"),
        ({"MaxItr": 5}, "Did you mean 'max_iterations'"),
        ({"MaxIter": 5, "max_iterations": 6}, "MaxIter and max_iterations are one setting"),
        ({"topology": "rign"}, "topology must be one of global, .* Did you mean 'ring'"),
        ({"hybrid_fcn": ("fmincon", {"TolZ": 1})}, "'TolZ' is not an option of a hybrid"),
        ({"display": "loud"}, "display must be one of"),
        ({"display_interval": 0}, "display_interval must be at least 1"),
        ({"plot_fcn": "pswplotbest"}, "Did you mean 'pswplotbestf'"),
        ({"output_fcn": 3}, "output_fcn must be callable"),
        ({"constraints": [abs, 3]}, "constraints must be callable"),
        ({"executor": 4}, "executor must be a concurrent.futures executor"),
        ({"on_error": "ignore"}, "on_error must be one of raise, skip"),
        ({"use_parallel": -1}, "use_parallel must be at least 0"),
        ({"maximize": "yes"}, "maximize must be True, False, 'on' or 'off'"),
        ({"seed": -1}, "seed must be at least 0, but is -1"),
        ({"swarm_size": 2.5}, "swarm_size must be a whole number"),
        ({"swarm_size": 10**12}, "swarm_size must be at most"),
        ({"max_time": "1h"}, "max_time must be a number"),
        ({"session": ""}, "session must be at least one character"),
        ({"initial_swarm_matrix": np.zeros((2, 3))}, r"2 columns, but its shape is \(2, 3\)"),
        ({"initial_swarm_matrix": [[1, 2], [3]]}, "in rows of one length"),
        ({"creation_fcn": lambda problem: None}, "creation_fcn's swarm must be real numbers"),
        ({"token": "x"}, "give token to that Client"),
        ({"lb": "low"}, "lb must be real numbers"),
        ({"nvars": 0}, "nvars must be at least 1"),
        # The server's own refusals.
        ({"lb": [1, 2, 3]}, "lb"),
        ({"ub": math.nan}, "(?i)nan"),
        ({"swarm_size": 1}, "swarm_size"),
        ({"inertia_range": [-1, 1]}, "inertia_range"),
        ({"algorithm": "bare_bones", "kappa": 0.5}, "kappa"),
        ({"lb": 0, "hybrid_fcn": "fminsearch"}, "fminsearch"),
    ],
)
def test_a_bad_argument_is_named_before_any_evaluation(client, sphere, settings, words):
    with pytest.raises(ValueError, match=words) as caught:
        volery.particleswarm(sphere, **{"nvars": 2, "server": client, **settings})
    assert isinstance(caught.value, volery.VoleryError)
    assert sphere.points == []


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: volery.minimize(abs, []), "at least one variable"),
        (lambda: volery.minimize(abs, (0, 1)), r"space\[0\] must be \(lower, upper\)"),
        (lambda: volery.minimize(abs, {"k": ["a", "b"]}), "k must be .* Categorical"),
        (lambda: volery.minimize(abs, {"k": (0, "b")}), "k: the upper bound must be a number"),
        (lambda: volery.minimize(abs, {1: (0, 1)}), "name must be a string"),
        (lambda: volery.minimize(None, [(0, 1)]), "fun must be callable"),
        (lambda: volery.Integer(0, 1.5), "whole number"),
        (lambda: volery.Categorical("abc"), "a list or a tuple"),
        (lambda: volery.Categorical({"a", "b"}), "a list or a tuple"),
        (lambda: volery.Categorical([]), "at least one"),
        (lambda: volery.work(abs, "s"), "set server= or VOLERY_SERVER"),
        (lambda: volery.work(abs, "s", seed=1), "'seed' is not a setting of a worker"),
        (lambda: volery.Client("localhost"), "HOST:PORT"),
        (lambda: volery.Client("localhost:1", store="a.db"), "store is for a private server"),
        (lambda: volery.Client("localhost:1", tls_ca="missing.pem"), "can't read tls_ca"),
        (lambda: volery.Client("localhost:1", tls_ca=__file__), "PEM"),
        (lambda: volery.Client("localhost:1", token="a\nb"), "printable ASCII"),
    ],
)
def test_bad_spaces_and_connections_are_refused(make, words):
    with pytest.raises(volery.InvalidArgumentError, match=words):
        make()


def test_a_problem_past_the_limits_is_refused_by_name(client, sphere):
    with pytest.raises(volery.VoleryError, match=r"max.variables") as caught:
        volery.particleswarm(sphere, 10**9, -1, 1, server=client)
    assert caught.value.code == "RESOURCE_EXHAUSTED"


def test_errors_cross_processes():
    error = pickle.loads(pickle.dumps(volery.VoleryError("gone", "NOT_FOUND")))
    assert (str(error), error.code) == ("gone", "NOT_FOUND")
