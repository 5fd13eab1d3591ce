"""The routes of each declared analysis."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Response

from censal_service.analyses import all_analyses
from censal_service.analyses.declaration import Analysis
from censal_service.api.access import authenticate
from censal_service.api.bodies import JsonBody
from censal_service.api.offloading import ProcessResponse
from censal_service.api.openapi import analysis_operation
from censal_service.api.responses import XLSX, file_response, file_responses
from censal_service.api.submission import SubmitterDep
from censal_service.files.exports import export_template
from censal_service.languages import LANGUAGE_PATTERN

_LANG = "Show its sheets, headings and notes in `en`, `es` or `pt`. It is read back all the same."
Lang = Annotated[str | None, Query(pattern=LANGUAGE_PATTERN, description=_LANG)]


@dataclass(frozen=True, eq=False)
class AnalysisRoutes:
    analysis: Analysis

    async def post(self, submitter: SubmitterDep, body: JsonBody) -> Response:
        return await submitter.submit(self.analysis.route, body.read)

    async def template(self, lang: Lang = None) -> Response:
        """Gives a workbook with a blank sheet for each input table, and notes on its columns."""
        return ProcessResponse("export", partial(_template, self.analysis.route, lang))


def _template(route: str, lang: str | None) -> Response:
    workbook = export_template(all_analyses()[route].input_tables(), lang)
    return file_response(workbook, f"{route.replace('/', '-')}-template")


def add_routes(router: APIRouter) -> None:
    """To the application's own router: those of an included one take thrice as long to match."""
    for analysis in all_analyses().values():
        router.post(
            f"/v1/{analysis.route}",
            status_code=201,
            dependencies=[Depends(authenticate)],
            name=_route_name(analysis),
            tags=[analysis.route.split("/")[0]],
            summary=analysis.summary,
            description=analysis.description,
            openapi_extra=analysis_operation(analysis),
        )(AnalysisRoutes(analysis).post)


def build_template_router() -> APIRouter:
    router = APIRouter(prefix="/v1", tags=["templates"])
    for analysis in all_analyses().values():
        router.get(
            f"/{analysis.route}/template",
            name=f"{_route_name(analysis)}_template",
            response_class=Response,
            responses=file_responses("The blank workbook.", XLSX),
        )(AnalysisRoutes(analysis).template)
    return router


def _route_name(analysis: Analysis) -> str:
    return analysis.route.replace("/", "_").replace("-", "_")
