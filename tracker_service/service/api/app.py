"""The FastAPI application, and the one shape that all its errors take."""

from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.middleware.cors import CORSMiddleware
from starlette.requests import ClientDisconnect

from tracker_service.config.validation import explain
from tracker_service.errors import NotFoundError, RequestError, TrackerError
from tracker_service.service.api.common import guard, refusal_reply
from tracker_service.service.api.middleware import Gate
from tracker_service.service.api.routes import health, history, live, scans, sensors
from tracker_service.service.api.static import add_pages
from tracker_service.service.container import Service
from tracker_service.service.settings import Settings

ROUTERS = [module.router for module in (sensors, scans, live, history, health)]


def create_app(service: Service, settings: Settings) -> FastAPI:
    app = FastAPI(title="tracker-service", openapi_url=None)
    app.state.service = service
    for router in ROUTERS:
        app.include_router(router, dependencies=[Depends(guard)])
    add_pages(app, ROUTERS)
    # With tokens, a page that has been lent this server's address still has none to send.
    hosts = None if settings.tokens else settings.hosts
    app.add_middleware(Gate, settings.origins, hosts, settings.limits.max_connections)
    if settings.origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.origins,
            allow_methods=["*"],
            allow_headers=["Authorization"],
            expose_headers=["Tracker-Duplicate", "Content-Disposition"],
        )

    @app.exception_handler(TrackerError)
    async def refuse(request: Request, error: TrackerError) -> Response:
        return refusal_reply(error)

    @app.exception_handler(RequestValidationError)
    async def refuse_parameter(request: Request, error: RequestValidationError) -> Response:
        problems = [{**problem, "loc": problem["loc"][1:]} for problem in error.errors()]
        return await refuse(request, explain(problems, RequestError, None))

    @app.exception_handler(HTTPException)
    async def refuse_route(request: Request, error: HTTPException) -> Response:
        kind = NotFoundError if error.status_code == 404 else RequestError
        message = f"there is no route for {request.method} {request.scope['path']!r}"
        response = refusal_reply(kind(message))
        response.status_code = error.status_code
        response.headers.update(error.headers or {})
        return response

    @app.exception_handler(ClientDisconnect)
    async def give_up(request: Request, error: ClientDisconnect) -> Response:
        return await refuse(request, RequestError("the request's body was cut short"))

    @app.exception_handler(Exception)
    async def fail(request: Request, error: Exception) -> Response:
        return await refuse(request, TrackerError("the server failed; its log says why"))

    return app
