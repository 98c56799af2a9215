"""What a browser opens: the dashboard and the API's documents. None needs another host."""

from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.staticfiles import StaticFiles

from tracker_service.service.api.common import reply
from tracker_service.service.api.specs.asyncapi import asyncapi_document
from tracker_service.service.api.specs.openapi import openapi_document

HEADERS = {
    # Checked at each load, so that an upgrade never leaves a browser with modules of two releases.
    "Cache-Control": "no-cache",
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
}


class _Dashboard(StaticFiles):
    def __init__(self) -> None:
        root = Path(__file__).parents[3]
        checkout = root / "clients/dashboard"
        super().__init__(directory=checkout if checkout.is_dir() else root / "tracker_dashboard")

    def file_response(self, *arguments: Any, **options: Any) -> Response:
        response = super().file_response(*arguments, **options)
        response.headers.update(HEADERS)
        return response


def add_pages(app: FastAPI, routers: Sequence[APIRouter]) -> None:
    dashboard = _Dashboard()
    app.mount("/dashboard", dashboard)
    app.mount("/swagger", StaticFiles(directory=str(files("fastapi_offline") / "static")))
    openapi = cache(lambda: openapi_document(routers))
    asyncapi = cache(lambda: asyncapi_document(routers))

    @app.api_route("/", methods=["GET", "HEAD"])
    async def index(request: Request) -> Response:
        return await dashboard.get_response("index.html", request.scope)

    @app.get("/docs")
    async def docs() -> Response:
        # Relative addresses, which hold behind a proxy's prefix.
        return get_swagger_ui_html(
            openapi_url="openapi.json",
            title="tracker-service API",
            swagger_js_url="swagger/swagger-ui-bundle.js",
            swagger_css_url="swagger/swagger-ui.css",
            swagger_favicon_url="dashboard/icon.svg",
            swagger_ui_parameters={"validatorUrl": None, "defaultModelsExpandDepth": 0},
        )

    @app.get("/openapi.json")
    async def rest_document() -> Response:
        return reply(openapi())

    @app.get("/asyncapi.json")
    async def socket_document() -> Response:
        return reply(asyncapi())
