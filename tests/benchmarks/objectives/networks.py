"""Several objectives at a small budget: lcbench's error against the logarithm of its time."""

import functools

import moocore
import numpy as np
from peers import run_optuna
from spaces import point_at
from yahpo import EPOCHS, NETWORK, train_networks

BUDGET = 50


class Networks:
    def __init__(self, data):
        self._data = data
        self._scale = functools.cache(self._find_scale)

    def _values(self, task, points):
        errors, seconds = train_networks(self._data, task, points, [EPOCHS] * len(points))
        # The surrogate's times can fall below zero.
        return np.c_[errors, np.log(np.maximum(seconds, 1e-3))]

    def _find_scale(self, task):
        shares = np.random.default_rng(0).random((2_000, len(NETWORK)))
        values = self._values(task, [point_at(NETWORK, row) for row in shares.tolist()])
        return np.quantile(values, [0, 0.9], axis=0)

    def lcbench(self, solver, task, seed):
        """The values of all evaluations."""
        history = []

        def objective(point):
            history.append(self._values(task, [point])[0].tolist())
            return history[-1]

        if solver == "auto":
            from ours import run_space

            run_space(objective, NETWORK, BUDGET, seed)
        else:
            run_optuna(solver, objective, NETWORK, BUDGET, seed)
        return history

    def hypervolume(self, task, history):
        """The unit is the box from the best of 2,000 random points to their ninth decile."""
        best, reference = self._scale(task)
        return moocore.hypervolume((np.array(history) - best) / (reference - best), ref=[1, 1])
