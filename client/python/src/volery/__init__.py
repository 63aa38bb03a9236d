"""Particle swarm optimization with a Volery server.

`particleswarm` and `minimize` run a whole optimization. `Client` manages the sessions of a
server, and `work` evaluates points for one of them.
"""

from volery._api._client import Client
from volery._api._creation import CreationProblem
from volery._api._optimize import minimize, particleswarm, work
from volery._data._records import (
    Evaluation,
    Failure,
    HybridResult,
    OptimValues,
    Result,
    Session,
    Worker,
)
from volery._data._variables import Binary, Categorical, Integer, Real
from volery._errors import InvalidArgumentError, VoleryError

__version__ = "1.1.0"

__all__ = [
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
    "Real",
    "Result",
    "Session",
    "VoleryError",
    "Worker",
    "minimize",
    "particleswarm",
    "work",
]
