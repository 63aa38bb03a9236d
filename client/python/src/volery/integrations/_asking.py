"""What the integrations that drive a search point by point have in common."""

from typing import Any

import volery


def private_client() -> volery.Client:
    """The host library keeps the results, so its session belongs on no shared server."""
    return volery.Client(store="memory")


def ask_now(client: volery.Client, session: volery.Session) -> Any:
    """Returns a point, or None if the session has ended or must first be told more."""
    try:
        return client.ask(session, wait=0)
    except volery.VoleryError as error:
        if error.code != "DEADLINE_EXCEEDED":
            raise
        return None
