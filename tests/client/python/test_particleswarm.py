"""MATLAB's particleswarm through the stream: results, exit flags, callbacks and displays."""

import itertools
import math
import re
import subprocess
import sys

import numpy as np
import pytest
import volery

ENDLESS = {"max_iterations": math.inf, "function_tolerance": 0}


def test_finds_the_published_minimum_with_a_private_server(capsys):
    result = volery.particleswarm(
        lambda x: x[0] * np.exp(-(x @ x)), 2, [-10, -15], [15, 20], seed=1
    )
    assert result.x == pytest.approx([-0.7071, 0], abs=2e-3)
    assert (result.exitflag, result.feasible, result.hybrid, result.seed) == (1, True, None, 1)
    assert result.funccount == 20 * (result.iterations + 1)
    assert capsys.readouterr().out == result.message + "\n"


def test_sphere_matches_the_reference_model_over_many_seeds(client):
    runs = [
        volery.particleswarm(
            lambda x: (x**2).sum(axis=1), 10, -5, 5, server=client, seed=seed, use_vectorized=True
        )
        for seed in range(15)
    ]
    assert 88 <= np.median([run.iterations for run in runs]) <= 104
    assert 1e-9 < np.median([run.fval for run in runs]) < 4e-8


def test_the_way_of_evaluating_does_not_change_the_points(client, sphere):
    for settings in ({}, {"use_vectorized": True}, {"batch_size": 3}, {"output_fcn": print}):
        volery.particleswarm(sphere, 3, -5, 5, server=client, seed=0, max_iterations=9, **settings)
    first, *others = np.reshape(sphere.points, (4, 300, 3)).tolist()
    assert others == [first] * 3


def test_one_seed_gives_the_points_that_cpp_gets(server, client):
    command = "volery run --function sphere --nvars 3 --lb=-5 --ub=5 --seed 7 --session cpp"
    subprocess.run([*command.split(), "--server", server.address], check=True)
    seen = []
    volery.particleswarm(
        lambda x: seen.append(x.tolist()) or x[0] * x[0] + x[1] * x[1] + x[2] * x[2],
        3,
        -5,
        5,
        server=client,
        seed=7,
    )
    assert seen == [evaluation.x.tolist() for evaluation in client.evaluations("cpp")]


def test_the_reported_seed_repeats_the_run(client, sphere):
    first = volery.particleswarm(sphere, 2, server=client, max_iterations=5)
    again = volery.particleswarm(sphere, 2, server=client, max_iterations=5, seed=first.seed)
    assert again.x.tolist() == first.x.tolist()


@pytest.mark.parametrize(
    ("settings", "exitflag"),
    [
        ({}, 1),
        ({"max_iterations": 3}, 0),
        ({"max_function_evaluations": 33}, 0),
        ({"output_fcn": lambda values, state: True}, -1),
        ({"objective_limit": 0.5}, -3),
        ({"max_stall_time": 0.02, **ENDLESS}, -4),
        ({"max_time": 0.02, **ENDLESS}, -5),
    ],
)
def test_every_exit_flag_comes_with_the_best_pair(client, sphere, settings, exitflag):
    result = volery.particleswarm(sphere, 2, 0, 5, server=client, seed=1, **settings)
    assert result.exitflag == exitflag
    counted = sphere.values[: result.funccount]
    assert result.fval == min(counted)
    assert result.x.tolist() == sphere.points[np.argmin(counted)]
    if exitflag > -4:
        assert result.funccount == len(sphere.values)
    assert result.funccount == settings.get("max_function_evaluations", result.funccount)


def test_inconsistent_bounds_evaluate_nothing(client, sphere):
    result = volery.particleswarm(sphere, 2, [0, 3], [1, 2], server=client)
    assert (result.exitflag, result.x, result.feasible, sphere.points) == (-2, None, False, [])
    assert "x2" in result.message


def test_maximize_reports_the_objectives_own_values(client, sphere):
    result = volery.particleswarm(sphere, 2, -1, 3, server=client, seed=1, maximize=True)
    assert (result.fval, result.x.tolist()) == (18, [3, 3])


@pytest.mark.parametrize("weight", [1.49, 1e300])
def test_points_are_finite_and_inside_any_bounds(client, weight):
    lb = [-sys.float_info.max, 0, 1, 2, -math.inf, None, 5]
    ub = [sys.float_info.max, 5e-324, np.nextafter(1, 2), 2, math.inf, -1e308, None]
    seen = []
    volery.particleswarm(
        lambda x: seen.append(x) or -abs(x).max(),
        7,
        lb,
        ub,
        server=client,
        seed=1,
        max_iterations=30,
        social_adjustment_weight=weight,
    )
    assert np.isfinite(seen).all()
    assert not (np.array(seen) < np.array(lb, float)).any()
    assert not (np.array(seen) > np.array(ub, float)).any()


@pytest.mark.parametrize("halt_at", [0, 4])
def test_a_halt_costs_no_evaluation_of_the_next_iteration(client, sphere, halt_at):
    calls = []
    outputs = [
        lambda values, state: values.iteration == halt_at,
        lambda values, state: calls.append((state, values.iteration)),
    ]
    result = volery.particleswarm(sphere, 2, -5, 5, server=client, output_fcn=outputs)
    assert (result.exitflag, result.iterations) == (-1, halt_at)
    assert len(sphere.points) == result.funccount == 20 * (halt_at + 1)
    assert calls == [("init", 0), *(("iter", k + 1) for k in range(halt_at)), ("done", halt_at)]


def test_optim_values_agree_with_what_was_evaluated(client, sphere):
    seen = []
    volery.particleswarm(
        sphere, 2, -5, 5, server=client, seed=2, output_fcn=lambda values, _: seen.append(values)
    )
    assert len(seen) > 20
    stall, best = 0, math.inf
    for k, values in enumerate(seen[:-1]):
        fvals = sphere.values[20 * k : 20 * (k + 1)]
        stall, best = (0, min(fvals)) if min(fvals) < best else (stall + 1, best)
        assert (values.iteration, values.funccount) == (k, 20 * (k + 1))
        assert (values.bestfval, values.stalliterations) == (best, stall)
        assert values.bestx.tolist() == sphere.points[sphere.values.index(best)]
        assert values.meanfval == pytest.approx(np.mean(fvals))
        assert values.swarm.tolist() == sphere.points[20 * k : 20 * (k + 1)]
        assert values.swarmfvals.tolist() == fvals


def test_a_swarm_over_4_mib_goes_both_ways(client):
    start = np.random.default_rng(1).uniform(-1, 1, (300, 2000))
    seen = []
    volery.particleswarm(
        lambda x: x[:, 0],
        2000,
        server=client,
        swarm_size=300,
        initial_swarm_matrix=start,
        use_vectorized=True,
        max_iterations=1,
        output_fcn=lambda values, _: seen.append(values),
    )
    assert np.array_equal(seen[0].swarm, start)
    assert [np.array_equal(v.swarmfvals, v.swarm[:, 0]) for v in seen] == [True] * 3


def test_creation_fcn_gets_the_resolved_problem_and_makes_the_first_swarm(client, sphere):
    def diagonal(problem):
        assert problem.options.SwarmSize == problem.options["swarm_size"] == 30
        assert problem.nvars == 3
        return np.linspace(problem.lb, problem.ub, problem.options.swarm_size)

    volery.particleswarm(sphere, 3, -1, [1, 2, 3], server=client, CreationFcn=diagonal, MaxIter=1)
    assert sphere.points[:30] == np.linspace([-1] * 3, [1, 2, 3], 30).tolist()
    assert len(client.list()) == 1


def test_creation_fcn_gets_a_swarm_size_with_auto(client, sphere):
    def diagonal(problem):
        return np.linspace(problem.lb, problem.ub, problem.options.swarm_size)

    settings = {"algorithm": "auto", "max_function_evaluations": 300, "seed": 1}
    volery.particleswarm(sphere, 3, -1, 2, server=client, creation_fcn=diagonal, **settings)
    assert np.allclose(sphere.points[:30], np.linspace([-1] * 3, [2] * 3, 30))


def test_starting_points_are_cut_to_the_bounds_with_a_notice(client, sphere, capsys):
    result = volery.particleswarm(sphere, 2, -1, 1, server=client, InitialSwarm=[9, 0], MaxIter=1)
    assert sphere.points[0] == [1, 0]
    assert client.get(result.session).notices[0] in capsys.readouterr().out


def test_iterative_display_has_matlabs_columns(client, sphere, capsys):
    result = volery.particleswarm(
        sphere, 2, -5, 5, server=client, Display="iter", DisplayInterval=2, MaxIterations=5
    )
    lines = capsys.readouterr().out.strip().splitlines()
    assert lines[1].split() == ["Iteration", "f-count", "f(x)", "f(x)", "Iterations"]
    rows = [[float(cell) for cell in line.split()] for line in lines[2:-1]]
    assert [row[:2] for row in rows] == [[0, 20], [2, 60], [4, 100]]
    assert rows[2][2] == pytest.approx(min(sphere.values[:100]), rel=1e-3)
    assert lines[-1] == result.message


@pytest.mark.parametrize("display", ["off", "none"])
def test_display_can_be_silent(sphere, capfd, display):
    volery.particleswarm(sphere, 2, display=display, max_iterations=2)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("terminal", [False, True])
def test_the_progress_bar_redraws_only_on_a_terminal(client, sphere, capsys, monkeypatch, terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    result = volery.particleswarm(sphere, 2, server=client, display="progress", max_iterations=9)
    shown = capsys.readouterr().err
    assert re.search(rf"100% \[#+\]  best {re.escape(format(result.fval, '.6g'))}", shown)
    assert ("\r" in shown) == terminal


class TestPlots:
    @pytest.fixture
    def pyplot(self):
        from matplotlib import pyplot

        pyplot.switch_backend("agg")
        yield pyplot
        pyplot.close("all")

    def test_each_function_has_its_own_axes(self, client, sphere, pyplot):
        def swarm(values, state):
            pyplot.plot(*values.swarm.T, ".")
            return values.iteration == 3

        result = volery.particleswarm(sphere, 2, server=client, plot_fcn=["pswplotbestf", swarm])
        best, own = pyplot.gcf().axes
        assert result.exitflag == -1
        assert list(best.lines[0].get_ydata()) == [min(sphere.values[:n]) for n in (20, 40, 60, 80)]
        assert own.lines[0].get_xydata().tolist() == sphere.points[:20]

    def test_the_stop_button_halts(self, client, sphere, pyplot, monkeypatch):
        from matplotlib.backend_bases import MouseEvent
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        def click_stop(values, state):
            if (values.iteration, state) == (2, "iter"):
                figure = pyplot.gcf()
                spot = figure.axes[1].transAxes.transform((0.5, 0.5))
                for name in ("button_press_event", "button_release_event"):
                    figure.canvas.callbacks.process(name, MouseEvent(name, figure.canvas, *spot, 1))

        pyplot.close(pyplot.figure())
        monkeypatch.setattr(FigureCanvasAgg, "required_interactive_framework", "headless")
        monkeypatch.setattr(Figure, "show", lambda _: None)
        result = volery.particleswarm(sphere, 2, server=client, plot_fcn=click_stop)
        assert (result.exitflag, result.iterations) == (-1, 2)

    def test_closing_the_figure_leaves_the_run_going(self, client, sphere, pyplot):
        result = volery.particleswarm(
            sphere,
            2,
            server=client,
            plot_fcn="pswplotbestf",
            output_fcn=lambda *_: pyplot.close("all"),
            max_iterations=4,
        )
        assert (result.iterations, pyplot.get_fignums()) == (4, [])


class TestObjectiveValues:
    @pytest.mark.parametrize("vectorized", [False, True])
    @pytest.mark.parametrize("bad", [math.nan, math.inf, 1j])
    def test_bad_values_are_never_the_best(self, client, bad, vectorized):
        def fun(x):
            return np.where(x[..., 0] < 1, bad, (x**2).sum(axis=-1))

        settings = {"server": client, "seed": 1, "use_vectorized": vectorized}
        assert volery.particleswarm(fun, 2, -5, 5, **settings).fval == pytest.approx(1, abs=0.01)
        with pytest.raises(volery.VoleryError, match="fun_val_check"):
            volery.particleswarm(fun, 2, -5, 5, FunValCheck="on", **settings)

    def test_a_run_with_no_usable_value_ends_without_a_point(self, client):
        result = volery.particleswarm(lambda x: math.nan, 2, server=client)
        assert (result.exitflag, result.x, result.feasible) == (0, None, False)
        assert math.isnan(result.fval)

    def test_numbers_of_any_type_are_values(self, client):
        from decimal import Decimal
        from fractions import Fraction

        forms = [2, np.float32(2), np.array([[2.0]]), [2], Decimal(2), Fraction(2), 2 + 0j, True]
        values = itertools.cycle([*forms, np.ma.masked, 10**30])
        result = volery.particleswarm(lambda x: next(values), 1, server=client, MaxFunEvals=10)
        recorded = [evaluation.fval for evaluation in client.evaluations(result.session)]
        np.testing.assert_equal(recorded, [2] * 7 + [1, math.nan, 1e30])

    @pytest.mark.parametrize(
        ("fun", "vectorized", "words"),
        [
            (lambda x: None, False, "must return numbers, but returned None"),
            (lambda x: "1.5", False, "must return numbers, but returned '1.5'"),
            (lambda x: x, False, r"one number, but returned shape \(2,\)"),
            (lambda x: x.sum(), True, r"20 values, one a row, but returned shape \(\)"),
            (lambda x: x.sum(axis=0), True, r"20 values, one a row, but returned shape \(2,\)"),
            (lambda x: [None] * len(x), True, "must return numbers"),
        ],
    )
    def test_other_returns_are_named(self, client, fun, vectorized, words):
        with pytest.raises(volery.InvalidArgumentError, match=words):
            volery.particleswarm(fun, 2, server=client, use_vectorized=vectorized)

    @pytest.mark.parametrize("vectorized", [False, True])
    def test_functions_may_change_and_keep_their_argument(self, client, vectorized):
        kept = []

        def fun(x):
            kept.append(x)
            x += 100
            return x[..., 0]

        result = volery.particleswarm(
            fun,
            2,
            0,
            1,
            server=client,
            constraints=lambda x: x[..., 1] - 2,
            use_vectorized=vectorized,
            max_iterations=3,
        )
        history = np.array([evaluation.x for evaluation in client.evaluations(result.session)])
        assert result.feasible
        assert np.array_equal(np.vstack(kept), history + 100)

    def test_skipped_errors_fail_the_same_points_however_they_are_batched(self, client):
        def fun(x):
            if (x[..., 0] < 0).any():
                raise ArithmeticError("negative \udc80" + "!" * 10_000)
            return x[..., 0]

        histories = []
        for vectorized in (False, True):
            result = volery.particleswarm(
                fun, 1, -1, 1, server=client, seed=1, on_error="skip", use_vectorized=vectorized
            )
            histories.append([(e.x[0], e.failure) for e in client.evaluations(result.session)])
        assert histories[0] == histories[1]
        assert all((x < 0) == bool(failure) for x, failure in histories[0])
        assert next(f for _, f in histories[0] if f).startswith("ArithmeticError: negative")
