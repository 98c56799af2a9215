"""The REST routes, as OpenAPI 3.1."""

from collections.abc import Iterable

from fastapi import APIRouter
from pydantic import BaseModel

from tracker_service.service.api import schemas as messages
from tracker_service.service.api.common import MEDIA_TYPES, SENSOR_ID
from tracker_service.service.api.specs.examples import CHANGES, FAILURES, example
from tracker_service.service.api.specs.introspection import (
    SECURITY,
    Json,
    Route,
    Schemas,
    info,
    parameters,
    routes,
)

DESCRIPTION = """Real-time multi-target tracking for radar and sonar.

Units are metres, seconds and degrees. x is east and y north, and bearings run clockwise from north.
The two WebSockets, for sending scans and for following frames, are described in
[AsyncAPI](asyncapi.json). The [dashboard](.) shows the tracks."""

IN_PATH: dict[str, Json] = {
    "sensor": {
        "description": "The sensor's id",
        "schema": {"type": "string", "pattern": f"^{SENSOR_ID.pattern}$"},
        "example": "quay",
    },
    "track": {
        "description": "The track's id",
        "schema": {"type": "integer", "minimum": 0},
        "example": 1,
    },
}
STATUSES = {
    200: "Done",
    201: "Created",
    204: "Removed",
    401: "The server has tokens, and was given none of them",
    403: "The token, the origin or the host is not allowed",
    404: "There is no such sensor, track or frame",
    409: "It conflicts with what the session holds",
    413: "It is beyond one of the server's limits",
    422: "The id, a parameter or the body is wrong",
    503: "The store is unavailable, or the server is overloaded; trying again is safe",
}


def openapi_document(routers: Iterable[APIRouter]) -> Json:
    schemas, paths = Schemas(), dict[str, Json]()
    for route in routes(routers):
        if route.method:
            paths.setdefault(route.path, {})[route.method.lower()] = _operation(route, schemas)
    return {
        "openapi": "3.1.0",
        "info": info(DESCRIPTION),
        "paths": paths,
        "components": {"schemas": schemas.definitions(), "securitySchemes": SECURITY},
    }


def _operation(route: Route, schemas: Schemas) -> Json:
    contract, asked = route.contract, parameters(route.contract.query)
    named = [name for name in IN_PATH if f"{{{name}}}" in route.path]
    success = _content(contract.reply, schemas)
    for form in asked.get("format", {}).get("enum", []):
        success.setdefault(MEDIA_TYPES[form], {})
    replies = {status: success for status in contract.statuses if status < 300}
    failures = {*contract.statuses, *((404, 422, 503) if named else ())} - set(replies)
    failures |= {401, 403} if contract.roles else set()
    failures |= {413} if contract.body or "limit" in asked else set()
    for status in sorted(failures):
        content = {"schema": schemas.refer(messages.Error), "example": FAILURES[status].to_dict()}
        replies[status] = {"application/json": content}
    operation = {
        "operationId": route.name,
        "tags": route.tags,
        "summary": route.summary,
        "description": route.description,
        "parameters": [
            *({"name": name, "in": "path", "required": True, **IN_PATH[name]} for name in named),
            *(
                {
                    "name": name,
                    "in": "query",
                    "description": schema.pop("description"),
                    "schema": schema,
                }
                for name, schema in asked.items()
            ),
        ],
        "responses": {
            str(status): {"description": STATUSES[status], "content": content}
            for status, content in replies.items()
        },
    }
    if contract.roles:
        operation["security"] = [{"token": [role]} for role in contract.roles]
    if contract.body:
        operation["requestBody"] = {"required": True, "content": _content(contract.body, schemas)}
    return operation


def _content(kind: type[BaseModel | bytes | str | Json] | None, schemas: Schemas) -> Json:
    if kind is None:
        return {}
    if issubclass(kind, BaseModel):
        return {"application/json": {"schema": schemas.refer(kind), "example": example(kind)}}
    if kind is str:
        return {"text/plain": {"schema": {"type": "string"}}}
    if kind is bytes:
        return {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
    return {"application/json": {"schema": {"type": "object"}, "example": CHANGES}}
