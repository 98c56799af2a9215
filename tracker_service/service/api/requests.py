"""The reading and validation of a request's sensor id, query string and body."""

import re
import reprlib

from fastapi import Request
from starlette.requests import HTTPConnection

from tracker_service.config.validation import Model, validated
from tracker_service.errors import LimitError, RequestError
from tracker_service.service.auth.tokens import SENSOR_ID_PATTERN
from tracker_service.service.container import Services
from tracker_service.service.limits import MEGABYTE

_SENSOR_ID = re.compile(SENSOR_ID_PATTERN)


def services_of(connection: HTTPConnection) -> Services:
    """Return the components of the worker that is handling a request."""
    services: Services = connection.app.state.services
    return services


def validate_sensor_id(sensor: str) -> str:
    """Return the id unchanged, or raise `RequestError` if it is malformed."""
    if not _SENSOR_ID.fullmatch(sensor):
        raise RequestError(
            "should be 1 to 64 letters, digits, dots, dashes and underscores, beginning with a "
            f"letter or digit, got {reprlib.repr(sensor)}",
            "sensor",
        )
    return sensor


def parse_query(connection: HTTPConnection, model: type[Model]) -> Model:
    """Return the query parameters as a model. Unknown and repeated ones are refused."""
    parameters = connection.query_params
    for name in parameters:
        if len(parameters.getlist(name)) > 1:
            raise RequestError(f"the parameter {reprlib.repr(name)} is given more than once")
    query = validated(model, dict(parameters), RequestError)
    # The other formats are streamed as files, so their size needs no limit.
    if parameters.get("format", "json") == "json":
        services_of(connection).limits.check_page_size(getattr(query, "limit", None))
    return query


async def read_body(request: Request, limit_name: str = "max_message_megabytes") -> bytes:
    """Return the body, or raise `LimitError` if it exceeds the named field of `Limits`.

    It is refused by its Content-Length if it has one, and otherwise as soon as too much has come.
    """
    megabytes = getattr(services_of(request).limits, limit_name)
    max_bytes = megabytes * MEGABYTE
    if int(request.headers.get("content-length", 0)) > max_bytes:
        raise _body_too_large(megabytes, limit_name)
    chunks, size = [], 0
    async for chunk in request.stream():
        chunks.append(chunk)
        size += len(chunk)
        if size > max_bytes:
            raise _body_too_large(megabytes, limit_name)
    return b"".join(chunks)


def _body_too_large(megabytes: float, limit_name: str) -> LimitError:
    option = "--" + limit_name.replace("_", "-")
    return LimitError(f"the body has more than {megabytes:g} MB", option)
