"""The settings of a connection, from arguments and the environment."""

import ipaddress
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from volery import _checks
from volery._errors import InvalidArgumentError

TLS_FILES = {
    "tls_ca": "VOLERY_CLIENT_TLS_CA",
    "tls_key": "VOLERY_CLIENT_TLS_KEY",
    "tls_cert": "VOLERY_CLIENT_TLS_CERT",
}
_MOST_TOKEN_BYTES = 8192


class Tls(NamedTuple):
    """The contents of PEM files. With no `roots`, gRPC uses those that it ships."""

    roots: bytes | None
    key: bytes | None
    cert: bytes | None


@dataclass(frozen=True)
class Target:
    """A server that listens, and how to be let in."""

    address: str
    token: str = field(repr=False)
    tls: Tls | None = field(default=None, repr=False)

    @property
    def is_loopback(self) -> bool:
        host = self.address.rpartition("/")[2].rpartition(":")[0].strip("[]").lower()
        try:
            ip = ipaddress.ip_address(host)
        except ValueError:
            return host == "localhost" or host.endswith(".localhost")
        return ip.is_loopback or ip.is_unspecified


def target(settings: Mapping[str, Any]) -> Target | None:
    """Returns the server that the settings name, or None if they call for a private one."""
    if "store" in settings:
        if "server" in settings:
            raise InvalidArgumentError("store is for a private server, but server names another")
        return None
    if "server" not in settings and not os.environ.get("VOLERY_SERVER"):
        return None
    address = _checks.text("server", settings.get("server", os.environ.get("VOLERY_SERVER")))
    if ":" not in address or address.startswith(("http://", "https://")):
        raise _checks.refusal("server", address, "HOST:PORT")
    return Target(address.strip(), _token(settings), _tls(settings))


def store(settings: Mapping[str, Any]) -> str:
    return _path("store", settings.get("store", "memory"))


def seconds(settings: Mapping[str, Any], name: str, default: float) -> float:
    value = _checks.number(name, settings.get(name, default))
    if not value >= 0:
        raise _checks.refusal(name, value, "at least 0")
    return value


def _path(name: str, value: Any) -> str:
    path = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(path, str) or not path or "\0" in path:
        raise _checks.refusal(name, value, "a path")
    return path


def _token(settings: Mapping[str, Any]) -> str:
    if "token" in settings:
        name, token = "token", settings["token"]
    elif path := os.environ.get("VOLERY_TOKEN_FILE"):
        name, token = f"the token in {path}", _read_token(path)
    else:
        name, token = "token", os.environ.get("VOLERY_TOKEN", "")
    if not isinstance(token, str) or not (token.isascii() and token.strip().isprintable()):
        raise InvalidArgumentError(f"{name} must be a string of printable ASCII characters")
    return token.strip()


def _read_token(path: str) -> str:
    try:
        with open(path, "rb") as file:
            content = file.read(_MOST_TOKEN_BYTES + 1)
    except OSError as error:
        raise InvalidArgumentError(f"can't read VOLERY_TOKEN_FILE: {error}") from None
    token = content.decode("utf-8-sig", errors="replace").strip()
    if not token or len(content) > _MOST_TOKEN_BYTES:
        raise InvalidArgumentError(
            f"VOLERY_TOKEN_FILE must hold 1 to {_MOST_TOKEN_BYTES} characters, but {path} does not"
        )
    return token


def _tls(settings: Mapping[str, Any]) -> Tls | None:
    ca, key, cert = (
        _read_pem(name, settings.get(name, os.environ.get(variable) or None))
        for name, variable in TLS_FILES.items()
    )
    if bool(key) != bool(cert):
        raise InvalidArgumentError("tls_cert and tls_key must be given together")
    if ca or cert or _checks.switch("tls", settings.get("tls", False)):
        return Tls(ca or _system_roots(), key, cert)
    return None


def _read_pem(name: str, path: Any) -> bytes | None:
    if path is None:
        return None
    try:
        content = Path(_path(name, path)).read_bytes()
    except OSError as error:
        raise InvalidArgumentError(f"can't read {name}: {error}") from None
    if b"-----BEGIN " not in content:
        raise InvalidArgumentError(f"{name} must be a PEM file, but {path} is not")
    return content


def _system_roots() -> bytes | None:
    """Returns the roots that Python's own TLS trusts."""
    import ssl  # Slow to import, and seldom needed.

    bundle = ssl.get_default_verify_paths().cafile
    return Path(bundle).read_bytes() if bundle else None
