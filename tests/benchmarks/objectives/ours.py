"""Volery's core, in this process."""

import native
import numpy as np


def _box(lower, upper):
    return [native.Variable(low, high) for low, high in zip(lower, upper, strict=True)]


def run_box(algorithm, evaluate, lower, upper, objectives, budget, seed, **options):
    """`evaluate` maps a matrix of points to a matrix of values."""
    options |= {"seed": seed, "max_function_evaluations": budget}
    native.Solver(_box(lower, upper), algorithm, objectives, **options).run(evaluate)


def run_space(objective, space, budget, seed):
    """Two objectives, over a space of ranges."""
    variables = [
        native.Variable(r.low, r.high, "integer" if r.integer else "real", r.log)
        for r in space.values()
    ]
    native.Solver(variables, "auto", 2, seed=seed, max_function_evaluations=budget).run(
        lambda points: [objective(dict(zip(space, x, strict=True))) for x in points]
    )


def run_optima(evaluate, lower, upper, optima, budget, seed):
    """The points of the maxima, best first."""
    solver = native.Solver(
        _box(lower, upper), "auto", seed=seed, max_function_evaluations=budget, optima=optima
    )
    return solver.run(lambda points: np.negative(evaluate(points))).optima()[0]
