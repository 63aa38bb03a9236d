"""Volery's core with no server, from the CMake target `native_solver`. Everything is minimized."""

import ctypes
import os
import pathlib
from ctypes import POINTER, byref, c_char_p, c_double, c_int64, c_void_p
from dataclasses import dataclass, field

import numpy as np

BUILD = pathlib.Path(
    os.environ.get("VOLERY_BUILD_DIR", pathlib.Path(__file__).parents[3] / "build")
)
ALGORITHMS = {"adaptive": 1, "auto": 8, "smpso": 9}
KINDS = ["real", "integer", "categorical", "binary"]


class _Options(ctypes.Structure):
    """`endless` sets `function_tolerance` to 0."""

    _fields_ = tuple(
        (name, c_int64)
        for name in (
            *("algorithm", "seed", "max_function_evaluations", "max_iterations", "swarm_size"),
            *("parallelism", "optima", "asynchronous", "noisy", "early_stopping", "endless"),
        )
    )


_library = ctypes.CDLL(str(BUILD / "lib" / "libnative_solver.so"))


def _bind(name, result, *arguments):
    function = getattr(_library, f"native_{name}")
    function.restype, function.argtypes = result, arguments
    return function


_switch_off = _bind("switch_off", None, c_char_p)
_new = _bind("new", c_void_p)
_delete = _bind("delete", None, c_void_p)
_add_variable = _bind("add_variable", None, c_void_p, *[c_double] * 2, *[c_int64] * 2, c_double)
_add_condition = _bind("add_condition", None, c_void_p, c_int64, c_char_p, c_int64)
_start = _bind("start", c_char_p, c_void_p, POINTER(_Options), c_int64, c_int64)
_ask = _bind("ask", c_int64, c_void_p, POINTER(c_void_p), POINTER(c_void_p))
_tell = _bind("tell", c_char_p, c_void_p, *[c_char_p] * 5)
_report = _bind("report", c_int64, c_void_p, c_int64, c_double, c_double)
_best, _optima, _front = (
    _bind(name, c_int64, c_void_p, POINTER(c_void_p)) for name in ("best", "optima", "front")
)


def switch_off(parts):
    _switch_off(",".join(parts).encode())


def _array(address, count, dtype):
    return np.frombuffer(ctypes.string_at(address, 8 * count) if count else b"", dtype)


def _check(error):
    if error is not None:
        raise ValueError(error.decode())


@dataclass
class Variable:
    lower: float
    upper: float
    kind: str = "real"
    log: bool = False
    step: float = 0
    when: dict = field(default_factory=dict)  # a variable's index -> its values


class Solver:
    def __init__(self, variables, algorithm, objectives=1, constrained=False, **options):
        self._handle = _new()
        self._width, self._objectives = len(variables), objectives
        for v in variables:
            _add_variable(self._handle, v.lower, v.upper, KINDS.index(v.kind), v.log, v.step)
            for parent, values in v.when.items():
                _add_condition(self._handle, parent, np.float64(values).tobytes(), len(values))
        given = _Options(algorithm=ALGORITHMS[algorithm], **options)
        _check(_start(self._handle, given, objectives, constrained))

    def __del__(self, delete=_delete):
        delete(self._handle)

    def ask(self):
        """The ids and points that wait for values; none once the run has ended."""
        ids, points = c_void_p(), c_void_p()
        count = _ask(self._handle, byref(ids), byref(points))
        rows = _array(points, count * self._width, np.float64).reshape(count, self._width)
        return _array(ids, count, np.int64), rows

    def tell(self, ids, values, constraints=(), stopped=()):
        types = (np.int64, np.float64, np.float64, np.int64)
        arrays = map(np.asarray, (ids, values, constraints, stopped), types)
        data = [array.tobytes() for array in arrays]
        _check(_tell(self._handle, *data, np.int64([len(part) // 8 for part in data]).tobytes()))

    def report(self, point_id, step, value):
        return bool(_report(self._handle, point_id, step, value))

    def run(self, function):
        """Evaluates batches of rows with `function` until the run ends."""
        while len((batch := self.ask())[0]):
            self.tell(batch[0], function(batch[1]))
        return self

    def _table(self, read, values):
        address = c_void_p()
        count = read(self._handle, byref(address))
        rows = _array(address, count, np.float64).reshape(-1, self._width + values)
        return rows[:, : self._width], rows[:, self._width :]

    def best(self):
        x, fval = self._table(_best, 1)
        return x[0], fval[0, 0]

    def optima(self):
        return self._table(_optima, 1)

    def front(self):
        return self._table(_front, self._objectives)
