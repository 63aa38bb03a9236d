"""The functions, classes and records that the package exports."""

from volery import _checks

__all__ = ["_checks"]  # For the transport, which has yet to import it from there.
