"""Keeps the rest of this process, and its forks, from undoing the locks on a SQLite store.

SQLite's locks belong to a process. So they vanish when any of its code closes the file, as copying
it does, and they mean nothing to a second copy of SQLite in it, such as that of `sqlite3`. Whoever
then takes itself for the last user deletes the write-ahead log while it is being written.
"""

import contextlib
import os
import struct

# The start and length of the bytes that each user of a database holds a read lock on. See
# https://www.sqlite.org/fileformat.html#the_lock_byte_page and https://www.sqlite.org/walformat.html.
_IN_USE = {"": (0x4000_0002, 510), "-shm": (128, 1)}


class StoreGuard:
    """Takes those locks again, in a form that belongs to a descriptor. The store must be open."""

    def __init__(self, path: str) -> None:
        self._locked: list[int] = []
        for suffix, (start, length) in _IN_USE.items():
            # A store that is open for one process only has no index, and holds stronger locks.
            with contextlib.suppress(OSError):
                self._locked.append(os.open(path + suffix, os.O_RDONLY))
                _lock(self._locked[-1], "F_RDLCK", start, length)
        self._inheritable = _descriptors_like(self._locked)

    def unlock(self) -> None:
        """Lets the store tidy up as it closes."""
        for descriptor in self._locked:
            _lock(descriptor, "F_UNLCK", 0, 0)

    def close(self) -> None:
        """Follows the closing of the store."""
        for descriptor in self._locked:
            os.close(descriptor)

    def disown(self) -> None:
        """In a forked child: closes the descriptors that would keep the store in use."""
        for descriptor in set(self._inheritable) & set(_descriptors_like(self._locked)):
            os.close(descriptor)


def _lock(descriptor: int, kind: str, start: int, length: int) -> None:
    import fcntl  # Not on every system.

    request = struct.pack("hhqqi0q", getattr(fcntl, kind), os.SEEK_SET, start, length, 0)
    fcntl.fcntl(descriptor, fcntl.F_OFD_SETLK, request)


def _descriptors_like(ours: list[int]) -> list[int]:
    """Returns every descriptor of this process for the same files."""
    try:
        numbers = [int(name) for name in os.listdir("/proc/self/fd")]
    except OSError:
        return list(ours)
    found = []
    for number in numbers:
        with contextlib.suppress(OSError):
            if any(os.path.sameopenfile(number, descriptor) for descriptor in ours):
                found.append(number)
    return found
