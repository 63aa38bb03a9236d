"""A small but real tuning job, with hostile text wherever a user can put text."""

import functools
import warnings

import volery

HOSTILE = '<img src=x onerror="document.title=1">$\\frac$ &amp; é\u202e'
RATE = f"rate {HOSTILE}"
SPACE = {
    "solver": volery.Categorical(["adam", "sgd", HOSTILE]),
    RATE: volery.Real(1e-5, 1, log=True),
    "units": volery.Integer(4, 32, log=True),
    "momentum": volery.Real(0, 0.9, step=0.1, when={"solver": ["sgd"]}),
}
EPOCHS = 6


@functools.cache
def digits():
    from sklearn.datasets import load_digits  # Only the heavy suite installs it.

    images, labels = load_digits(return_X_y=True)
    return images[:500] / 16, labels[:500], images[500:800] / 16, labels[500:800]


def train(point):
    """The log loss of a small network on digits that it has not seen."""
    from sklearn.metrics import log_loss
    from sklearn.neural_network import MLPClassifier

    volery.record(**{HOSTILE: HOSTILE, "weights": 75 * point["units"]})
    if point["solver"] == HOSTILE:
        raise ValueError(f"no solver is called {HOSTILE}")
    model = MLPClassifier(
        [point["units"]],
        solver=point["solver"],
        learning_rate_init=point[RATE],
        momentum=point.get("momentum", 0),
        random_state=0,
    )
    images, labels, unseen, answers = digits()
    for epoch in range(1, EPOCHS + 1):
        with warnings.catch_warnings(action="ignore"):
            model.partial_fit(images, labels, classes=range(10))
        loss = log_loss(answers, model.predict_proba(unseen))
        volery.report(loss, step=epoch)
    return loss


def tune(server, fun=train, **settings):
    """Spends 60 evaluations as the session "digits", unless told otherwise."""
    usual = {"session": "digits", "seed": 1, "swarm_size": 20, "max_function_evaluations": 60}
    manner = {"worker_name": HOSTILE, "on_error": "skip", "display": "off"}
    return volery.minimize(fun, SPACE, server=server.address, **(usual | manner | settings))


def trade_off(server):
    """The same job with two objectives, as the session "trade-off"."""
    objectives = {HOSTILE: "min", "smallness": "max"}
    return tune(
        server,
        lambda point: (train(point), -point["units"]),
        session="trade-off",
        objectives=objectives,
        max_function_evaluations=40,
    )
