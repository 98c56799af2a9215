"""The contract of a route: who may call it, what it takes and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from pydantic import BaseModel
from starlette.requests import HTTPConnection

from tracker_service.service.auth.tokens import Role

Endpoint = TypeVar("Endpoint", bound=Callable[..., Any])


@dataclass(frozen=True)
class Contract:
    """A decorator that declares a route's interface, for authorisation and for the API's specs.

    The models are not given to FastAPI, which would validate more slowly and word its errors
    differently. Each route validates its own input.

    Attributes:
        roles: The roles of which a token needs any one. With none, the route needs no token.
        query: The model of the query parameters.
        body: The type of the request's body.
        response: The type of a successful response's body.
        statuses: The route's HTTP statuses, apart from the errors that the OpenAPI document adds
            for every route with a sensor in its path, with roles, or with a size limit.
        receives: For a WebSocket, the messages that the server receives.
        sends: For a WebSocket, the messages that the server sends.
    """

    roles: tuple[Role, ...]
    query: type[BaseModel] | None = None
    body: type[BaseModel | bytes | dict[str, Any]] | None = None
    response: type[BaseModel | bytes | str] | None = None
    statuses: tuple[int, ...] = (200,)
    receives: tuple[type[BaseModel], ...] = ()
    sends: tuple[type[BaseModel], ...] = ()

    def __call__(self, endpoint: Endpoint) -> Endpoint:
        vars(endpoint)["contract"] = self
        return endpoint


def contract_of(connection: HTTPConnection) -> Contract:
    """Return the contract of the route that a request has been matched to."""
    contract: Contract = connection.scope["route"].endpoint.contract
    return contract
