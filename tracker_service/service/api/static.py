"""The routes for the dashboard, Swagger UI and the API's specs. None needs the internet."""

from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.staticfiles import StaticFiles

from tracker_service.service.api.responses import (
    json_response,
)
from tracker_service.service.api.specs.asyncapi import asyncapi_document
from tracker_service.service.api.specs.openapi import openapi_document

DASHBOARD_HEADERS = {
    # The browser revalidates at each load, so that it never mixes the modules of two releases.
    "Cache-Control": "no-cache",
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
}


class _DashboardFiles(StaticFiles):
    """The dashboard's files, from a source checkout or else from the installed wheel."""

    def __init__(self) -> None:
        root = Path(__file__).parents[3]
        checkout = root / "clients/dashboard"
        super().__init__(directory=checkout if checkout.is_dir() else root / "tracker_dashboard")

    def file_response(self, *arguments: Any, **options: Any) -> Response:
        response = super().file_response(*arguments, **options)
        response.headers.update(DASHBOARD_HEADERS)
        return response


def add_static_routes(app: FastAPI, routers: Sequence[APIRouter]) -> None:
    dashboard = _DashboardFiles()
    app.mount("/dashboard", dashboard)
    app.mount("/swagger", StaticFiles(directory=str(files("fastapi_offline") / "static")))
    openapi = cache(lambda: openapi_document(routers))
    asyncapi = cache(lambda: asyncapi_document(routers))

    @app.api_route("/", methods=["GET", "HEAD"])
    async def index(request: Request) -> Response:
        return await dashboard.get_response("index.html", request.scope)

    @app.get("/docs")
    async def docs() -> Response:
        # The URLs are relative, so that they still work behind a proxy that adds a path prefix.
        return get_swagger_ui_html(
            openapi_url="openapi.json",
            title="tracker-service API",
            swagger_js_url="swagger/swagger-ui-bundle.js",
            swagger_css_url="swagger/swagger-ui.css",
            swagger_favicon_url="dashboard/icon.svg",
            swagger_ui_parameters={"validatorUrl": None, "defaultModelsExpandDepth": 0},
        )

    @app.get("/openapi.json")
    async def openapi_spec() -> Response:
        return json_response(openapi())

    @app.get("/asyncapi.json")
    async def asyncapi_spec() -> Response:
        return json_response(asyncapi())
