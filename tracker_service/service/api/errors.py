"""The error responses, which all have the shape of the API's `Error` schema."""

import orjson
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from tracker_service.config.validation import explain
from tracker_service.errors import NotFoundError, RequestError, TrackerError
from tracker_service.service.api.responses import json_response
from tracker_service.service.observability import metrics

# Any other error code means that the input was invalid, and gets 422.
STATUS_BY_CODE = {
    "unauthorised": 401,
    "forbidden": 403,
    "unknown_sensor": 404,
    "not_found": 404,
    "conflict": 409,
    "out_of_order": 409,
    "limit_exceeded": 413,
    "internal_error": 500,
    "unusable_session": 500,
    "store_unavailable": 503,
    "overloaded": 503,
}
HEADERS_BY_STATUS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "1"}}


def http_status(error: TrackerError) -> int:
    return STATUS_BY_CODE.get(error.code, 422)


def encode_error(error: TrackerError) -> bytes:
    """Return the JSON of an error that is about to be sent, and count it in the metrics."""
    metrics.ERRORS.labels(error.code).inc()
    return orjson.dumps(error.to_dict())


def error_response(error: TrackerError) -> Response:
    status = http_status(error)
    response = json_response(encode_error(error), status)
    response.headers.update(HEADERS_BY_STATUS.get(status, {}))
    return response


def add_exception_handlers(app: FastAPI) -> None:
    """Make every exception, including FastAPI's and Starlette's own, an error response."""

    @app.exception_handler(TrackerError)
    async def handle_tracker_error(request: Request, error: TrackerError) -> Response:
        return error_response(error)

    @app.exception_handler(RequestValidationError)
    async def handle_invalid_parameter(request: Request, error: RequestValidationError) -> Response:
        # FastAPI begins each location with "path" or "query", which is no part of a field's name.
        problems = [{**problem, "loc": problem["loc"][1:]} for problem in error.errors()]
        return error_response(explain(problems, RequestError, None))

    @app.exception_handler(HTTPException)
    async def handle_unknown_route(request: Request, error: HTTPException) -> Response:
        error_type = NotFoundError if error.status_code == 404 else RequestError
        message = f"there is no route for {request.method} {request.scope['path']!r}"
        response = error_response(error_type(message))
        response.status_code = error.status_code
        response.headers.update(error.headers or {})
        return response

    @app.exception_handler(ClientDisconnect)
    async def handle_disconnect(request: Request, error: ClientDisconnect) -> Response:
        return error_response(RequestError("the request's body was cut short"))

    @app.exception_handler(Exception)
    async def handle_unexpected_error(request: Request, error: Exception) -> Response:
        return error_response(TrackerError("the server failed; its log says why"))
