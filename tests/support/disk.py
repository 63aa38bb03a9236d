"""A real file system that is small enough to fill."""

import contextlib
import errno
import os
import subprocess
from pathlib import Path


class Disk(contextlib.AbstractContextManager):
    """Mounts a new "tmpfs" or "ext4" at `path`, which needs root. Raises OSError if it can't."""

    def __init__(self, path, megabytes, kind="tmpfs"):
        self.path = Path(path)
        self.path.mkdir()
        self._filler = self.path / "filler"
        if kind == "tmpfs":
            source = ["-t", "tmpfs", "-o", f"size={megabytes}m", "none"]
        else:
            image = self.path.with_suffix(".img")
            _run("mkfs.ext4", "-q", "-m", "0", "-b", "4096", image, f"{megabytes}M")
            source = ["-o", "loop", image]
        _run("mount", *source, self.path)

    def __exit__(self, *_):
        _run("umount", "--lazy", self.path)

    def fill(self):
        """Takes every block that is left, as another program might."""
        with self._filler.open("ab", buffering=0) as file:
            for size in (1 << 20, 4096):
                os.fsync(file.fileno())  # Lets ext4 use the blocks that were just freed.
                try:
                    while True:
                        file.write(bytes(size))
                except OSError as error:
                    if error.errno != errno.ENOSPC:
                        raise

    def relieve(self):
        self._filler.unlink()


def _run(*command):
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise OSError(f"{command[0]} failed: {done.stderr}")
