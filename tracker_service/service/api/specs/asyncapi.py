"""The AsyncAPI 3.0 document of the WebSocket routes.

Its operations are from the server's point of view: it receives scans and sends frames.
"""

from collections.abc import Iterable

from fastapi import APIRouter

from tracker_service.service.api.specs.examples import example
from tracker_service.service.api.specs.introspection import (
    SECURITY_SCHEMES,
    Json,
    SchemaRegistry,
    describe_routes,
    info_section,
    query_schemas,
)

DESCRIPTION = """The WebSockets of tracker-service use the same host and port as its REST routes.

Before an error closes a socket, it is sent as a message. The close code is then 1013 if the store
is unavailable, and otherwise 4000 plus the HTTP status that the error would have.

A browser gives its token by offering the subprotocols `tracker` and `bearer.TOKEN`."""


def asyncapi_document(routers: Iterable[APIRouter]) -> Json:
    schemas = SchemaRegistry()
    channels: dict[str, Json] = {}
    operations: dict[str, Json] = {}
    for route in describe_routes(routers):
        if route.method:
            continue
        contract, reference = route.contract, f"#/channels/{route.name}"
        query = {"type": "object", "properties": query_schemas(contract.query)}
        channels[route.name] = {
            "address": route.path,
            "summary": route.summary,
            "description": route.description,
            "parameters": {"sensor": {"description": "The sensor's id.", "examples": ["quay"]}},
            "bindings": {"ws": {"method": "GET", "query": query}},
            "messages": {
                model.__name__: {
                    "payload": schemas.reference(model),
                    "examples": [{"payload": example(model)}],
                }
                for model in (*contract.receives, *contract.sends)
            },
        }
        for action, models in (("receive", contract.receives), ("send", contract.sends)):
            if models:
                operations[f"{route.name}_{action}"] = {
                    "action": action,
                    "security": [{"$ref": "#/components/securitySchemes/token"}],
                    "channel": {"$ref": reference},
                    "messages": [
                        {"$ref": f"{reference}/messages/{each.__name__}"} for each in models
                    ],
                }
    return {
        "asyncapi": "3.0.0",
        "info": info_section(DESCRIPTION),
        "defaultContentType": "application/json",
        "channels": channels,
        "operations": operations,
        "components": {"schemas": schemas.definitions(), "securitySchemes": SECURITY_SCHEMES},
    }
