"""Certificates for tests, made with the openssl program."""

import subprocess
from pathlib import Path

_NEW_KEY = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes"]


class Certificates:
    """A new authority in `folder`, with a certificate for loopback and one for a client.

    The paths are `ca`, `server_cert`, `server_key`, `client_cert` and `client_key`. A second
    instance in another folder gives certificates that the first does not trust.
    """

    def __init__(self, folder):
        self._folder = Path(folder)
        self._folder.mkdir(parents=True, exist_ok=True)
        self.ca, ca_key = self._make("ca")
        leaf = ["-CA", self.ca, "-CAkey", ca_key, "-addext", "basicConstraints=CA:FALSE"]
        names = ["-addext", "subjectAltName=DNS:localhost,IP:127.0.0.1,IP:::1"]
        self.server_cert, self.server_key = self._make("server", *leaf, *names)
        self.client_cert, self.client_key = self._make("client", *leaf)

    def server_flags(self, mutual=False):
        """Returns the flags of volery-server for TLS, or for mutual TLS."""
        flags = ["--tls-cert", str(self.server_cert), "--tls-key", str(self.server_key)]
        return [*flags, "--tls-client-ca", str(self.ca)] if mutual else flags

    def _make(self, name, *flags):
        cert, key = self._folder / f"{name}.pem", self._folder / f"{name}.key"
        command = ["openssl", "req", "-x509", *_NEW_KEY, "-days", "2", "-subj", f"/CN=test {name}"]
        command += ["-keyout", key, "-out", cert, *flags]
        subprocess.run(command, check=True, capture_output=True)
        return cert, key
