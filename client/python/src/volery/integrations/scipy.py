"""Volery as a `method` of `scipy.optimize.minimize`."""

import functools
import inspect
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize

import volery
from volery import _checks

__all__ = ["method"]

_NAMES = {"maxfev": "max_function_evaluations", "maxiter": "max_iterations"}
_STOPPED_BY_CALLBACK = 99  # As with SciPy's own methods.


def method(
    fun: Callable[..., Any],
    x0: Any,
    args: tuple[Any, ...] = (),
    *,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    tol: float | None = None,
    disp: bool = False,
    **options: Any,
) -> optimize.OptimizeResult:
    """Searches all of `bounds`, starting with `x0`. Derivatives are not used.

    Pass it to `scipy.optimize.minimize`, whose `options` may hold `maxfev`, `maxiter`, `disp` and
    any setting of `volery.minimize`. The default `algorithm` is "auto".
    """
    x0 = np.atleast_1d(np.asarray(x0, float))
    defaults = {"algorithm": "auto", "display": "final" if disp else "off"}
    settings = defaults | {"initial_swarm_matrix": [x0]} | _renamed(options)
    by_budget = settings["algorithm"] == "auto"
    if tol is not None and by_budget:
        message = 'tol has no effect on "auto", which spends its budget: set maxfev'
        warnings.warn(message, optimize.OptimizeWarning, stacklevel=3)
    elif tol is not None:
        settings.setdefault("function_tolerance", tol)
    if callback is not None:
        outputs = _checks.listed(settings.get("output_fcn", []))
        settings["output_fcn"] = [*outputs, _output_function(callback)]
    limits = list(_limits(constraints))
    result = volery.particleswarm(
        lambda x: fun(x, *args),
        len(x0),
        *_box(bounds),
        constraints=[limit.inequalities for limit in limits if not limit.is_equality.all()],
        equalities=[limit.equalities for limit in limits if limit.is_equality.any()],
        **settings,
    )
    return _converted(result, x0, by_budget)


def _renamed(options: Mapping[str, Any]) -> dict[str, Any]:
    for theirs, ours in _NAMES.items():
        if theirs in options and ours in options:
            raise volery.InvalidArgumentError(f"{theirs} and {ours} are one option; give one")
    return {_NAMES.get(name, name): value for name, value in options.items() if value is not None}


def _box(bounds: Any) -> tuple[Any, Any]:
    if bounds is None:
        return None, None
    if isinstance(bounds, optimize.Bounds):
        return np.squeeze(bounds.lb), np.squeeze(bounds.ub)
    lower = [-np.inf if low is None else low for low, _ in bounds]
    upper = [np.inf if high is None else high for _, high in bounds]
    return np.squeeze(lower), np.squeeze(upper)


@dataclass(frozen=True)
class _Limit:
    """The constraint `lower <= function(x) <= upper`. Its methods take a point or rows of them."""

    function: Callable[[Any], Any]
    lower: Any
    upper: Any

    @property
    def is_equality(self) -> Any:
        return np.equal(self.lower, self.upper)

    def inequalities(self, x: Any) -> Any:
        values, lower, upper = self._evaluate(x)
        below, above = (np.isfinite(end) & (lower != upper) for end in (lower, upper))
        gaps = lower[below] - values[..., below], values[..., above] - upper[above]
        return np.concatenate(gaps, axis=-1)

    def equalities(self, x: Any) -> Any:
        values, lower, upper = self._evaluate(x)
        return values[..., lower == upper] - lower[lower == upper]

    def _evaluate(self, x: Any) -> tuple[Any, Any, Any]:
        values = np.apply_along_axis(lambda point: np.ravel(self.function(point)), -1, x)
        lower, upper = (np.broadcast_to(end, values.shape[-1]) for end in (self.lower, self.upper))
        return values, lower, upper


def _limits(constraints: Any) -> Iterator[_Limit]:
    if not isinstance(constraints, list | tuple):
        constraints = [] if constraints is None else [constraints]
    for given in constraints:
        if isinstance(given, optimize.LinearConstraint):
            yield _Limit(given.A.dot, given.lb, given.ub)
        elif isinstance(given, optimize.NonlinearConstraint):
            yield _Limit(given.fun, given.lb, given.ub)
        elif isinstance(given, Mapping) and str(given.get("type")).lower() in ("eq", "ineq"):
            function = _checks.function("a constraint's fun", given.get("fun"))
            bound = functools.partial(_call_with, function, given.get("args", ()))
            yield _Limit(bound, 0.0, 0.0 if given["type"].lower() == "eq" else np.inf)
        else:
            rule = 'a LinearConstraint, a NonlinearConstraint or a dict of type "eq" or "ineq"'
            raise _checks.refusal("a constraint", given, rule)
        if np.any(getattr(given, "keep_feasible", False)):
            message = "keep_feasible is not kept: Volery also evaluates infeasible points"
            warnings.warn(message, optimize.OptimizeWarning, stacklevel=4)


def _call_with(function: Callable[..., Any], args: tuple[Any, ...], x: Any) -> Any:
    return function(x, *args)


def _output_function(callback: Callable[..., Any]) -> Callable[[volery.OptimValues, str], bool]:
    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # Some built-in functions have no signature.
        wants_result = False

    def output(values: volery.OptimValues, state: str) -> bool:
        if state != "iter" or values.bestx is None:
            return False
        try:
            if wants_result:
                progress = {"nit": values.iteration, "nfev": values.funccount}
                so_far = optimize.OptimizeResult(x=values.bestx, fun=values.bestfval, **progress)
                callback(intermediate_result=so_far)
            else:
                callback(values.bestx)
        except StopIteration:
            return True
        return False

    return output


def _converted(result: volery.Result, x0: Any, by_budget: bool) -> optimize.OptimizeResult:
    finished = result.exitflag in (1, -3) or (by_budget and result.exitflag == 0)
    success = finished and result.feasible
    return optimize.OptimizeResult(
        x=x0 if result.x is None else result.x,
        fun=result.fval,
        success=success,
        status=0 if success else _STOPPED_BY_CALLBACK if result.exitflag == -1 else 1,
        message=result.message,
        nfev=result.funccount,
        nit=result.iterations,
        constr_violation=result.violation,
        exitflag=result.exitflag,
    )
