"""The factory of the FastAPI application."""

from fastapi import Depends, FastAPI
from starlette.middleware.cors import CORSMiddleware

from tracker_service.service.api.dependencies import authorise_request
from tracker_service.service.api.errors import add_exception_handlers
from tracker_service.service.api.middleware import AdmissionMiddleware
from tracker_service.service.api.routes import health, history, live, scans, sensors
from tracker_service.service.api.static import add_static_routes
from tracker_service.service.container import Services
from tracker_service.service.settings import Settings

ROUTERS = [module.router for module in (sensors, scans, live, history, health)]


def create_app(services: Services, settings: Settings) -> FastAPI:
    """Return the application, with its routes, middleware and exception handlers."""
    # FastAPI's own OpenAPI document is turned off, because `specs` makes one from the contracts.
    app = FastAPI(title="tracker-service", openapi_url=None)
    app.state.services = services
    for router in ROUTERS:
        app.include_router(router, dependencies=[Depends(authorise_request)])
    add_static_routes(app, ROUTERS)
    # The Host check stops DNS rebinding. A server with tokens does not need it, because the
    # attacking page would have no token to send.
    hosts = None if settings.tokens else settings.hosts
    app.add_middleware(
        AdmissionMiddleware, settings.origins, hosts, settings.limits.max_connections
    )
    if settings.origins:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.origins,
            allow_methods=["*"],
            allow_headers=["Authorization"],
            expose_headers=["Tracker-Duplicate", "Content-Disposition"],
        )
    add_exception_handlers(app)
    return app
