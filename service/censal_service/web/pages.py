"""Serve the pages and their assets. They hold no data, so they need no key."""

from pathlib import Path
from typing import Any, Literal

from fastapi import APIRouter, FastAPI, Request, Response
from fastapi.staticfiles import StaticFiles
from fastapi.templating import Jinja2Templates

from censal_service.files import area_report
from censal_service.store.keys import Keys
from censal_service.web import plotly_script

_HERE = Path(__file__).parent
_STRICT = (
    "default-src 'none'; script-src 'self'; connect-src 'self'; base-uri 'none'; form-action 'none'"
)
_STYLES = f"'self' {plotly_script.EMPTY_STYLE} {area_report.STYLE_SOURCE}"
_POLICY = f"{_STRICT}; style-src {_STYLES}; img-src 'self' blob:"
# Swagger UI's style sheet holds its icons.
_REFERENCE_POLICY = f"{_STRICT}; style-src 'self'; img-src 'self' data:; frame-ancestors 'none'"

SWAGGER_ASSETS = "/vendor/swagger"

_templates = Jinja2Templates(_HERE / "templates")
_router = APIRouter(include_in_schema=False)


def add_pages(app: FastAPI) -> None:
    app.include_router(_router)
    app.mount("/assets", _Assets(directory=_HERE / "static"))


@_router.get("/")
def workbench(request: Request) -> Response:
    return _page(request, "workbench", f"{_POLICY}; frame-ancestors 'none'")


@_router.get("/charts/{kind}/{id}/{chart}")
def chart(request: Request, kind: Literal["runs", "schedules", "public"]) -> Response:
    """Any site may frame a chart: the page can only read."""
    return _page(request, "chart", _POLICY)


@_router.get("/docs")
def reference(request: Request) -> Response:
    context = {"root": request.scope.get("root_path", ""), "swagger": SWAGGER_ASSETS}
    headers = {"Content-Security-Policy": _REFERENCE_POLICY, "Cache-Control": "no-cache"}
    return _templates.TemplateResponse(request, "reference.html", context, headers=headers)


@_router.get(plotly_script.ADDRESS)
def plotly(request: Request) -> Response:
    headers = {"Cache-Control": "max-age=31536000, immutable", "Vary": "Accept-Encoding"}
    if "gzip" not in request.headers.get("accept-encoding", ""):
        return Response(plotly_script.source(), 200, headers, "text/javascript")
    headers["Content-Encoding"] = "gzip"
    return Response(plotly_script.compressed(), 200, headers, "text/javascript")


def _page(request: Request, name: str, policy: str) -> Response:
    context = {
        "page": name,
        "root": request.scope.get("root_path", ""),
        "plotly": plotly_script.ADDRESS,
        "map_style_ids": plotly_script.map_style_ids(),
        # Lets the page ask for a key at once, without a refused request.
        "keyed": Keys(request.app.state.database).any_made(),
    }
    headers = {"Content-Security-Policy": policy, "Cache-Control": "no-cache"}
    return _templates.TemplateResponse(request, "shell.html", context, headers=headers)


class _Assets(StaticFiles):
    """Has browsers revalidate, so that an upgrade never mixes old modules with new."""

    def file_response(self, *arguments: Any, **options: Any) -> Response:
        response = super().file_response(*arguments, **options)
        response.headers["Cache-Control"] = "no-cache"
        return response
