"""Particle swarm optimization with a Volery server.

`particleswarm` and `minimize` run a whole optimization. `Client` manages the sessions of a
server, and `work` evaluates points for one of them. An objective may call `report` and `record`.
"""

import sys

from volery import integrations
from volery._api._client import Client
from volery._api._creation import CreationProblem
from volery._api._optimize import minimize, particleswarm, work
from volery._data._records import (
    Added,
    Analysis,
    Evaluation,
    Failure,
    HybridResult,
    Optimum,
    OptimValues,
    Point,
    Result,
    Session,
    Worker,
)
from volery._data._variables import Binary, Categorical, Integer, Real
from volery._errors import InvalidArgumentError, StoppedEarly, VoleryError
from volery._evaluation._scope import record, report

__version__ = "1.1.0"

__all__ = [
    "Added",
    "Analysis",
    "Binary",
    "Categorical",
    "Client",
    "CreationProblem",
    "Evaluation",
    "Failure",
    "HybridResult",
    "Integer",
    "InvalidArgumentError",
    "OptimValues",
    "Optimum",
    "Point",
    "Real",
    "Result",
    "Session",
    "StoppedEarly",
    "VoleryError",
    "Worker",
    "integrations",
    "minimize",
    "particleswarm",
    "record",
    "report",
    "work",
]

# Pickles of release 1.0 name these modules.
sys.modules["volery._records"] = sys.modules[Result.__module__]
sys.modules["volery._variables"] = sys.modules[Real.__module__]
