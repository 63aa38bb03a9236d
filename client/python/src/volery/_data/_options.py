"""The options that go to the server. Their names and types come from the .proto file."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from volery import _checks
from volery._data._space import Space
from volery._errors import InvalidArgumentError
from volery._transport import _proto
from volery._transport._proto import Message

NAMES = tuple(_proto.Options.DESCRIPTOR.fields_by_name)
_LIMITS = ("max_function_evaluations", "max_iterations", "max_time")

# MATLAB's current spellings differ from ours only in case and underscores.
_OLDER_MATLAB_NAMES = {
    "FinDiffRelStep": "finite_difference_step_size",
    "InitialSwarm": "initial_swarm_matrix",
    "MaxFunEvals": "max_function_evaluations",
    "MaxIter": "max_iterations",
    "MinFractionNeighbors": "min_neighbors_fraction",
    "OutputFcns": "output_fcn",
    "PlotFcns": "plot_fcn",
    "SelfAdjustment": "self_adjustment_weight",
    "SocialAdjustment": "social_adjustment_weight",
    "StallIterLimit": "max_stall_iterations",
    "StallTimeLimit": "max_stall_time",
    "TolFun": "function_tolerance",
    "TolMesh": "mesh_tolerance",
    "TolX": "step_tolerance",
    "Vectorized": "use_vectorized",
}

# What other optimizers call our settings. Their meanings differ a little, so they only give hints.
_FOREIGN_NAMES = {
    "algorithm": "method optimizer sampler solver strategy",
    "display": "disp show_progress_bar verbose verbosity",
    "early_stopping": "pruner",
    "initial_swarm_matrix": "init init_pos x0",
    "known": "points_to_evaluate y0",
    "max_function_evaluations": "budget max_evals max_nfev max_trials maxeval maxfev maxfevals "
    "maxfun n_calls n_evals n_trials num_samples",
    "max_iterations": "iters n_gen n_iterations",
    "max_time": "time_limit timeout",
    "maximize": "direction minimize",
    "objectives": "directions n_obj",
    "on_error": "catch",
    "output_fcn": "callback callbacks",
    "function_tolerance": "ftol tol",
    "seed": "random_seed random_state rng",
    "session": "study_name",
    "store": "storage",
    "swarm_size": "n_particles pop_size popsize",
    "use_parallel": "n_jobs n_workers num_workers workers",
}
_ADVICE = {
    "args": " Bind the other arguments to fun, as in lambda x: fun(x, *args).",
    "kwargs": " Bind the other arguments to fun, as in functools.partial(fun, **kwargs).",
    "bounds": " Give the bounds as minimize's space, or as particleswarm's lb and ub.",
    "options": " Give each option as a keyword, as in **options.",
}


def respell(given: Mapping[str, Any], names: Iterable[str], kind: str) -> dict[str, Any]:
    """Returns settings under our `names`, without those that are None or []."""
    spellings = {_checks.fold(name): name for name in names}
    for older, name in _OLDER_MATLAB_NAMES.items():
        if _checks.fold(name) in spellings:
            spellings[_checks.fold(older)] = name
    spelt: dict[str, str] = {}
    for key in given:
        ours = spellings.get(_checks.fold(str(key)))
        if ours is None:
            raise InvalidArgumentError(f"{key!r} is not {kind}.{_hint(str(key), spellings)}")
        if spelt.setdefault(ours, key) != key:
            raise InvalidArgumentError(f"{spelt[ours]} and {key} are one setting: give only one")
    return {name: given[key] for name, key in spelt.items() if not _checks.is_unset(given[key])}


def _hint(key: str, spellings: dict[str, str]) -> str:
    folded = _checks.fold(key)
    for name, foreign in _FOREIGN_NAMES.items():
        if folded in _checks.fold(foreign).split():
            return f" Did you mean {name!r}?" if name in spellings.values() else ""
    if folded in map(_checks.fold, NAMES):  # Spelt well, but out of place.
        return ""
    return _ADVICE.get(folded) or _checks.suggestion(key, spellings)


def write(settings: Mapping[str, Any], space: Space) -> Message:
    """Returns the options among respelt `settings` as a message. The server checks ranges."""
    given = {name: settings[name] for name in NAMES if name in settings}
    options = _proto.Options()
    if "initial_swarm_matrix" in given:
        rows = space.rows("initial_swarm_matrix", given.pop("initial_swarm_matrix"))
        options.initial_swarm_matrix = _proto.pack(rows)
    _split_hybrid(given)
    hybrid = given.pop("hybrid_options", {})
    if not isinstance(hybrid, Mapping):
        raise _checks.refusal("hybrid_options", hybrid, "a dict")
    names = options.hybrid_options.DESCRIPTOR.fields_by_name
    _fill(options.hybrid_options, respell(hybrid, names, "an option of a hybrid"))
    _fill(options, given)
    return options


def limits(given: Mapping[str, Any]) -> dict[str, Any]:
    """Returns the options that can be raised later as the fields of a request."""
    settings = respell(given, _LIMITS, "a limit that can be raised")
    if not settings:
        raise InvalidArgumentError(f"give a higher {', '.join(_LIMITS[:-1])} or {_LIMITS[-1]}")
    fields = _proto.Options.DESCRIPTOR.fields_by_name
    return {name: _convert(fields[name], value) for name, value in settings.items()}


def read(options: Message) -> dict[str, Any]:
    """Returns the options that are set, in the form that `write` takes."""
    settings: dict[str, Any] = {}
    for field, value in options.ListFields():
        if field.type == field.TYPE_ENUM:
            if value:
                settings[field.name] = _proto.enum_name(options, field.name)
        elif field.type == field.TYPE_BYTES:
            settings[field.name] = _proto.unpack(value).tolist()
        else:
            settings[field.name] = read(value) if field.type == field.TYPE_MESSAGE else value
    return settings


def _split_hybrid(given: dict[str, Any]) -> None:
    """Rewrites MATLAB's pair of a hybrid and its options as two options."""
    pair = given.get("hybrid_fcn")
    if not isinstance(pair, list | tuple):
        return
    if len(pair) > 2:
        raise _checks.refusal("hybrid_fcn", pair, "a name, or a name and a dict of options")
    given["hybrid_fcn"] = pair[0]
    if len(pair) == 2 and not _checks.is_unset(pair[1]):
        if "hybrid_options" in given:
            raise InvalidArgumentError("hybrid_options is given twice: also in hybrid_fcn")
        given["hybrid_options"] = pair[1]


def _fill(message: Message, given: Mapping[str, Any]) -> None:
    for name, value in given.items():
        setattr(message, name, _convert(message.DESCRIPTOR.fields_by_name[name], value))


def _convert(field: Any, value: Any) -> Any:
    name = field.name
    match field.type:
        case field.TYPE_ENUM:
            choices = _proto.enum_choices(field.enum_type)
            return choices[_checks.choice(name, value, choices)]
        case field.TYPE_BOOL:
            return _checks.switch(name, value)
        case field.TYPE_STRING:
            return _checks.text(name, value)
        case field.TYPE_DOUBLE:
            return _checks.number(name, value)
        case field.TYPE_BYTES:
            return _proto.pack(_checks.vector(name, value))
        case field.TYPE_UINT64:
            return _checks.integer(name, value, 0, 2**64 - 1)
    most = 2**63 - 1 if field.type == field.TYPE_INT64 else 2**31 - 1
    if name.startswith("max_") and isinstance(value, float) and value == math.inf:
        return most
    return _checks.integer(name, value, -most, most)
