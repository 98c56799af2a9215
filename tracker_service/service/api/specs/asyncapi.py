"""The WebSocket routes, as AsyncAPI 3.0. Its operations are the server's, so it receives scans."""

from collections.abc import Iterable

from fastapi import APIRouter

from tracker_service.service.api.specs.examples import example
from tracker_service.service.api.specs.introspection import (
    SECURITY,
    Json,
    Schemas,
    info,
    parameters,
    routes,
)

DESCRIPTION = """The sockets of tracker-service, on the same host and port as its REST routes.

An error that ends a socket is sent as a message first. The close code is then 1013 if the store is
unavailable, and otherwise 4000 plus the HTTP status that the error would have.

A browser gives its token by offering the subprotocols `tracker` and `bearer.TOKEN`."""


def asyncapi_document(routers: Iterable[APIRouter]) -> Json:
    schemas, channels, operations = Schemas(), dict[str, Json](), dict[str, Json]()
    for route in routes(routers):
        if route.method:
            continue
        contract, reference = route.contract, f"#/channels/{route.name}"
        query = {"type": "object", "properties": parameters(contract.query)}
        channels[route.name] = {
            "address": route.path,
            "summary": route.summary,
            "description": route.description,
            "parameters": {"sensor": {"description": "The sensor's id", "examples": ["quay"]}},
            "bindings": {"ws": {"method": "GET", "query": query}},
            "messages": {
                model.__name__: {
                    "payload": schemas.refer(model),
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
        "info": info(DESCRIPTION),
        "defaultContentType": "application/json",
        "channels": channels,
        "operations": operations,
        "components": {"schemas": schemas.definitions(), "securitySchemes": SECURITY},
    }
