"""Tuning tasks on real scikit-learn models and the data sets that it ships.

The ranges are as wide as people make them, so they hold plateaus, and points at which a model
refuses its settings or diverges. Those fail.
"""

import functools
import math
import warnings

import numpy as np
from sklearn import (
    datasets,
    decomposition,
    ensemble,
    kernel_approximation,
    kernel_ridge,
    linear_model,
    neighbors,
    neural_network,
    pipeline,
    preprocessing,
    svm,
    tree,
)
from spaces import Choice, Range, Task

DATA = {
    "digits": lambda: datasets.load_digits(return_X_y=True),
    "cancer": lambda: datasets.load_breast_cancer(return_X_y=True),
    "diabetes": lambda: datasets.load_diabetes(return_X_y=True),
    "friedman": lambda: datasets.make_friedman1(900, noise=0.5, random_state=0),
    "angles": lambda: datasets.make_friedman3(900, noise=0.03, random_state=0),
    "shells": lambda: datasets.make_gaussian_quantiles(n_samples=900, n_features=6, random_state=0),
    "clusters": lambda: datasets.make_classification(
        1200, 24, n_informative=8, n_classes=4, random_state=0
    ),
}
REGRESSIONS = {"diabetes", "friedman", "angles"}
MODELS = {}


def model(**space):
    def register(make):
        MODELS[make.__name__] = space, make
        return make

    return register


def log(low, high, **more):
    return Range(low, high, log=True, **more)


@model(
    kernel=Choice(("rbf", "poly", "sigmoid")),
    C=log(1e-3, 1e4),
    gamma=log(1e-6, 10),
    degree=Range(2, 5, integer=True, when={"kernel": ("poly",)}),
    coef0=Range(-1, 3, when={"kernel": ("poly", "sigmoid")}),
)
def svc(**p):
    return svm.SVC(max_iter=5000, **p)


@model(nu=Range(0.01, 1), gamma=log(1e-6, 10), n_components=Range(2, 80, integer=True))
def pca_nu_svc(n_components, **p):
    reduction = decomposition.PCA(n_components, svd_solver="covariance_eigh")
    return pipeline.make_pipeline(reduction, svm.NuSVC(max_iter=5000, **p))


@model(C=log(1e-3, 1e3), gamma=log(1e-5, 10), epsilon=log(1e-3, 3))
def svr(**p):
    return svm.SVR(max_iter=10000, **p)


@model(
    kernel=Choice(("rbf", "laplacian", "poly")),
    alpha=log(1e-8, 1e3),
    gamma=log(1e-5, 10),
    degree=Range(2, 6, integer=True, when={"kernel": ("poly",)}),
)
def kernel_ridge_regression(**p):
    return kernel_ridge.KernelRidge(**p)


@model(
    criterion=Choice(("gini", "entropy")),
    max_depth=Range(1, 20, integer=True),
    min_samples_split=log(2, 200, integer=True),
    min_samples_leaf=log(1, 100, integer=True),
    max_features=Range(0.05, 1),
    ccp_alpha=log(1e-5, 0.5),
)
def decision_tree(**p):
    return tree.DecisionTreeClassifier(random_state=0, **p)


@model(
    n_components=log(1, 80, integer=True),
    whiten=Choice((False, True)),
    n_neighbors=log(1, 200, integer=True),
    weights=Choice(("uniform", "distance")),
    p=Choice((1, 2)),
)
def pca_neighbors(n_components, whiten, **p):
    reduction = decomposition.PCA(n_components, whiten=whiten, svd_solver="covariance_eigh")
    return pipeline.make_pipeline(reduction, neighbors.KNeighborsClassifier(algorithm="brute", **p))


@model(
    loss=Choice(("squared_error", "huber", "epsilon_insensitive")),
    learning_rate=Choice(("constant", "invscaling")),
    eta0=log(1e-5, 10),
    power_t=Range(0, 1, when={"learning_rate": ("invscaling",)}),
    epsilon=log(1e-3, 10, when={"loss": ("huber", "epsilon_insensitive")}),
    alpha=log(1e-7, 1),
    gamma=log(1e-4, 3),
)
def fourier_sgd(gamma, **p):
    features = kernel_approximation.RBFSampler(gamma=gamma, random_state=0)
    regressor = linear_model.SGDRegressor(max_iter=30, tol=None, random_state=0, **p)
    return pipeline.make_pipeline(features, regressor)


@model(
    solver=Choice(("adam", "sgd")),
    activation=Choice(("relu", "tanh", "logistic")),
    hidden_layer_sizes=log(2, 96, integer=True),
    learning_rate_init=log(1e-5, 3),
    alpha=log(1e-6, 10),
    batch_size=log(48, 400, integer=True),
    momentum=Range(0, 0.99, when={"solver": ("sgd",)}),
)
def mlp(regression, **p):
    kind = neural_network.MLPRegressor if regression else neural_network.MLPClassifier
    return kind(max_iter=12, random_state=0, **p)


@model(
    n_estimators=log(3, 40, integer=True),
    learning_rate=log(1e-3, 3),
    max_depth=Range(1, 6, integer=True),
    min_samples_leaf=log(1, 100, integer=True),
    subsample=Range(0.1, 1),
    max_features=Range(0.1, 1),
)
def gradient_boosting(**p):
    return ensemble.GradientBoostingRegressor(random_state=0, **p)


@model(
    n_components=log(5, 200, integer=True),
    gamma=log(1e-5, 10),
    alpha=log(1e-6, 1e3),
    kernel=Choice(("rbf", "laplacian")),
)
def nystroem_ridge(alpha, **p):
    features = kernel_approximation.Nystroem(random_state=0, **p)
    return pipeline.make_pipeline(features, linear_model.RidgeClassifier(alpha))


# `auto` was developed on one set of pairs of a model and its data, and is reported on another.
DEVELOPMENT = [
    "svc/clusters",
    "svr/diabetes",
    "kernel_ridge_regression/diabetes",
    "decision_tree/clusters",
    "pca_nu_svc/clusters",
    "fourier_sgd/diabetes",
    "mlp/clusters",
    "pca_neighbors/cancer",
    "svc/shells",
    "svr/angles",
    "kernel_ridge_regression/angles",
    "fourier_sgd/angles",
    "mlp/angles",
    "gradient_boosting/angles",
    "nystroem_ridge/shells",
]
REPORT = [
    "svc/digits",
    "pca_nu_svc/digits",
    "svr/friedman",
    "kernel_ridge_regression/friedman",
    "decision_tree/digits",
    "pca_neighbors/digits",
    "fourier_sgd/friedman",
    "mlp/friedman",
    "gradient_boosting/friedman",
    "nystroem_ridge/clusters",
]


@functools.cache
def split(data):
    """Standardized inputs and targets: up to 300 rows to train on, and 600 to validate."""
    x, y = DATA[data]()
    order = np.random.default_rng(0).permutation(len(y))
    x = preprocessing.scale(x[order])
    y = preprocessing.scale(y[order]) if data in REGRESSIONS else y[order]
    cut = min(len(y) // 2, 300)
    return x[:cut], y[:cut], x[cut : cut + 600], y[cut : cut + 600]


def task(name):
    model_name, data = name.split("/")
    space, make = MODELS[model_name]
    if make is mlp:
        make = functools.partial(mlp, data in REGRESSIONS)
    train_x, train_y, test_x, test_y = split(data)

    def error(fitted):
        if data in REGRESSIONS:
            value = float(np.mean((fitted.predict(test_x) - test_y) ** 2))
            return value if math.isfinite(value) else math.nan
        return float(np.mean(fitted.predict(test_x) != test_y))

    def loss(point):
        with warnings.catch_warnings(action="ignore"):
            try:
                return error(make(**point).fit(train_x, train_y))
            except ValueError:
                return math.nan

    def curve(point):
        network, errors = make(**point), []
        classes = {} if data in REGRESSIONS else {"classes": np.unique(train_y)}
        with warnings.catch_warnings(action="ignore"):
            try:
                while len(errors) < 20:
                    errors.append(error(network.partial_fit(train_x, train_y, **classes)))
            except ValueError:
                errors.append(math.nan)
        return errors

    return Task(space, loss, curve if model_name == "mlp" else None)
