"""Volery as a sampler of Optuna."""

import secrets
import threading
from collections.abc import Mapping
from typing import Any

import optuna
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

from volery import _checks
from volery.integrations import _asking
from volery.integrations._optuna_space import Space

__all__ = ["Sampler"]

_FINISHED = (TrialState.COMPLETE, TrialState.PRUNED, TrialState.FAIL)
_FIRST_BUDGET = 100


class Sampler(optuna.samplers.BaseSampler):
    """Chooses a study's trials with `auto`.

    The study remains the only record. A sampler learns from every finished trial in it, whoever
    ran it, so it may be given to a study that is reloaded or shared between processes.

    Args:
        seed: Repeats a study whose trials run one at a time.
        n_trials: How many trials the study will have in all, which `auto` plans by. It is no
            limit: the plan is for 100 by default, and doubles whenever it is used up.
    """

    def __init__(self, *, seed: int | None = None, n_trials: int = _FIRST_BUDGET) -> None:
        self._seed = (
            secrets.randbits(32) if seed is None else _checks.integer("seed", seed, 0, 2**63)
        )
        self._n_trials = _checks.integer("n_trials", n_trials, 1, 2**53)
        self._random = optuna.samplers.RandomSampler(self._seed % 2**32)
        self._lock = threading.Lock()
        self._search: _Search | None = None
        self._chosen: dict[int, dict[str, Any]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {"seed": self._seed, "n_trials": self._n_trials, "random": self._random}

    def __setstate__(self, state: Mapping[str, Any]) -> None:
        Sampler.__init__(self, seed=state["seed"], n_trials=state["n_trials"])
        self._random = state["random"]

    def reseed_rng(self) -> None:
        self._random.reseed_rng()

    def infer_relative_search_space(
        self, study: optuna.Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        # The point is chosen here, since another thread might change the space before it is asked.
        with self._lock:
            search, point = self._choose(study, trial.number)
            self._chosen[trial.number] = search.space.params(point)
            return {name: search.space.distributions[name] for name in point}

    def sample_relative(
        self, study: optuna.Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        chosen = self._chosen.pop(trial.number, {})
        return {name: value for name, value in chosen.items() if name in search_space}

    def sample_independent(
        self,
        study: optuna.Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        """Draws a parameter that no finished trial has shown, or not under these conditions."""
        return self._random.sample_independent(study, trial, param_name, param_distribution)

    def _choose(self, study: optuna.Study, number: int) -> tuple["_Search", dict[str, Any]]:
        finished = study.get_trials(deepcopy=False, states=_FINISHED)
        search = self._search
        if search is None or not search.learn(study, finished):
            if search:
                search.close()
            self._search = None
            budget = self._n_trials
            while budget <= number:
                budget *= 2
            # Processes that share a study and a seed must not choose alike.
            search = self._search = _Search(study, finished, budget, self._seed + number)
        return search, search.ask(number)


class _Search:
    """A session that stands for a study until its space changes, or its budget is used up."""

    def __init__(self, study: optuna.Study, trials: list[FrozenTrial], budget: int, seed: int):
        self.space = Space(trials)
        self._study = _identity(study)
        self._budget = budget
        self._constraints = sorted({name for trial in trials for name in _constraints_of(trial)})
        self._single = len(study.directions) == 1
        self._asked: dict[int, Any] = {}  # Points by the number of their trial.
        self._learnt = {trial.number for trial in trials}
        self._client = _asking.private_client()
        self._session = None
        if not self.space.distributions:
            return
        goals = [direction.name[:3].lower() for direction in study.directions]
        aims: dict[str, Any] = {"objectives": {f"f{i}": goal for i, goal in enumerate(goals, 1)}}
        self._session = self._client.create(
            self.space.variables(),
            constrained=bool(self._constraints),
            algorithm="auto",
            update="asynchronous",
            max_function_evaluations=max(budget - len(trials), 1),
            seed=seed,
            **({"maximize": goals == ["max"]} if self._single else aims),
        )
        self._client.add(self._session, [self._known(trial) for trial in trials])

    def close(self) -> None:
        self._client.close()

    def ask(self, number: int) -> dict[str, Any]:
        """Returns no parameters if there are none yet, or a discrete space is used up."""
        if number not in self._asked:
            point = self._session and _asking.ask_now(self._client, self._session)
            if not point:
                return {}
            self._asked[number] = point
        return dict(self._asked[number].x)

    def learn(self, study: optuna.Study, trials: list[FrozenTrial]) -> bool:
        """Takes the trials that are news. Returns False if it takes a new search to do so."""
        news = [trial for trial in trials if trial.number not in self._learnt]
        same_study = _identity(study) == self._study and len(trials) - len(news) == len(
            self._learnt
        )
        if not same_study or len(trials) >= self._budget or not all(map(self._fits, news)):
            return False
        self._learnt.update(trial.number for trial in news)
        if self._session:
            others = [self._known(trial) for trial in news if not self._tell(trial)]
            if others and self._client.get(self._session).state == "running":
                self._client.add(self._session, others)
        return True

    def _fits(self, trial: FrozenTrial) -> bool:
        return self.space.explains(trial) and set(_constraints_of(trial)) <= set(self._constraints)

    def _tell(self, trial: FrozenTrial) -> bool:
        """Answers the point that was asked for a trial, and returns whether the trial ran it."""
        point = self._asked.pop(trial.number, None)
        if point is None:
            return False
        assert self._session is not None
        if any(point.x.get(name) != value for name, value in self.space.values(trial).items()):
            # It was out of a range that depends on other parameters, or some were fixed.
            self._client.tell(self._session, point.id, failure="the trial ran another point")
            return False
        outcome = self._outcome(trial)
        for step, value in outcome.pop("reports", ()):
            self._client.report(self._session, point.id, value, step=step)
        value = outcome.pop("fval", outcome.pop("fvals", None))
        self._client.tell(self._session, point.id, value, **outcome)
        return True

    def _known(self, trial: FrozenTrial) -> dict[str, Any]:
        return {"x": self.space.point(trial), **self._outcome(trial)}

    def _outcome(self, trial: FrozenTrial) -> dict[str, Any]:
        if trial.state == TrialState.FAIL:
            return {"failure": "the trial failed"}
        reports = {"reports": sorted(trial.intermediate_values.items())}
        if trial.state == TrialState.PRUNED:
            return {"stopped": True, **reports}
        constraints = [_constraints_of(trial).get(name, 0.0) for name in self._constraints]
        values = {"fval": trial.value} if self._single else {"fvals": trial.values}
        return {**values, "constraints": constraints, **reports}


def _identity(study: optuna.Study) -> object:
    return study.study_name, study.directions


def _constraints_of(trial: FrozenTrial) -> dict[str, float]:
    return getattr(trial, "constraints", {})  # Since Optuna 5.
