"""Forwards to `volery._errors` for the transport, which has yet to import it from there."""

from volery._errors import InvalidArgumentError, VoleryError

__all__ = ["InvalidArgumentError", "VoleryError"]
