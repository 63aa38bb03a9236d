"""docs/matlab.md, held against the product."""

import re

import numpy as np
import pytest
import volery
from support.server import ROOT

PAGE = (ROOT / "docs/matlab.md").read_text()
TABLE = PAGE[PAGE.index("## Options") : PAGE.index("## Exit flags")]
ROWS = re.findall(r"^\| `(\w+)`(?: \(`(\w+)`\))? \| `(\w+)` \|", TABLE, re.MULTILINE)

# For each option, a value that changes what `observe` sees.
VALUES = {
    "creation_fcn": lambda problem: [problem.ub],
    "display": "iter",
    "display_interval": 4,
    "function_tolerance": 0.5,
    "fun_val_check": "on",
    "hybrid_fcn": ("fmincon", {"MaxIterations": 2}),
    "inertia_range": [0.3, 0.6],
    "initial_swarm_matrix": [[1, 1]],
    "initial_swarm_span": 0.5,
    "max_iterations": 2,
    "max_stall_iterations": 3,
    "max_stall_time": 1e6,
    "max_time": 1e6,
    "min_neighbors_fraction": 1,
    "objective_limit": 1,
    "output_fcn": [lambda values, state: values.iteration == 2],
    "plot_fcn": lambda values, state: values.iteration == 3,
    "self_adjustment_weight": 1,
    "social_adjustment_weight": 1,
    "swarm_size": 7,
    "use_parallel": 1,
    "use_vectorized": True,
}


@pytest.fixture
def client(server, monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "Agg")
    with volery.Client(server.address) as client:
        yield client


def test_every_spelling_of_every_option_has_its_effect(client, capsys):
    assert [ours for *_, ours in ROWS] == list(VALUES)

    def observe(settings):
        ranks = set()

        def fun(x):
            ranks.add(x.ndim)
            return (x**2).sum(axis=-1)

        r = volery.particleswarm(fun, 2, -5, 5, seed=1, server=client, **settings)
        return r.fval, r.funccount, ranks, client.get(r.session).options, capsys.readouterr().out

    for matlab, older, ours in ROWS:
        base = {"display": "iter"} if ours == "display_interval" else {}
        expected = observe(base | {ours: VALUES[ours]})
        assert expected != observe(base), ours
        for name in filter(None, (matlab, older)):
            assert observe(base | {name: VALUES[ours]}) == expected, name


def test_calls_take_the_forms_shown(client):
    problem = {"fun": lambda x: x @ x, "nvars": 2, "lb": [], "ub": None, "server": client}
    seen = []
    r = volery.particleswarm(**problem, OutputFcn=lambda *call: seen.append(call))
    assert r.hybrid is None
    assert [state for _, state in seen] == ["init", *["iter"] * r.iterations, "done"]
    last = seen[-1][0]
    assert last.swarmfvals.tolist() == [x @ x for x in last.swarm]
    assert volery.particleswarm(**problem, seed=r.seed).fval == r.fval


def test_differences_are_as_listed(client):
    def run(fun, **settings):
        return volery.particleswarm(fun, 2, server=client, **settings)

    for escapes, iterations in ((False, 20), (True, 100)):
        nothing = run(lambda x: np.nan, escape_dead_ends=escapes)
        assert (nothing.x, nothing.exitflag, nothing.iterations) == (None, 0, iterations)
    assert run(lambda x: 1j).x is None
    with pytest.raises(volery.VoleryError):
        run(lambda x: 1j, FunValCheck="on")
    with pytest.raises(ValueError, match="Algorithm"):
        run(sum, HybridFcn=("fminunc", {"Algorithm": "quasi-newton"}))
    with pytest.raises(ValueError, match="swarm_size"):
        run(sum, SwarmSise=10)
