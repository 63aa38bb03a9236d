"""What users bring from other libraries: numbers, names, pools and exceptions."""

import threading
import traceback
from concurrent.futures import ProcessPoolExecutor
from decimal import Decimal
from multiprocessing import get_context

import ml_dtypes
import numpy as np
import pytest
import scipy.optimize
import volery

BOX = [(-5, 5)] * 2
RUN = {"seed": 3, "swarm_size": 4, "max_iterations": 0}


class DeviceScalar:
    """Like a tensor on a GPU, it gives a float but no array."""

    def __init__(self, value):
        self.value = value

    def __array__(self, *args, **kwargs):
        raise TypeError("can't convert cuda:0 device type tensor to numpy")

    def __float__(self):
        return float(self.value)


class DeviceTensor(DeviceScalar):
    def tolist(self):
        return self.value


@pytest.mark.parametrize("kind", [DeviceScalar, DeviceTensor, ml_dtypes.bfloat16, Decimal])
def test_whatever_float_takes_is_a_number(client, kind):
    def fun(x):
        volery.report(kind(2.5), step=kind(1))
        volery.record(size=kind(0.5))
        return kind(1.5)

    space = [(kind(-5), 5)] * 2
    settings = {"server": client, "constraints": lambda x: [kind(-1), -2], **RUN}
    session = volery.minimize(fun, space, max_time=kind(512), **settings).session
    seen = {
        (e.fval, e.constraints, e.reports, *e.attributes.values())
        for e in client.evaluations(session)
    }
    assert seen == {(1.5, (-1, -2), ((1, 2.5),), 0.5)}
    settings["constraints"] = lambda x: [kind(-1)] * len(x)
    rows = volery.minimize(lambda x: [kind(1.5)] * len(x), BOX, use_vectorized=True, **settings)
    assert rows.fval == 1.5


@pytest.mark.parametrize(
    "kind", [DeviceTensor, lambda values: np.array(values, ml_dtypes.bfloat16)]
)
def test_a_vectorized_objective_may_return_such_an_array(client, kind):
    result = volery.minimize(
        lambda x: kind([4, 3, 1, 2]), BOX, server=client, use_vectorized=True, **RUN
    )
    assert [e.fval for e in client.evaluations(result.session)] == [4, 3, 1, 2]


@pytest.mark.parametrize("text", ["1", b"1", ["1"], np.str_("1"), np.array(["1"], object), None])
def test_text_is_still_no_number(client, text):
    with pytest.raises(volery.InvalidArgumentError, match="must return numbers"):
        volery.minimize(lambda x: text, BOX, server=client)


@pytest.mark.parametrize(
    ("name", "hint"),
    [
        *(
            (n, " Did you mean 'max_function_evaluations'?")
            for n in ("n_trials", "budget", "maxfev")
        ),
        ("n_jobs", " Did you mean 'use_parallel'?"),
        ("random_state", " Did you mean 'seed'?"),
        ("timeout", " Did you mean 'max_time'?"),
        ("objective", " Did you mean 'objectives'?"),
        ("args", " Bind the other arguments to fun, as in lambda x: fun(x, *args)."),
        *(
            (n, "")
            for n in ("polish", "jac", "mutation", "n_iter", "cv", "scoring", "name", "mode")
        ),
    ],
)
def test_another_librarys_keyword_gets_the_right_hint_or_none(name, hint):
    with pytest.raises(volery.InvalidArgumentError) as caught:
        volery.minimize(sum, BOX, **{name: 1})
    assert str(caught.value) == f"{name!r} is not an option.{hint}"


def test_a_hint_is_never_a_setting_that_the_call_lacks():
    with pytest.raises(volery.InvalidArgumentError, match=r"of a worker\.$"):
        volery.work(sum, "s", n_trials=5)


def test_scipys_bounds_are_a_space(client):
    bounds = scipy.optimize.Bounds([-1, 0], [np.inf, 3])
    for result in (
        volery.minimize(sum, bounds, server=client, **RUN),
        volery.particleswarm(sum, 2, bounds, server=client, **RUN),
    ):
        assert client.get(result.session).space == [(-1, np.inf), (0, 3)]


def awkward_errors():
    class TwoArgumentsError(Exception):
        def __init__(self, code, where):
            super().__init__(f"code {code} in {where}")
            self.code = code

    class DefaultError(Exception):  # It unpickles, but with other words.
        def __init__(self, code, where="nowhere"):
            super().__init__(f"code {code} in {where}")

    class LockedError(Exception):
        def __init__(self, code, where):
            super().__init__(f"code {code} in {where}")
            self.lock = threading.Lock()

    class LockedTextError(Exception):
        def __init__(self, code, where):
            self.parts = code, where, threading.Lock()

        def __str__(self):
            return "code {} in {}".format(*self.parts)

    return [TwoArgumentsError, DefaultError, LockedError, LockedTextError]


def test_any_exception_crosses_processes_with_its_text_and_traceback(client):
    def raised(kind, **where):
        def simulate(x):
            raise kind(7, "mesh")

        with pytest.raises(Exception, match=r"code 7 in mesh$") as caught:
            volery.minimize(simulate, BOX, server=client, **RUN, **where)
        assert "in simulate" in "".join(traceback.format_exception(caught.value))
        return caught.value

    kinds = awkward_errors()
    assert raised(kinds[0], use_parallel=1).code == 7
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        errors = [raised(kind, executor=pool) for kind in kinds]
    assert list(map(type, errors)) == [*kinds[:3], volery.VoleryError]


LINGERING = """
import concurrent.futures, os, sys, joblib, volery
def with_joblib(x):
    with joblib.parallel_config("loky", idle_worker_timeout=10**6):
        joblib.Parallel(2)([joblib.delayed(os.write)(1, b"done")])
    return 0
def with_executor(x):
    sys.pool = concurrent.futures.ProcessPoolExecutor(1)
    sys.pool.submit(os.write, 1, b"done")  # It is still to run when the pool ends.
    return 0
volery.minimize(globals()[sys.argv[1]], [(0, 1)] * 2, use_parallel=1, MaxFunEvals=1, display="off")
"""


@pytest.mark.parametrize("fun", ["with_joblib", "with_executor"])
def test_a_pool_that_the_objective_leaves_open_finishes_and_ends(script, fun):
    assert script(LINGERING, fun).communicate() == ("done", "")
