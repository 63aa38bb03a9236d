"""`SearchCV`, checked against scikit-learn's own search on the same candidates."""

import pickle

import numpy as np
import pytest
import volery

pytestmark = pytest.mark.heavy
pytest.importorskip("sklearn")

from sklearn import base, datasets, exceptions, model_selection, pipeline, preprocessing, svm  # noqa: E402

X, Y = datasets.load_iris(return_X_y=True)
SPACE = {
    "C": volery.Real(1e-3, 1e3, log=True),
    "kernel": ["rbf", "poly"],
    "degree": volery.Integer(1, 3, when={"kernel": ["poly"]}),
}


def search(estimator=None, space=SPACE, **arguments):
    arguments = {"n_iter": 10, "cv": 3, "random_state": 1} | arguments
    return volery.integrations.sklearn.SearchCV(estimator or svm.SVC(), space, **arguments)


def assert_as_a_grid_search_finds(ours):
    grid = [{k: [v] for k, v in params.items()} for params in ours.cv_results_["params"]]
    shared = ("cv", "scoring", "refit", "error_score", "return_train_score")
    arguments = {name: getattr(ours, name) for name in shared}
    theirs = model_selection.GridSearchCV(ours.estimator, grid, **arguments).fit(X, Y)
    assert set(ours.cv_results_) == set(theirs.cv_results_)
    for key, column in theirs.cv_results_.items():
        if key.startswith("param_"):
            assert ours.cv_results_[key].tolist() == column.tolist()
        elif not key.endswith("_time"):
            np.testing.assert_array_equal(ours.cv_results_[key], column, key)
    assert (ours.best_params_, ours.best_score_) == (theirs.best_params_, theirs.best_score_)
    assert np.array_equal(ours.predict(X), theirs.predict(X))


def test_results_and_refit():
    ours = search(return_train_score=True).fit(X, Y)
    candidates = ours.cv_results_["params"]
    assert len(candidates) == 10 and ours.best_score_ > 0.95
    assert all(("degree" in params) == (params["kernel"] == "poly") for params in candidates)
    assert_as_a_grid_search_finds(ours)
    assert pickle.loads(pickle.dumps(ours)).score(X, Y) == ours.score(X, Y)
    assert not hasattr(search(refit=False).fit(X, Y), "best_estimator_")


def test_a_clone_repeats_it_whatever_n_jobs():
    first = search(parallelism=4).fit(X, Y)
    second = base.clone(first).set_params(n_jobs=2).fit(X, Y)
    assert first.cv_results_["params"] == second.cv_results_["params"]
    assert len(first.cv_results_["params"]) == 10


def test_pipelines_and_nested_cross_validation():
    steps = pipeline.Pipeline([("scale", "passthrough"), ("svc", svm.SVC())])
    space = {"scale": [preprocessing.StandardScaler(), "passthrough"], "svc__C": (0.1, 10)}
    nested = search(steps, space, n_iter=4)
    assert base.is_classifier(nested)
    assert model_selection.cross_val_score(nested, X, Y, cv=2).min() > 0.9


def test_several_metrics():
    scoring = ["accuracy", "f1_macro"]
    assert_as_a_grid_search_finds(search(scoring=scoring, refit="f1_macro").fit(X, Y))
    with pytest.raises(ValueError, match="refit must name"):
        search(scoring=scoring, refit=False).fit(X, Y)


def test_every_candidate_meets_the_same_shuffled_folds():
    space = {"cache_size": (100, 200)}  # It changes no score.
    ours = search(space=space, cv=model_selection.KFold(5, shuffle=True)).fit(X, Y)
    assert all(len(set(ours.cv_results_[f"split{k}_test_score"])) == 1 for k in range(5))


@pytest.mark.filterwarnings("ignore:One or more of the test scores")
@pytest.mark.parametrize("error_score", [np.nan, 0])
def test_candidates_that_fail(error_score):
    space = {"C": [-1, 1, -2, 10], "kernel": ["rbf"]}
    with pytest.warns(exceptions.FitFailedWarning):
        ours = search(space=space, error_score=error_score).fit(X, Y)
        assert_as_a_grid_search_finds(ours)
    assert sorted(params["C"] for params in ours.cv_results_["params"]) == [-2, -1, 1, 10]
    with pytest.raises(ValueError, match="fits failed"):
        search(space={"C": (-2, -1)}, n_iter=2).fit(X, Y)
    with pytest.raises(ValueError, match="'C' parameter"):
        search(space=space, error_score="raise").fit(X, Y)
