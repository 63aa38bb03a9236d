"""COCO problems that record when each target is first reached."""

import contextlib
import tempfile

import cocoex
import numpy as np

FUNCTIONS = range(1, 25)
TARGETS = np.logspace(2, -8, 51)  # distances from the optimal value


class Finished(BaseException):
    """The budget is spent or the last target reached. No solver catches this."""


class Problem:
    """One function, instance and dimension of a suite, with an exact budget."""

    def __init__(self, suite, function, instance, dimension, budget):
        self._suite = cocoex.Suite(
            suite,
            f"instances: {instance}",
            f"dimensions: {dimension} function_indices: {function}",
        )
        self._function = self._suite[0]
        self._optimum = self._optimal_value()
        self._next_target = TARGETS[0]
        self.dimension = dimension
        self.lower = np.array(self._function.lower_bounds)
        self.upper = np.array(self._function.upper_bounds)
        self.integers = self._function.number_of_integer_variables  # they come first
        self.budget = budget
        self.evaluations = 0
        self.hits = []  # for each target reached, the evaluations it took

    def __call__(self, x):
        value = self._function(x)
        self.evaluations += 1
        while value - self._optimum <= self._next_target:
            self.hits.append(self.evaluations)
            if len(self.hits) == len(TARGETS):
                raise Finished
            self._next_target = TARGETS[len(self.hits)]
        if self.evaluations == self.budget:
            raise Finished
        return float(value)

    def batch(self, points):
        return np.array([self(x) for x in points])

    def _optimal_value(self):
        # COCO gives the optimum of a suite's problem only as a file in the working folder.
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            self._function._best_parameter("print")
            return self._function(np.loadtxt("._bbob_problem_best_parameter.txt"))
