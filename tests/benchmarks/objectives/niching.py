"""Several optima: the CEC 2013 niching suite of Li, Engelbrecht and Epitropakis."""

import ioh
import numpy as np

ACCURACY = 1e-4
DIMENSIONS = (1, 1, 1, 2, 2, 2, 2, 3, 3, 2, 2, 2, 2, 3, 3, 5, 5, 10, 10, 20)
THOUSANDS = (50,) * 5 + (200, 200, 400, 400) + (200,) * 4 + (400,) * 7  # Of evaluations.


def peak_ratio(solver, function, seed):
    """The share of the global optima that the result holds, when it may hold as many as exist."""
    from ours import run_optima

    problem = ioh.get_problem(
        1100 + function, 1, DIMENSIONS[function - 1], ioh.ProblemClass.CEC2013
    )
    budget = 1_000 * THOUSANDS[function - 1]
    lower, upper = problem.bounds.lb, problem.bounds.ub
    optima = run_optima(lambda x: problem(x.tolist()), lower, upper, problem.n_optima, budget, seed)
    assert problem.state.evaluations <= budget

    # The suite's rule: best first, a point counts unless a better one is within its radius.
    peaks = []
    for x in optima:
        if all(np.linalg.norm(x - peak) > problem.rho for peak in peaks):
            peaks.append(x)
    return sum(problem.optimum.y - problem(x) <= ACCURACY for x in peaks) / problem.n_optima
