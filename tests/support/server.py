"""A real volery-server process on loopback."""

import os
import re
import signal
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("VOLERY_BUILD_DIR", ROOT / "build"))
BIN = BUILD / "bin"
_SANITIZER_REPORT = re.compile(r"(ERROR|WARNING): \w+Sanitizer|: runtime error: ")


class Server:
    """Ready once constructed. `address` and `url` stay the same across restarts."""

    def __init__(self, *flags, log, store="memory", http=False, **popen):
        self.address = "127.0.0.1:0"
        self.url = None
        self.log = Path(log)
        self._http = {True: "127.0.0.1:0", False: "off"}.get(http, http)
        self._flags = ["--store", str(store), *map(str, flags)]
        self._popen = popen
        self.crashes = []
        self.start()

    def start(self):
        command = [BIN / "volery-server", "--listen", self.address, "--http", self._http]
        command += ["--parent-pid", str(os.getpid()), *self._flags]
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                command, stdout=subprocess.PIPE, stderr=log, text=True, **self._popen
            )
        self.address = self._announced("volery-server listening on ")
        if self._http != "off":
            self.url = self._announced("volery-server dashboard on ")
            self._http = self.url.split("/")[2]

    def _announced(self, prefix):
        line = self.process.stdout.readline()
        if not line.startswith(prefix):
            self.kill()
            raise RuntimeError(f"the server did not start: {line}{self.log.read_text()}")
        return line.removeprefix(prefix).strip()

    def kill(self):
        self.process.kill()
        self._reap()

    def stop(self):
        """Sends SIGTERM and returns the exit code."""
        self.process.terminate()
        return self._reap()

    def _reap(self):
        code = self.process.wait(timeout=60)
        self.process.stdout.close()
        log = self.log.read_text(errors="replace")
        if code < 0 and -code not in (signal.SIGKILL, signal.SIGTERM):
            self.crashes.append(f"{signal.Signals(-code).name}\n{log}")
        elif _SANITIZER_REPORT.search(log):
            self.crashes.append(log)
        return code
