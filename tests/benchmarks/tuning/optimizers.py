"""The optimizers under comparison, each with its defaults, behind ask, report and tell."""

import math
import pathlib
import sys
import warnings

import numpy as np
from spaces import Choice, is_active, point_at

sys.path.append(str(pathlib.Path(__file__).parents[1] / "native"))


class RandomSearch:
    def __init__(self, space, seed):
        self._space = space
        self._random = np.random.default_rng(seed)

    def ask(self):
        return None, point_at(self._space, self._random.random(len(self._space)).tolist())

    def report(self, ticket, step, value):
        return False

    def tell(self, ticket, value, stopped=False):
        pass


class Optuna:
    def __init__(self, space, seed, sampler, workers, pruner):
        import optuna

        optuna.logging.set_verbosity(optuna.logging.ERROR)
        warnings.simplefilter("ignore")
        self._space = space
        self._states = optuna.trial.TrialState
        samplers = {
            # Optuna's manual advises the constant liar for parallel runs.
            "tpe": lambda: optuna.samplers.TPESampler(seed=seed, constant_liar=workers > 1),
            "gp": lambda: optuna.samplers.GPSampler(seed=seed),
        }
        pruners = {
            "": optuna.pruners.NopPruner,
            "median": optuna.pruners.MedianPruner,
            "halving": lambda: optuna.pruners.SuccessiveHalvingPruner(3, 3),
        }
        self._study = optuna.create_study(sampler=samplers[sampler](), pruner=pruners[pruner]())

    def ask(self):
        trial, point = self._study.ask(), {}
        for name, variable in self._space.items():
            if not is_active(variable, point):
                continue
            if isinstance(variable, Choice):
                point[name] = trial.suggest_categorical(name, variable.values)
            else:
                suggest = trial.suggest_int if variable.integer else trial.suggest_float
                point[name] = suggest(name, variable.low, variable.high, log=variable.log)
        return trial, point

    def report(self, trial, step, value):
        trial.report(value, step)
        return trial.should_prune()

    def tell(self, trial, value, stopped=False):
        if stopped or math.isnan(value):
            self._study.tell(trial, state=self._states.PRUNED if stopped else self._states.FAIL)
        else:
            self._study.tell(trial, value)


class Auto:
    def __init__(self, space, seed, budget, workers, stops, without):
        import native

        native.switch_off(without)
        self._space = space
        self._solver = native.Solver(
            [self._variable(native, variable) for variable in space.values()],
            algorithm="auto",
            seed=seed,
            max_function_evaluations=budget,
            parallelism=workers,
            asynchronous=workers > 1,
            early_stopping=stops,
        )
        self._taken = set()

    def _variable(self, native, variable):
        when = {
            list(self._space).index(name): [self._space[name].values.index(v) for v in values]
            for name, values in variable.when.items()
        }
        if isinstance(variable, Choice):
            return native.Variable(0, len(variable.values) - 1, "categorical", when=when)
        kind = "integer" if variable.integer else "real"
        return native.Variable(variable.low, variable.high, kind, variable.log, when=when)

    def ask(self):
        """A ticket and a point, or None if it has no point for now."""
        for ticket, x in zip(*self._solver.ask(), strict=True):
            if ticket not in self._taken:
                self._taken.add(ticket)
                return ticket, self._point(x.tolist())
        return None

    def _point(self, x):
        point = {}
        for (name, variable), value in zip(self._space.items(), x, strict=True):
            if not is_active(variable, point):
                continue
            if isinstance(variable, Choice):
                point[name] = variable.values[int(value)]
            else:
                point[name] = int(value) if variable.integer else value
        return point

    def report(self, ticket, step, value):
        return self._solver.report(ticket, step, value)

    def tell(self, ticket, value, stopped=False):
        self._solver.tell([ticket], [math.nan if stopped else value], stopped=[ticket] * stopped)


def make(name, space, seed, budget, workers=1):
    """`name` is METHOD[+PRUNER][-PART...]: `gp+median`, `auto+stop`, or `auto-warping`."""
    name, *without = name.split("-")
    method, _, pruner = name.partition("+")
    if method == "random":
        return RandomSearch(space, seed)
    if method == "auto":
        return Auto(space, seed, budget, workers, bool(pruner), without)
    return Optuna(space, seed, method, workers, pruner)
