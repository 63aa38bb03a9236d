"""Trades a random forest's accuracy against its size, and prints the Pareto front.

python forest_front.py

The data are scikit-learn's copy of the Optical Recognition of Handwritten Digits set, by
Alpaydin and Kaynak.
"""

# mypy: disable-error-code="import-untyped"

import math
from typing import Any

import volery
from sklearn.datasets import load_digits
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import train_test_split

SPACE: dict[str, Any] = {
    "n_estimators": volery.Integer(1, 64, log=True),
    "max_leaf_nodes": volery.Integer(4, 256, log=True),
    "max_features": volery.Real(0.05, 0.5, log=True),
    "criterion": volery.Categorical(["gini", "entropy"]),
}


def main() -> None:
    x, y = load_digits(return_X_y=True)
    x_train, x_check, y_train, y_check = train_test_split(x, y, stratify=y, random_state=0)

    def train(p: dict[str, Any]) -> tuple[float, float]:
        forest = RandomForestClassifier(**p, random_state=0).fit(x_train, y_train)
        nodes = sum(tree.tree_.node_count for tree in forest.estimators_)
        # With the logarithm, halving a small forest counts as much as halving a large one.
        return forest.score(x_check, y_check), math.log10(nodes)

    result = volery.minimize(
        train,
        SPACE,
        objectives={"accuracy": "max", "log_nodes": "min"},
        algorithm="auto",
        max_function_evaluations=40,
        seed=1,
    )
    for point in sorted(result.front, key=lambda point: point.fvals[1]):
        accuracy, log_nodes = point.fvals
        print(f"accuracy {accuracy:.3f} with {10**log_nodes:5.0f} nodes: {point.x}")


if __name__ == "__main__":
    main()
