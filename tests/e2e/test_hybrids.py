"""The hybrids through the stream, with a server that is killed under them."""

import pytest
import volery

HYBRIDS = ["fminsearch", "patternsearch", "fminunc", "fmincon"]
SWARM = {"seed": 1, "initial_swarm_span": 4, "max_stall_iterations": 3, "function_tolerance": 0.5}


def rosenbrock(x):
    return sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)


def interrupted_at(count, action):
    """The objective, which first takes the action when it is called for the `count`th time."""
    calls = iter(range(1, 10**9))

    def fun(x):
        if next(calls) == count:
            action()
        return rosenbrock(x)

    return fun


@pytest.mark.parametrize("hybrid", HYBRIDS)
def test_hybrid_resumes_exactly_after_a_kill(hybrid, start_server, tmp_path):
    server = start_server(store=tmp_path / "store.db")
    with volery.Client(server.address) as client:
        settings = SWARM | {"server": client, "hybrid_fcn": hybrid}
        calm = volery.particleswarm(rosenbrock, 3, **settings)
        midway = calm.funccount - calm.hybrid.funccount // 2
        fun = interrupted_at(midway, lambda: (server.kill(), server.start()))
        rough = volery.particleswarm(fun, 3, **settings)

        def history(result):
            return [(e.id, e.x.tolist(), e.fval) for e in client.evaluations(result.session)]

        assert calm.hybrid.funccount > 20
        assert (rough.fval, rough.hybrid) == (calm.fval, calm.hybrid)
        assert history(rough) == history(calm)
        assert client.get(rough.session).notices == ()


def test_stop_ends_a_hybrid_and_keeps_its_progress(server):
    with volery.Client(server.address) as client:
        swarm = volery.particleswarm(rosenbrock, 3, server=client, **SWARM)
        fun = interrupted_at(swarm.funccount + 40, lambda: client.stop("cut"))
        cut = volery.particleswarm(
            fun, 3, server=client, session="cut", hybrid_fcn="fmincon", **SWARM
        )
    assert (cut.exitflag, cut.hybrid.exitflag) == (-1, -1)
    assert 0 < cut.hybrid.funccount < 40
    assert cut.fval < swarm.fval


@pytest.mark.parametrize("update", ["synchronous", "asynchronous"])
def test_fmincon_refines_the_reals_of_a_constrained_mixed_space(update, server):
    result = volery.minimize(
        lambda p: -p["rate"] * 1000 + (p["count"] - 3) ** 2,
        {"rate": volery.Real(1e-6, 1, log=True), "count": volery.Integer(0, 9)},
        constraints=lambda p: p["rate"] - 1e-3,
        server=server.address,
        seed=1,
        update=update,
        max_stall_iterations=20,
        function_tolerance=0.01,
        hybrid_fcn="fmincon",
    )
    assert result.feasible
    assert result.hybrid.exitflag > 0
    assert result.x == {"rate": pytest.approx(1e-3, rel=1e-8), "count": 3}


def test_unfit_hybrid_is_refused_before_any_evaluation(server):
    with pytest.raises(ValueError, match="fminunc, which takes no bounds"):
        volery.particleswarm(pytest.fail, 2, 0, 1, server=server.address, hybrid_fcn="fminunc")
