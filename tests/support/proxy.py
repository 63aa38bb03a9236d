"""Real reverse proxies on loopback."""

import contextlib
import re
import shutil
import subprocess
from pathlib import Path
from urllib.parse import urlsplit

from support.server import ROOT
from support.waiting import free_port, listens, wait_until

_NGINX = """
daemon off;
master_process off;
pid nginx.pid;
events {{}}
http {{
    access_log off;
    client_body_temp_path body;
    proxy_temp_path proxy;
    fastcgi_temp_path fastcgi;
    uwsgi_temp_path uwsgi;
    scgi_temp_path scgi;
    {}
}}
"""


def documented(program, *servers):
    """The settings that docs/deployment.md gives for `program`, in front of `servers`."""
    page = (ROOT / "docs/deployment.md").read_text()
    (block,) = re.findall(rf"^```{program}\n(.*?)^```$", page, re.MULTILINE | re.DOTALL)
    lines = []
    for line in block.replace("0.0.0.0:50051", "LISTEN").splitlines():
        if "node1.internal" in line:
            for i, server in enumerate(servers):
                own = line.replace("node1.internal:50051", server.address).replace("s1", f"s{i}")
                lines.append(own.replace("port 50052", f"port {urlsplit(server.url).port}"))
        elif "node2.internal" not in line:
            lines.append(line)
    return "\n".join(lines) + "\n"


class Proxy(contextlib.AbstractContextManager):
    """Runs "nginx" or "haproxy" at `address`, which replaces LISTEN in `config`.

    For nginx, `config` is the inside of the `http` block.
    """

    def __init__(self, program, config, folder):
        self.port = free_port()
        self.address = f"127.0.0.1:{self.port}"
        folder = Path(folder) / f"{program}-{self.port}"
        folder.mkdir()
        file, self.log = folder / "config", folder / "log"
        config = config.replace("LISTEN", self.address)
        self._command = [shutil.which(program) or f"/usr/sbin/{program}"]
        if program == "nginx":
            file.write_text(_NGINX.format(config))
            self._command += ["-p", folder, "-c", file, "-e", "stderr"]
        else:
            file.write_text(config)
            self._command += ["-db", "-f", file]
        self.start()

    def __exit__(self, *_):
        self.kill()

    def start(self):
        with self.log.open("ab") as log:
            self._process = subprocess.Popen(self._command, stdout=log, stderr=log)
        wait_until(self._listens)

    def kill(self):
        self._process.kill()
        self._process.wait()

    def _listens(self):
        if self._process.poll() is not None:
            raise RuntimeError(f"the proxy ended: {self.log.read_text()}")
        return listens(self.port)
