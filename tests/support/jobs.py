"""Optimization jobs that can be interrupted, and exact records of what they did.

Run as a program, it is a worker for `sphere` that evaluates one point for each byte on its
standard input, says so with a byte on its standard output, and runs freely once the input ends.
"""

import contextlib
import dataclasses
import json
import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import volery


def sphere(x):
    return math.fsum(float(value) * float(value) for value in x)


def patchy(x):
    """Has no value in part of the space."""
    return math.nan if x[0] > 3 else sphere(x)


def tuning(x):
    return abs(x["rate"] - 0.01) + abs(x["depth"] - 3) + len(x["kernel"]) + x["bias"]


def trade_off(x):
    return sphere(x), sphere(x - 2)


def branching(x):
    volery.record(variables=len(x))
    return abs(x["width"] - 40) + x.get("dropout", 0.25)


def training(x):
    for epoch in range(1, 10):
        volery.report(sphere(x) + 1 / epoch, step=epoch)
    return sphere(x)


BOX = [(-5, 5)] * 3
MIXED = {
    "rate": volery.Real(1e-5, 0.1, log=True),
    "depth": volery.Integer(1, 8),
    "kernel": volery.Categorical(["rbf", "poly", "linear"]),
    "bias": volery.Binary(),
}
CONDITIONAL = {
    "width": volery.Integer(8, 512, log=True),
    "layer": volery.Categorical(["dense", "sparse"]),
    "dropout": volery.Real(0, 1, step=0.1, when={"layer": ["dense"]}),
}


class _InterruptionError(Exception):
    pass


class Job:
    """A problem with a fixed seed."""

    def __init__(self, fun=sphere, space=BOX, **settings):
        self._fun, self._space = fun, space
        self._settings = {"seed": 11, "display": "off", "max_attempts": 1000, **settings}

    def create(self, client, session):
        options = {name: value for name, value in self._settings.items() if name != "display"}
        return client.create(self._space, session=session, **options)

    def run(self, client, session, fun=None, **settings):
        settings = {**self._settings, "server": client, "session": session, **settings}
        return volery.minimize(fun or self._fun, self._space, **settings)

    def run_partly(self, client, session, evaluations):
        """Leaves the session after that many evaluations, which may be within an iteration."""
        remaining = iter(range(evaluations))

        def fun(x):
            if next(remaining, None) is None:
                raise _InterruptionError
            return self._fun(x)

        with pytest.raises(_InterruptionError):
            self.run(client, session, fun, batch_size=3 + evaluations // 20)


def exact(value, *fields):
    """The fields as text that differs whenever one of their bits does."""
    values = [getattr(value, field) for field in fields]
    return json.dumps(values, default=lambda array: np.asarray(array).tolist())


def result_of(result):
    return exact(result, "x", "fval", "exitflag", "iterations", "funccount", "feasible")


def history_of(client, session):
    fields = ("id", "iteration", "x", "fval", "constraints", "equalities", "failure")
    return [exact(evaluation, *fields) for evaluation in client.evaluations(session)]


def details_of(client, session):
    """Of those evaluations that have any."""
    fields = ("fvals", "known", "stopped", "reports", "attributes")
    evaluations = client.evaluations(session)
    return [exact(e, "id", *fields) for e in evaluations if any(getattr(e, f) for f in fields)]


def curve_of(client, session):
    fields = ("iteration", "funccount", "bestfval", "meanfval", "stalliterations", "stage")
    return [exact(values, *fields) for values in client.progress(session)]


@dataclasses.dataclass
class Record:
    """All that a session shows of its run, but for times."""

    state: str
    result: str | None
    notices: list
    failure_count: int
    curve: list
    history: list
    details: list = dataclasses.field(default_factory=list)
    front: list = dataclasses.field(default_factory=list)


def record_of(client, session):
    found = client.get(session)
    full = found.options["history"] == "full"
    front = client.front(session) if found.objectives else ()
    return Record(
        state=found.state,
        result=found.result and result_of(found.result),
        notices=list(found.notices),
        failure_count=found.failure_count,
        curve=curve_of(client, session),
        history=history_of(client, session) if full else [],
        details=details_of(client, session) if full else [],
        front=[exact(evaluation, "id", "x", "fvals") for evaluation in front],
    )


def undisturbed(job):
    """The record of `job`, run in one go on a private server."""
    with volery.Client() as client:
        job.run(client, "undisturbed")
        return record_of(client, "undisturbed")


class Crew(contextlib.AbstractContextManager):
    """Worker processes that evaluate only as many points as they are allowed to."""

    def __init__(self, address, session):
        self._command = [sys.executable, "-m", "support.jobs", address, session]
        self._permits, self._permit = os.pipe()
        self._reports, self._report = os.pipe()
        self.workers = []

    def __exit__(self, *_):
        while self.workers:
            self.kill(self.workers[0])
        for descriptor in (self._permits, self._permit, self._reports, self._report):
            if descriptor is not None:
                os.close(descriptor)

    def hire(self, batch_size):
        roots = [Path(__file__).parents[1], Path(volery.__file__).parents[1]]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, roots))}
        command = [*self._command, str(batch_size)]
        self.workers.append(
            subprocess.Popen(command, stdin=self._permits, stdout=self._report, env=environment)
        )

    def kill(self, worker):
        worker.kill()
        worker.wait()
        self.workers.remove(worker)

    def allow(self, evaluations, await_only=None):
        """Allows more evaluations, and waits until all of them, or some, have begun."""
        os.write(self._permit, bytes(evaluations))
        for _ in range(await_only or evaluations):
            os.read(self._reports, 1)

    def finish(self):
        """Lets the workers run to the end of the session."""
        os.close(self._permit)
        self._permit = None
        assert [worker.wait() for worker in self.workers] == [0] * len(self.workers)


def _work(address, session, batch_size):
    def paced(x):
        os.write(1, os.read(0, 1))
        return sphere(x)

    volery.work(paced, session, server=address, batch_size=int(batch_size), display="off")


if __name__ == "__main__":
    _work(*sys.argv[1:])
