"""What both specs are built from: the routes' descriptions and the models' JSON Schemas."""

import inspect
from collections.abc import Iterable, Iterator
from importlib.metadata import version
from typing import Any, NamedTuple

from fastapi import APIRouter
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from tracker_service.service.api.contract import Contract

Json = dict[str, Any]

SECURITY_SCHEMES = {
    "token": {
        "type": "http",
        "scheme": "bearer",
        "description": "A token is needed only if the server was started with `--tokens`.",
    }
}


class RouteInfo(NamedTuple):
    """What the specs say about one route. Its `method` is None if it is a WebSocket."""

    path: str
    method: str | None
    name: str
    summary: str
    description: str
    tags: list[Any]
    contract: Contract


def describe_routes(routers: Iterable[APIRouter]) -> Iterator[RouteInfo]:
    """Yield a description of each route, taken from its docstring and its contract."""
    for router in routers:
        route: Any
        for route in router.routes:
            summary, _, description = (inspect.getdoc(route.endpoint) or "").partition("\n\n")
            # A route that has both GET and HEAD is listed under GET, which sorts first.
            method = min(getattr(route, "methods", [None]))
            summary, contract = summary.removesuffix("."), route.endpoint.contract
            yield RouteInfo(
                route.path, method, route.name, summary, description, router.tags, contract
            )


def info_section(description: str) -> Json:
    return {
        "title": "tracker-service",
        "version": version("tracker-service"),
        "description": description,
    }


class SchemaRegistry:
    """Collects the models that a document refers to, so that it can define them all at its end."""

    def __init__(self) -> None:
        self._models: dict[type[BaseModel], None] = {}

    def reference(self, model: type[BaseModel]) -> Json:
        self._models[model] = None
        return {"$ref": f"#/components/schemas/{model.__name__}"}

    def definitions(self) -> Json:
        _, schema = models_json_schema(
            [(model, "validation") for model in self._models],
            ref_template="#/components/schemas/{model}",
        )
        definitions: Json = schema["$defs"]
        return definitions


def query_schemas(query: type[BaseModel] | None) -> Json:
    """Return the JSON Schema of each query parameter, by name.

    A query string cannot hold null, so null is removed from each type and each default.
    """
    schemas: Json = query.model_json_schema()["properties"] if query else {}
    for schema in schemas.values():
        choices = [each for each in schema.pop("anyOf", []) if each != {"type": "null"}]
        schema.update(*choices[:1])
        del schema["title"]
        if schema.get("default", "") is None:
            del schema["default"]
    return schemas
