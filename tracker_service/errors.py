"""The errors that a user can cause, each with the code that the protocol gives it."""


class TrackerError(Exception):
    """Something was refused. `field` is the path of the value at fault, where there is one."""

    code = "internal_error"

    def __init__(self, message: str, field: str | None = None) -> None:
        super().__init__(f"{field}: {message}" if field else message)
        self.field = field

    def to_dict(self) -> dict[str, str | None]:
        return {"type": "error", "code": self.code, "message": str(self), "field": self.field}


class ConfigError(TrackerError, ValueError):
    code = "invalid_config"


class ScanError(TrackerError, ValueError):
    code = "invalid_scan"


class OutOfOrderError(ScanError):
    code = "out_of_order"


class TimeInFutureError(ScanError):
    code = "time_in_future"


class SnapshotError(TrackerError, ValueError):
    code = "invalid_snapshot"


def damaged_snapshot(reason: str) -> SnapshotError:
    return SnapshotError(f"the snapshot is damaged: {reason}")


class RequestError(TrackerError):
    code = "invalid_request"


class UnknownSensorError(TrackerError):
    code = "unknown_sensor"

    def __init__(self, sensor: str) -> None:
        super().__init__(f"there is no sensor {sensor!r}; PUT /v1/sensors/{sensor} creates it")


class NotFoundError(TrackerError):
    code = "not_found"


class ConflictError(TrackerError):
    code = "conflict"


class UnusableSessionError(TrackerError):
    """A stored session that this release cannot continue. It is left as it is."""

    code = "unusable_session"


class LimitError(TrackerError):
    """More than a server's operator allows."""

    code = "limit_exceeded"

    def __init__(self, message: str, option: str, field: str | None = None) -> None:
        super().__init__(f"{message}; the server's {option} sets that limit", field)


class OverloadedError(LimitError):
    """Too much at once. Trying again later is safe."""

    code = "overloaded"


class UnauthorisedError(TrackerError):
    code = "unauthorised"


class ForbiddenError(TrackerError):
    code = "forbidden"


class StoreError(TrackerError):
    """The store could not be reached or could not write. Trying again later is safe."""

    code = "store_unavailable"
