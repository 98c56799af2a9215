"""What both documents need: JSON Schemas for models, and the routes that describe themselves."""

import inspect
from collections.abc import Iterable, Iterator
from importlib.metadata import version
from typing import Any, NamedTuple

from fastapi import APIRouter
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from tracker_service.service.api.common import Contract

Json = dict[str, Any]

SECURITY = {
    "token": {"type": "http", "scheme": "bearer", "description": "If the server has tokens"}
}


class Route(NamedTuple):
    path: str
    method: str | None  # None for a socket
    name: str
    summary: str
    description: str
    tags: list[Any]
    contract: Contract


def routes(routers: Iterable[APIRouter]) -> Iterator[Route]:
    """Each is described by its docstring and its contract."""
    for router in routers:
        route: Any
        for route in router.routes:
            summary, _, description = (inspect.getdoc(route.endpoint) or "").partition("\n\n")
            method = min(getattr(route, "methods", [None]))  # GET, where there is HEAD too
            summary, contract = summary.removesuffix("."), route.endpoint.contract
            yield Route(route.path, method, route.name, summary, description, router.tags, contract)


def info(description: str) -> Json:
    return {
        "title": "tracker-service",
        "version": version("tracker-service"),
        "description": description,
    }


class Schemas:
    """Hands out references to models, and then the definitions of all that it referred to."""

    def __init__(self) -> None:
        self._models: dict[type[BaseModel], None] = {}

    def refer(self, model: type[BaseModel]) -> Json:
        self._models[model] = None
        return {"$ref": f"#/components/schemas/{model.__name__}"}

    def definitions(self) -> Json:
        _, schema = models_json_schema(
            [(model, "validation") for model in self._models],
            ref_template="#/components/schemas/{model}",
        )
        definitions: Json = schema["$defs"]
        return definitions


def parameters(query: type[BaseModel] | None) -> Json:
    """A schema for each. In a query, one that is null is left out."""
    found: Json = query.model_json_schema()["properties"] if query else {}
    for schema in found.values():
        choices = [each for each in schema.pop("anyOf", []) if each != {"type": "null"}]
        schema.update(*choices[:1])
        del schema["title"]
        if schema.get("default", "") is None:
            del schema["default"]
    return found
