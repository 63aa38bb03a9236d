"""Volery as a hyperparameter search of scikit-learn."""

import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from scipy.stats import rankdata
from sklearn.exceptions import FitFailedWarning
from sklearn.model_selection import RandomizedSearchCV
from sklearn.utils import check_random_state

import volery
from volery import _checks
from volery.integrations import _asking

__all__ = ["SearchCV"]

_Results = dict[str, Any]


class SearchCV(RandomizedSearchCV):  # type: ignore[misc]
    """`RandomizedSearchCV`, but each candidate is chosen by `auto` from the scores so far.

    Args:
        estimator: As for `RandomizedSearchCV`, and so is every argument that is not listed here.
        space: A dict of variables by parameter name, as for `volery.minimize`, except that a list
            holds choices, as elsewhere in scikit-learn.
        n_iter: How many candidates to try; fewer if the space is used up.
        parallelism: How many candidates are fitted at once. `n_jobs` shares out their folds. This
            changes the candidates, and `n_jobs` does not.
        refit: With several metrics, this must name the one to maximize.
    """

    def __init__(
        self,
        estimator: Any,
        space: Mapping[str, Any],
        *,
        n_iter: int = 50,
        parallelism: int = 1,
        scoring: Any = None,
        n_jobs: int | None = None,
        refit: Any = True,
        cv: Any = None,
        verbose: int = 0,
        pre_dispatch: int | str = "2*n_jobs",
        random_state: Any = None,
        error_score: float | str = np.nan,
        return_train_score: bool = False,
    ) -> None:
        self.estimator = estimator
        self.space = space
        self.n_iter = n_iter
        self.parallelism = parallelism
        self.scoring = scoring
        self.n_jobs = n_jobs
        self.refit = refit
        self.cv = cv
        self.verbose = verbose
        self.pre_dispatch = pre_dispatch
        self.random_state = random_state
        self.error_score = error_score
        self.return_train_score = return_train_score

    def _run_search(self, evaluate_candidates: Callable[..., _Results]) -> None:
        """scikit-learn's hook for a search that picks its own candidates."""
        trials = _Trials(evaluate_candidates, self.cv, self.error_score, self.refit)
        with _asking.private_client() as client:
            session = client.create(
                _variables(self.space),
                algorithm="auto",
                maximize=True,
                max_function_evaluations=self.n_iter,
                parallelism=self.parallelism,
                seed=check_random_state(self.random_state).randint(2**31 - 1),
            )
            while point := client.ask(session):
                points = [point]
                while len(points) < self.parallelism and (
                    point := _asking.ask_now(client, session)
                ):
                    points.append(point)
                scores = trials.score([point.x for point in points])
                for point, score in zip(points, scores, strict=True):
                    client.tell(session, point.id, score)
        trials.finish()


def _variables(space: Any) -> dict[str, Any]:
    if not isinstance(space, Mapping):
        raise _checks.refusal("space", space, "a dict of variables by parameter name")
    return {
        name: volery.Categorical(given) if isinstance(given, list | range | np.ndarray) else given
        for name, given in space.items()
    }


class _SameSplits:
    """Repeats a splitter's first folds, so that all candidates meet the same ones."""

    def __init__(self, cv: Any) -> None:
        self._cv = cv
        self._splits: list[Any] = []

    def split(self, *args: Any, **kwargs: Any) -> Iterator[Any]:
        self._splits = self._splits or list(self._cv.split(*args, **kwargs))
        return iter(self._splits)


class _Trials:
    """Scores candidates, and completes `cv_results_`.

    scikit-learn raises, and records nothing, if every fit of one call fails. Here a call may have
    a single candidate, so those candidates are put into the results afterwards.
    """

    def __init__(self, evaluate: Callable[..., _Results], cv: Any, error_score: Any, refit: Any):
        self._evaluate = evaluate
        self._cv = _SameSplits(cv) if hasattr(cv, "split") else None
        self._error_score = error_score
        self._refit = refit
        self._candidates: list[dict[str, Any]] = []
        self._recorded: list[bool] = []
        self._results: _Results = {}
        self._error: ValueError | None = None

    def score(self, candidates: list[dict[str, Any]]) -> list[float]:
        self._candidates += candidates
        try:
            self._results = self._evaluate(candidates, cv=self._cv)
        except ValueError as error:
            if self._error_score == "raise" or "fits failed" not in str(error):
                raise
            self._error = error
            self._recorded += [False] * len(candidates)
            return [np.nan] * len(candidates)
        self._recorded += [True] * len(candidates)
        return list(self._results[self._metric()][-len(candidates) :])

    def finish(self) -> None:
        if self._error is None:
            return
        if not self._results:
            raise self._error
        count = self._recorded.count(False)
        message = f"Every fit failed for {count} candidates. The last of them: {self._error}"
        warnings.warn(message, FitFailedWarning, stacklevel=2)
        self._add_failures()

    def _metric(self) -> str:
        for name in ("score", self._refit):
            if f"mean_test_{name}" in self._results:
                return f"mean_test_{name}"
        raise ValueError("With several metrics, refit must name the one to maximize.")

    def _add_failures(self) -> None:
        """Changes the results in place, since that dict becomes `cv_results_`."""
        results, recorded = self._results, np.array(self._recorded)
        for key in [key for key in results if key.startswith(("mean_", "std_", "split"))]:
            failed = np.nan if key.endswith("_time") else self._error_score
            column = np.full(len(recorded), failed * 0 if key.startswith("std_") else failed, float)
            column[recorded] = results[key]
            results[key] = column
        for key in [key for key in results if key.startswith("rank_")]:
            means = np.nan_to_num(results[key.replace("rank_", "mean_", 1)], nan=-np.inf)
            results[key] = rankdata(-means, method="min").astype(np.int32)
        results["params"] = self._candidates
        for name in {name for candidate in self._candidates for name in candidate}:
            values = np.ma.MaskedArray(np.empty(len(recorded), object), mask=True)
            for row, candidate in enumerate(self._candidates):
                if name in candidate:
                    values[row] = candidate[name]
            results[f"param_{name}"] = values
