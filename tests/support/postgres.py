"""A private PostgreSQL on loopback."""

import contextlib
import os
import pwd
import secrets
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

from support.waiting import free_port, wait_until


def program(name):
    """Debian keeps the server's programs off PATH."""
    installed = Path("/usr/lib/postgresql").glob(f"*/bin/{name}")
    found = max(installed, key=lambda path: float(path.parts[-3]), default=shutil.which(name))
    if found is None:
        raise RuntimeError(f"{name} is missing: install PostgreSQL")
    return found


class Postgres:
    """A context manager for a new, running database cluster. `url` names a database in it."""

    def __init__(self, fsync=False, standby_of=None, port=None):
        """Only a power cut or a benchmark can tell whether it syncs.

        A standby stays as its primary was when the standby was made, as if it lagged.
        """
        self._fsync = fsync
        self._primary = standby_of
        self.port = port or free_port()

    def __enter__(self):
        self.password = self._primary.password if self._primary else secrets.token_hex(8)
        self.url = self.url_of("postgres")
        self._process = None
        self.folder = Path(tempfile.mkdtemp(prefix="volery-postgres-"))
        self._settings = {"cwd": self.folder}
        if os.geteuid() == 0:  # PostgreSQL refuses to run as root.
            user = pwd.getpwnam("nobody")
            os.chown(self.folder, user.pw_uid, user.pw_gid)
            self._settings |= {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": []}
        try:
            if self._primary:
                self._copy_primary()
            else:
                self._create()
            self.start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.crash()
        shutil.rmtree(self.folder)

    def _create(self):
        password = self.folder / "password"
        password.write_text(self.password)
        password.chmod(0o644)
        command = [program("initdb"), "data", "--username=volery", "--pwfile=password"]
        command += ["--auth=scram-sha-256", "--locale=C", "--encoding=UTF8", "--no-sync"]
        command += ["--wal-segsize=1"]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL, **self._settings)

    def _copy_primary(self):
        command = [program("pg_basebackup"), "-D", "data", "-d", self._primary.url, "--no-sync"]
        command += ["--checkpoint=fast", "--no-manifest"]
        subprocess.run(command, check=True, **self._settings)
        (self.folder / "data/standby.signal").touch()

    def spawn(self, command, **popen):
        """Starts a program in `folder`, as the database's user."""
        return subprocess.Popen(command, **popen, **self._settings)

    def promote(self):
        assert sql(self.url, "SELECT pg_promote()") == "t"

    @property
    def pid(self):
        return self._process.pid

    def url_of(self, database):
        return f"postgresql://volery:{self.password}@127.0.0.1:{self.port}/{database}"

    def new_database(self):
        """Returns the URL of an empty database."""
        name = f"store_{secrets.token_hex(4)}"
        sql(self.url, f"CREATE DATABASE {name}")
        return self.url_of(name)

    def start(self):
        command = [program("postgres"), "-D", "data", "-h", "127.0.0.1", "-k", ""]
        command += ["-c", f"fsync={self._fsync}"]
        with (self.folder / "log").open("ab") as log:
            self._process = self.spawn([*command, "-p", str(self.port)], stderr=log)
        wait_until(self._is_ready)

    def _is_ready(self):
        if self._process.poll() is not None:
            raise RuntimeError(f"PostgreSQL ended: {(self.folder / 'log').read_text()}")
        probe = subprocess.run([program("pg_isready"), "-q", "-d", self.url], check=False)
        return probe.returncode == 0

    @contextlib.contextmanager
    def frozen(self):
        """Makes it silent, as a database across a broken network is."""
        os.kill(self.pid, signal.SIGSTOP)
        children = Path(f"/proc/{self.pid}/task/{self.pid}/children").read_text().split()
        for child in children:
            os.kill(int(child), signal.SIGSTOP)
        try:
            yield
        finally:
            for pid in [*map(int, children), self.pid]:
                os.kill(pid, signal.SIGCONT)

    def crash(self):
        """Ends it with no checkpoint, so that the next start must recover."""
        if self._process is not None:
            self._process.send_signal(signal.SIGQUIT)
            self._process.wait(timeout=60)


def sql(url, statement):
    """Returns what psql prints."""
    command = [program("psql"), "-XAt", "-c", statement, url]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()
