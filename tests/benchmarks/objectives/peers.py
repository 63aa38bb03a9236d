"""The other libraries' methods, with their default settings."""

import numpy as np
from pymoo.algorithms.moo.moead import MOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.util.ref_dirs import get_reference_directions


def _moead(objectives):
    """About as many directions as the others have individuals."""
    partitions = {2: 99, 3: 12}[objectives]
    return MOEAD(get_reference_directions("uniform", objectives, n_partitions=partitions))


PYMOO = {"nsga2": lambda _: NSGA2(), "sms-emoa": lambda _: SMSEMOA(), "moead": _moead}


def run_pymoo(name, evaluate, lower, upper, objectives, budget, seed):
    """`evaluate` maps a matrix of points to a matrix of values."""

    class Batched(Problem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = np.asarray(evaluate(x))

    problem = Batched(n_var=len(lower), n_obj=objectives, xl=lower, xu=upper)
    minimize(problem, PYMOO[name](objectives), ("n_eval", budget), seed=seed)


def run_optuna(name, objective, space, budget, seed):
    """Two objectives, over a space of ranges."""
    import optuna  # Slow to import, and only one table needs it.

    def suggest(trial, variable, values):
        draw = trial.suggest_int if values.integer else trial.suggest_float
        return draw(variable, values.low, values.high, log=values.log)

    samplers = {
        "tpe": optuna.samplers.TPESampler,
        "gp": optuna.samplers.GPSampler,
        "random": optuna.samplers.RandomSampler,
    }
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(directions=["minimize"] * 2, sampler=samplers[name](seed=seed))
    study.optimize(
        lambda trial: objective({v: suggest(trial, v, r) for v, r in space.items()}), budget
    )
