"""Finds Volery's compiled parts, and loads the library that server/embedded/embedded.h declares."""

import ctypes
import functools
import os
import shutil
import sys
from ctypes import POINTER, c_char, c_char_p, c_int, c_size_t, c_void_p
from pathlib import Path

PROGRAM = "volery-server"
MESSAGE = -1  # From volery_receive. Any other negative number means that nothing has come yet.

_NAME = "embedded-1.so"
_OWN = Path(__file__).with_name(_NAME)  # A wheel with the compiled parts has it.


class Reply(ctypes.Structure):
    _fields_ = (
        ("data", POINTER(c_char)),
        ("size", c_size_t),
        ("points", POINTER(c_char)),
        ("point_bytes", c_size_t),
    )


_SIGNATURES = {
    "volery_open": (c_void_p, c_char_p),
    "volery_open_error": (c_char_p, c_void_p),
    "volery_close": (None, c_void_p),
    "volery_free_server": (None, c_void_p),
    "volery_start": (c_void_p, c_void_p, c_char_p),
    "volery_send": (None, c_void_p, c_char_p, c_size_t),
    "volery_receive": (c_int, c_void_p, c_int, POINTER(Reply)),
    "volery_close_sending": (None, c_void_p),
    "volery_cancel": (None, c_void_p),
    "volery_free_call": (None, c_void_p),
}


def find_program() -> str | None:
    """Returns the wheel's own volery-server, or one beside this program or Python, or on PATH."""
    beside = [os.path.abspath(path) for path in (*sys.argv[:1], sys.executable) if path]
    folders = [os.path.dirname(path) for path in beside if os.path.isfile(path)]
    path = os.pathsep.join([*_own_script_folders(), *folders, *os.get_exec_path()])
    return shutil.which(PROGRAM, path=path)


def find_library() -> ctypes.CDLL | None:
    """Returns the wheel's own library, or the one that was installed with volery-server."""
    if _OWN.exists():
        return _load(_OWN)
    program = find_program()
    return _load(Path(program).resolve().parent.parent / "lib/volery" / _NAME) if program else None


def _own_script_folders() -> list[str]:
    if not _OWN.exists():
        return []
    import importlib.metadata  # Slow to import, and seldom needed.

    installed = importlib.metadata.distributions(name="volery", path=[str(_OWN.parents[2])])
    files = [file for distribution in installed for file in distribution.files or []]
    return [os.path.dirname(str(file.locate())) for file in files if file.name == PROGRAM]


@functools.cache
def _load(path: Path) -> ctypes.CDLL | None:
    """Returns None if it can't be loaded, as beside an older C++ runtime that Python brought."""
    if not hasattr(os, "RTLD_DEEPBIND"):
        return None
    try:
        ctypes.CDLL("libstdc++.so.6")  # First, so that it keeps to the process's allocator.
        # Binds to the libraries that it came with, even if the process has another protobuf.
        library = ctypes.CDLL(str(path), os.RTLD_LOCAL | os.RTLD_DEEPBIND)
    except OSError:
        return None
    for name, (result, *arguments) in _SIGNATURES.items():
        function = getattr(library, name)
        function.restype, function.argtypes = result, arguments
    return library
