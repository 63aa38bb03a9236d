"""Volery inside other libraries: the modules `scipy`, `sklearn` and `optuna`.

Each is imported when it is first used, and needs the library of its name.
"""

import importlib
from types import ModuleType

__all__ = ["optuna", "scipy", "sklearn"]


def __getattr__(name: str) -> ModuleType:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return importlib.import_module(f"{__name__}.{name}")
