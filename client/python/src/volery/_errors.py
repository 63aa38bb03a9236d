"""The package's exceptions."""


class VoleryError(Exception):
    """A failure of Volery, as opposed to an exception in the caller's own functions.

    Attributes:
        code: The name of the gRPC status that fits, such as "NOT_FOUND" or "UNAVAILABLE".
    """

    def __init__(self, message: str, code: str = "UNKNOWN") -> None:
        super().__init__(message)
        self.code = code


class InvalidArgumentError(VoleryError, ValueError):
    """A bad argument, option or objective value."""

    def __init__(self, message: str, code: str = "INVALID_ARGUMENT") -> None:
        super().__init__(message, code)


class StoppedEarly(Exception):
    """Raised by `report` to end an evaluation that is not worth more. Let it pass."""
