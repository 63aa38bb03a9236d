"""A private server in a process of its own, for what `_embedded` can't do."""

import contextlib
import os
import secrets
import selectors
import subprocess
import tempfile
import weakref
from typing import IO

from volery._errors import VoleryError
from volery._transport._library import PROGRAM, find_program

_READY = "volery-server listening on "
_START_SECONDS = 120.0
_STOP_SECONDS = 10.0
# Its workers live and die with it, so silence only means that an objective holds the GIL.
_LEASE_SECONDS = 86400


class PrivateServer:
    """Listens on loopback, admits only holders of `token`, and ends when this process does."""

    def __init__(self, store: str) -> None:
        self.token = secrets.token_hex(32)
        program = _find_program()
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 (closed by _stop)
        try:
            self._process = _spawn(program, store, self._log)
        except OSError as error:
            self._log.close()
            raise VoleryError(f"can't run {program}: {error}", "UNAVAILABLE") from None
        self.stop = weakref.finalize(self, _stop, self._process, self._log, os.getpid())
        try:
            self.address = self._await_address()
        except BaseException:
            self.stop()
            raise

    def check_alive(self) -> None:
        """Fails with the server's last words if it has ended."""
        if (status := self._process.poll()) is not None:
            self._log.seek(0)
            words = self._log.read().decode(errors="replace").strip()[-2000:]
            message = f"the private {PROGRAM} ended with status {status}"
            raise VoleryError(f"{message}: {words}" if words else message, "UNAVAILABLE")

    def _await_address(self) -> str:
        stdin, stdout = self._process.stdin, self._process.stdout
        assert stdin is not None and stdout is not None
        with contextlib.suppress(BrokenPipeError), stdin:
            stdin.write(self.token)
        with selectors.DefaultSelector() as selector:
            selector.register(stdout, selectors.EVENT_READ)
            line = stdout.readline() if selector.select(_START_SECONDS) else ""
        if line.startswith(_READY):
            return line.removeprefix(_READY).strip()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(_STOP_SECONDS)
        self.check_alive()
        raise VoleryError(f"the private {PROGRAM} did not become ready", "UNAVAILABLE")


def _find_program() -> str:
    program = find_program()
    if program is None:
        raise VoleryError(
            f"{PROGRAM} is neither beside this program or Python nor on PATH. Install it, or "
            "name a running server with server= or VOLERY_SERVER",
            "UNAVAILABLE",
        )
    return program


def _spawn(program: str, store: str, log: IO[bytes]) -> "subprocess.Popen[str]":
    environment = {k: v for k, v in os.environ.items() if not k.startswith("VOLERY_")}
    environment["VOLERY_STORE"] = store  # It may hold a password, which a flag would show.
    flags = {
        "--listen": "127.0.0.1:0",
        "--http": "off",
        "--log-level": "error",
        "--token-file": "/dev/stdin",
        "--lease": _LEASE_SECONDS,
        "--parent-pid": os.getpid(),
    }
    return subprocess.Popen(
        [program, *(str(word) for flag in flags.items() for word in flag)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=log,
        env=environment,
        text=True,
        start_new_session=True,  # Ctrl-C must leave it time to store the last results.
    )


def _stop(process: "subprocess.Popen[str]", log: IO[bytes], owner: int) -> None:
    if os.getpid() != owner:  # A forked child is exiting.
        return
    with process, log:
        process.terminate()
        try:
            process.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
