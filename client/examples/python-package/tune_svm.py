"""Tunes a support vector classifier over real, integer, categorical and binary variables.

python tune_svm.py

The data are scikit-learn's copy of the Breast Cancer Wisconsin (Diagnostic) set, by Wolberg,
Street and Mangasarian.
"""

# mypy: disable-error-code="import-untyped"

from typing import Any

import volery
from sklearn.datasets import load_breast_cancer
from sklearn.decomposition import PCA
from sklearn.model_selection import cross_val_score, train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

SPACE: dict[str, Any] = {
    "C": volery.Real(1e-2, 1e2, log=True),
    "gamma": volery.Real(1e-4, 1, log=True),
    "components": volery.Integer(2, 30),
    "kernel": volery.Categorical(["rbf", "poly", "sigmoid"]),
    "whiten": volery.Binary(),
}


def model(p: dict[str, Any]) -> Any:
    return make_pipeline(
        StandardScaler(),
        PCA(p["components"], whiten=p["whiten"]),
        SVC(C=p["C"], gamma=p["gamma"], kernel=p["kernel"]),
    )


def main() -> None:
    x, y = load_breast_cancer(return_X_y=True)
    x_train, x_test, y_train, y_test = train_test_split(x, y, stratify=y, random_state=0)
    result = volery.minimize(
        lambda p: cross_val_score(model(p), x_train, y_train, cv=3).mean(),
        SPACE,
        maximize=True,
        swarm_size=10,
        max_function_evaluations=100,
        seed=1,
    )
    print("best:", result.x)
    print(f"cross-validated accuracy: {result.fval:.3f}")
    print(f"held-out accuracy: {model(result.x).fit(x_train, y_train).score(x_test, y_test):.3f}")


if __name__ == "__main__":
    main()
