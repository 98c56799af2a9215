"""The errors that the library and the service raise, each with its code in the protocol."""


class TrackerError(Exception):
    """The base of all the project's errors. Raised as itself, it reports an internal fault.

    Args:
        message: What is wrong. The field's path is put before it.
        field: The path of the value at fault, such as `sensor.noise_std[0]`, if there is one.

    Attributes:
        code: The error's code in the protocol, which is the same for the whole class.
        field: The path that was given, or None.
    """

    code = "internal_error"

    def __init__(self, message: str, field: str | None = None) -> None:
        super().__init__(f"{field}: {message}" if field else message)
        self.field = field

    def to_dict(self) -> dict[str, str | None]:
        """Return the error as the protocol's `error` message."""
        return {"type": "error", "code": self.code, "message": str(self), "field": self.field}


class ConfigError(TrackerError, ValueError):
    """A configuration, a change to one, or a scenario is invalid."""

    code = "invalid_config"


class ScanError(TrackerError, ValueError):
    """A scan is invalid. The tracker's state is unchanged."""

    code = "invalid_scan"


class OutOfOrderError(ScanError):
    """A scan's time is not later than that of the last scan."""

    code = "out_of_order"


class TimeInFutureError(ScanError):
    """A scan's time is too far ahead of the clock, as when it is in milliseconds."""

    code = "time_in_future"


class SnapshotError(TrackerError, ValueError):
    """A snapshot cannot be restored, because it is damaged or from a newer release."""

    code = "invalid_snapshot"


def damaged_snapshot(reason: str) -> SnapshotError:
    """Return the error for a snapshot that is damaged in the way that `reason` says."""
    return SnapshotError(f"the snapshot is damaged: {reason}")


class RequestError(TrackerError):
    """A request has an invalid sensor id, parameter or method."""

    code = "invalid_request"


class UnknownSensorError(TrackerError):
    """No session exists for the sensor id."""

    code = "unknown_sensor"

    def __init__(self, sensor: str) -> None:
        super().__init__(f"there is no sensor {sensor!r}; PUT /v1/sensors/{sensor} creates it")


class NotFoundError(TrackerError):
    """The track, frame or route that was asked for does not exist."""

    code = "not_found"


class ConflictError(TrackerError):
    """The sensor exists with another configuration or state, or its session was replaced."""

    code = "conflict"


class UnusableSessionError(TrackerError):
    """A stored session is damaged or from a newer release. It is left as it is."""

    code = "unusable_session"


class LimitError(TrackerError):
    """A request exceeds one of the limits that the server's operator has set.

    Args:
        message: What was exceeded.
        option: The command-line option that sets the limit, which the message then names.
        field: The path of the value at fault, if there is one.
    """

    code = "limit_exceeded"

    def __init__(self, message: str, option: str, field: str | None = None) -> None:
        super().__init__(f"{message}; the server's {option} sets that limit", field)


class OverloadedError(LimitError):
    """The server has too many connections or waiting scans. Trying again later is safe."""

    code = "overloaded"


class UnauthorisedError(TrackerError):
    """The server requires a token, and the request has none that it knows."""

    code = "unauthorised"


class ForbiddenError(TrackerError):
    """The request's token, origin or host is not allowed to do what it asks."""

    code = "forbidden"


class StoreError(TrackerError):
    """The store could not be reached or could not write. Trying again later is safe."""

    code = "store_unavailable"
