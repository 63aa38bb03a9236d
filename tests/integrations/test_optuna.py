"""Real Optuna studies with our sampler, beside Optuna's random one."""

import math
import pickle
import statistics

import pytest
import volery

pytestmark = pytest.mark.heavy
optuna = pytest.importorskip("optuna")
optuna.logging.set_verbosity(optuna.logging.ERROR)


def study_of(objective, n_trials, sampler=None, n_jobs=1, **arguments):
    sampler = sampler or volery.integrations.optuna.Sampler(seed=1)
    study = optuna.create_study(sampler=sampler, **arguments)
    study.optimize(objective, n_trials=n_trials, n_jobs=n_jobs, catch=ArithmeticError)
    return study


def bowl(trial):
    return sum((trial.suggest_float(name, -5, 5) - 1) ** 2 for name in "xyz")


@pytest.fixture
def told(monkeypatch):
    """Each (point, value) that a session is given, by either way."""
    pairs, asked = [], {}
    ask, tell, add = volery.Client.ask, volery.Client.tell, volery.Client.add

    def spy_ask(client, session, **arguments):
        if point := ask(client, session, **arguments):
            asked[point.id] = point.x
        return point

    def spy_tell(client, session, point, value=None, **arguments):
        pairs.append((asked[point], value))
        return tell(client, session, point, value, **arguments)

    def spy_add(client, session, known):
        pairs.extend((item["x"], item.get("fval")) for item in known)
        added = add(client, session, known)
        assert added.unfit_count == 0
        return added

    for name, spy in (("ask", spy_ask), ("tell", spy_tell), ("add", spy_add)):
        monkeypatch.setattr(volery.Client, name, spy)
    return pairs


def test_it_beats_random_search_and_a_seed_repeats_it():
    ours, again = (study_of(bowl, 40) for _ in range(2))
    assert [t.params for t in ours.trials] == [t.params for t in again.trials]
    assert ours.best_value < study_of(bowl, 40, optuna.samplers.RandomSampler(1)).best_value / 10
    assert study_of(lambda trial: -bowl(trial), 40, direction="maximize").best_value > -0.1


@pytest.mark.usefixtures("told")
def test_a_space_of_every_kind_that_is_defined_as_it_runs():
    def objective(trial):
        loss = abs(math.log10(trial.suggest_float("rate", 1e-5, 1, log=True)) + 2)
        loss += trial.suggest_float("dropout", 0, 0.7, step=0.1) + trial.suggest_int("one", 1, 1)
        if trial.suggest_categorical("model", ["net", None, 2.5]) != "net":
            return loss + 2 + trial.suggest_int("trees", 0, 100, step=5) / 100
        for layer in range(trial.suggest_int("layers", 1, 3)):
            loss += abs(math.log2(trial.suggest_int(f"units{layer}", 4, 256, log=True)) - 5) / 9
        return loss

    study = study_of(objective, 50)
    assert study.best_params["model"] == "net" and study.best_value < 1.5
    space = volery.integrations._optuna_space.Space(study.trials).variables()
    conditions = {name: {*(variable.when or ())} for name, variable in space.items()}
    assert conditions["rate"] == set() and "one" not in conditions
    assert conditions["trees"] == conditions["layers"] == {"model"}
    assert conditions["units1"] == {"layers"}


def test_a_value_is_never_given_for_another_point(told):
    def objective(trial):
        x = trial.suggest_float("x", 0, 1)
        return 10 * x + trial.suggest_float("y", x, x + 1)

    study = study_of(objective, 10)
    study.enqueue_trial({"x": 0.5})
    study.enqueue_trial({"x": 0.25, "y": 1})
    study.optimize(objective, n_trials=15)
    valued = [(point, value) for point, value in told if value is not None]
    assert {value for _, value in valued} >= {trial.value for trial in study.trials[:-1]}
    assert all(value == 10 * point["x"] + point["y"] for point, value in valued)


def test_pruned_and_failed_trials():
    def objective(trial):
        if trial.suggest_float("x", -5, 5) < -2:
            raise ArithmeticError
        for epoch in range(4):
            trial.report(bowl(trial) + 4 - epoch, epoch)
            if trial.should_prune():
                raise optuna.TrialPruned
        return bowl(trial)

    study = study_of(objective, 50, pruner=optuna.pruners.MedianPruner(n_startup_trials=2))
    assert {trial.state.name for trial in study.trials} == {"COMPLETE", "PRUNED", "FAIL"}
    assert study.best_value < 0.5


def test_constraints():
    def objective(trial):
        trial.set_constraint("left", trial.suggest_float("x", -5, 5) + 1)
        return bowl(trial)

    assert 4 <= study_of(objective, 50).best_value < 5


def test_several_objectives():
    def objective(trial):
        x, y = trial.suggest_float("x", -5, 5), trial.suggest_float("y", -5, 5)
        return x**2 + y**2, -((x - 2) ** 2) - y**2

    trials = study_of(objective, 50, directions=["minimize", "maximize"]).trials
    on_front = [t for t in trials if -0.3 < t.params["x"] < 2.3 and abs(t.params["y"]) < 0.5]
    assert len(on_front) >= 10  # Random points give 1.3.


def test_a_reloaded_study_goes_on_from_its_trials(tmp_path):
    place = {"storage": f"sqlite:///{tmp_path}/study.db", "study_name": "s"}
    first = study_of(bowl, 25, optuna.samplers.RandomSampler(1), **place)
    at_random = statistics.median(trial.value for trial in first.trials)
    second = study_of(bowl, 5, load_if_exists=True, **place)
    sampler = pickle.loads(pickle.dumps(second.sampler))
    trials = study_of(bowl, 5, sampler, load_if_exists=True, **place).trials
    assert len({tuple(trial.params.values()) for trial in trials}) == 35
    assert statistics.median(trial.value for trial in trials[25:]) < at_random / 10


def test_trials_at_once_and_beyond_the_plan():
    study = study_of(bowl, 0, volery.integrations.optuna.Sampler(seed=1, n_trials=20))
    for _ in range(12):
        trials = [study.ask() for _ in range(4)]
        for trial, value in reversed([(trial, bowl(trial)) for trial in trials]):
            study.tell(trial, value)
    study.optimize(bowl, n_trials=8, n_jobs=3)
    assert len({tuple(trial.params.values()) for trial in study.trials}) == 56
    assert study.best_value < 0.1


def test_a_small_space_is_tried_whole_before_any_repeat():
    study = study_of(lambda trial: trial.suggest_int("n", 1, 6), 9)
    assert sorted(trial.value for trial in study.trials[:6]) == [1, 2, 3, 4, 5, 6]
