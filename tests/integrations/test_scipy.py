"""`scipy.optimize.minimize` with our method, checked against SciPy's own methods."""

import numpy as np
import pytest
import volery
from scipy import optimize
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint


def minimize(fun, x0, maxfev=2000, options=(), **arguments):
    options = {"seed": 1, "maxfev": maxfev, **dict(options)}
    method = volery.integrations.scipy.method
    return optimize.minimize(fun, x0, method=method, options=options, **arguments)


def distance(x, center=(1, 2.5)):
    return np.sum((x - center) ** 2, axis=-1)


@pytest.mark.parametrize(
    "bounds", [None, [(-3, 3), (None, 2)], Bounds(-3, 2), Bounds([-3, 0], [0.5, np.inf])]
)
def test_args_and_bounds(bounds, capsys):
    seen = []

    def fun(x, center):
        seen.append(x.tolist())
        return distance(x, center)

    arguments = {"args": ([1.5, 2.5],), "bounds": bounds}
    ours = minimize(fun, [0.25, 1], **arguments)
    assert (ours.success, ours.status, ours.nfev, seen[0]) == (True, 0, len(seen), [0.25, 1])
    theirs = optimize.minimize(fun, [0.25, 1], method="L-BFGS-B", **arguments)
    assert isinstance(ours, optimize.OptimizeResult)
    assert ours.x == pytest.approx(theirs.x, abs=1e-4)
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize("vectorized", [False, True])
@pytest.mark.parametrize(
    "constraints",
    [
        {"type": "ineq", "fun": lambda x, most: most - x.sum(), "args": (2,)},
        [{"type": "eq", "fun": lambda x: x[0] - 2 * x[1]}],
        LinearConstraint([[1, 1], [1, -1]], [-np.inf, 0], [1, 0]),
        [NonlinearConstraint(lambda x: x @ x, 0.5, 1), LinearConstraint([1, 0], lb=0.6)],
    ],
)
def test_constraints(constraints, vectorized):
    arguments = {"bounds": [(-3, 3)] * 2, "constraints": constraints}
    ours = minimize(distance, [0, 0], 600, {"use_vectorized": vectorized}, **arguments)
    theirs = optimize.minimize(distance, [1, 1], method="SLSQP", **arguments)
    assert (ours.success, ours.constr_violation) == (True, 0)
    assert ours.x == pytest.approx(theirs.x, abs=5e-3)


def test_an_infeasible_problem_is_no_success():
    never = {"type": "ineq", "fun": lambda x: -1 - x @ x}
    result = minimize(distance, [0, 0], 100, bounds=[(-3, 3)] * 2, constraints=never)
    assert (result.success, result.status, result.constr_violation) == (False, 1, 1)


def test_both_kinds_of_callback():
    points, results = [], []

    def stop_at_the_third(intermediate_result):
        results.append(intermediate_result)
        if len(results) == 3:
            raise StopIteration

    swarm = {"algorithm": "adaptive", "maxiter": 5}
    whole = minimize(distance, [0, 0], options=swarm, callback=points.append)
    assert (len(points), whole.nit, whole.success) == (5, 5, False)
    stopped = minimize(distance, [0, 0], options=swarm, callback=stop_at_the_third)
    assert (stopped.status, stopped.nit, stopped.fun) == (99, 3, results[-1].fun)
    assert np.array_equal([result.x for result in results], points[:3])


def test_gradients_are_tolerated_and_mistakes_are_named():
    result = minimize(lambda x: (x @ x, 2 * x), 3, 200, jac=True, bounds=[(1, 5)])
    assert (result.x.tolist(), result.fun) == ([1], 1)
    with pytest.warns(optimize.OptimizeWarning, match="tol"):
        minimize(distance, [0, 0], 10, tol=1e-3)
    with pytest.raises(ValueError, match="a constraint"):
        minimize(distance, [0, 0], constraints={"type": "less", "fun": sum})
    with pytest.raises(ValueError, match="xatol"):
        minimize(distance, [0, 0], options={"xatol": 1})
