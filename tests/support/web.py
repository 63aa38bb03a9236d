"""Plain requests to a test server's HTTP port."""

import http.client
import socket
from typing import NamedTuple
from urllib.parse import urlsplit


class Reply(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    text: str


def fetch(server, path, method="GET", *, body=None, tls=None, **headers):
    """`tls` is an SSL context. Underscores in the names of headers stand for hyphens."""
    address = urlsplit(server.url).netloc
    if tls is None:
        connection = http.client.HTTPConnection(address, timeout=60)
    else:
        connection = http.client.HTTPSConnection(address, timeout=60, context=tls)
    try:
        connection.request(method, path, body, {k.replace("_", "-"): v for k, v in headers.items()})
        reply = connection.getresponse()
        return Reply(reply.status, reply.headers, reply.read().decode())
    finally:
        connection.close()


def open_socket(server):
    url = urlsplit(server.url)
    return socket.create_connection((url.hostname, url.port), timeout=60)
