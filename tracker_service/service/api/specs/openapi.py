"""The OpenAPI 3.1 document of the REST routes."""

from collections.abc import Iterable

from fastapi import APIRouter
from pydantic import BaseModel

from tracker_service.service.api.contract import Contract
from tracker_service.service.api.responses import (
    MEDIA_TYPES,
)
from tracker_service.service.api.schemas import Error
from tracker_service.service.api.specs.examples import ERROR_EXAMPLES, RETUNE_EXAMPLE, example
from tracker_service.service.api.specs.introspection import (
    SECURITY_SCHEMES,
    Json,
    RouteInfo,
    SchemaRegistry,
    describe_routes,
    info_section,
    query_schemas,
)
from tracker_service.service.auth.tokens import SENSOR_ID_PATTERN

DESCRIPTION = """Real-time multi-target tracking for radar and sonar.

Units are metres, seconds and degrees. x is east and y north, and bearings run clockwise from north.
The two WebSockets, for sending scans and for following frames, are described in
[AsyncAPI](asyncapi.json). The [dashboard](.) shows the tracks."""

PATH_PARAMETERS: dict[str, Json] = {
    "sensor": {
        "description": "The sensor's id.",
        "schema": {"type": "string", "pattern": f"^{SENSOR_ID_PATTERN}$"},
        "example": "quay",
    },
    "track": {
        "description": "The track's id.",
        "schema": {"type": "integer", "minimum": 0},
        "example": 1,
    },
}
STATUS_DESCRIPTIONS = {
    200: "The request succeeded.",
    201: "The session was created.",
    204: "The session was deleted.",
    401: "The server needs a token, and the request had none that it knows.",
    403: "The token, the origin or the host is not allowed.",
    404: "There is no such sensor, track or frame.",
    409: "The request conflicts with the session's configuration, state or stored scans.",
    413: "The request exceeds one of the server's limits.",
    422: "The id, a parameter or the body is invalid.",
    503: "The store is unavailable, or the server is overloaded. It is safe to try again.",
}


def openapi_document(routers: Iterable[APIRouter]) -> Json:
    schemas = SchemaRegistry()
    paths: dict[str, Json] = {}
    for route in describe_routes(routers):
        if route.method:
            paths.setdefault(route.path, {})[route.method.lower()] = _operation(route, schemas)
    return {
        "openapi": "3.1.0",
        "info": info_section(DESCRIPTION),
        "paths": paths,
        "components": {"schemas": schemas.definitions(), "securitySchemes": SECURITY_SCHEMES},
    }


def _operation(route: RouteInfo, schemas: SchemaRegistry) -> Json:
    contract = route.contract
    in_path = [name for name in PATH_PARAMETERS if f"{{{name}}}" in route.path]
    in_query = query_schemas(contract.query)
    operation = {
        "operationId": route.name,
        "tags": route.tags,
        "summary": route.summary,
        "description": route.description,
        "parameters": _parameters(in_path, in_query),
        "responses": _responses(contract, in_path, in_query, schemas),
    }
    if contract.roles:
        operation["security"] = [{"token": [role]} for role in contract.roles]
    if contract.body:
        operation["requestBody"] = {"required": True, "content": _content(contract.body, schemas)}
    return operation


def _parameters(in_path: list[str], in_query: Json) -> list[Json]:
    parameters = [
        {"name": name, "in": "path", "required": True, **PATH_PARAMETERS[name]} for name in in_path
    ]
    for name, schema in in_query.items():
        description = schema.pop("description")
        parameters.append(
            {"name": name, "in": "query", "description": description, "schema": schema}
        )
    return parameters


def _responses(
    contract: Contract, in_path: list[str], in_query: Json, schemas: SchemaRegistry
) -> Json:
    """Return the responses that the contract names, and the errors that its inputs imply."""
    success = _content(contract.response, schemas)
    for file_format in in_query.get("format", {}).get("enum", []):
        success.setdefault(MEDIA_TYPES[file_format], {})
    contents = {status: success for status in contract.statuses if status < 300}

    errors = set(contract.statuses) - set(contents)
    if in_path:
        errors |= {404, 422, 503}
    if contract.roles:
        errors |= {401, 403}
    if contract.body or "limit" in in_query:
        errors.add(413)
    for status in sorted(errors):
        content = {"schema": schemas.reference(Error), "example": ERROR_EXAMPLES[status].to_dict()}
        contents[status] = {"application/json": content}
    return {
        str(status): {"description": STATUS_DESCRIPTIONS[status], "content": content}
        for status, content in contents.items()
    }


def _content(
    body_type: type[BaseModel | bytes | str | Json] | None, schemas: SchemaRegistry
) -> Json:
    """Return the media type, schema and example of a body of that type."""
    if body_type is None:
        return {}
    if issubclass(body_type, BaseModel):
        return {
            "application/json": {
                "schema": schemas.reference(body_type),
                "example": example(body_type),
            }
        }
    if body_type is str:
        return {"text/plain": {"schema": {"type": "string"}}}
    if body_type is bytes:
        return {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}}
    # The only body without a model is the partial configuration that retunes a session.
    return {"application/json": {"schema": {"type": "object"}, "example": RETUNE_EXAMPLE}}
