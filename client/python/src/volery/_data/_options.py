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
            hint = _checks.suggestion(str(key), spellings)
            raise InvalidArgumentError(f"{key!r} is not {kind}.{hint}")
        if spelt.setdefault(ours, key) != key:
            raise InvalidArgumentError(f"{spelt[ours]} and {key} are one setting: give only one")
    return {name: given[key] for name, key in spelt.items() if not _checks.is_unset(given[key])}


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
