"""A run as people look at it: an area's report, the shapes of its areas, and its censuses."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Response
from fastapi.responses import HTMLResponse
from pydantic import Field

from censal_service.analyses.validation import StrictModel
from censal_service.api.access import ScopeDep
from censal_service.api.dependencies import DatabaseDep
from censal_service.api.documents import Document, Row
from censal_service.api.maps import Shapes
from censal_service.api.offloading import deferred, offloaded
from censal_service.api.public import Publication, PublicId
from censal_service.api.responses import NAME_PATTERN, file_response, json_response
from censal_service.api.runs import RunId
from censal_service.api.schedules import Latest
from censal_service.files.area_report import STYLE_SOURCE, write_report
from censal_service.files.exports import Export
from censal_service.jobs.area_reports import Access, gather
from censal_service.jobs.maps import best_map, shapes_of
from censal_service.jobs.places import RunFigures
from censal_service.languages import LANGUAGE_PATTERN
from censal_service.problems import NotFoundError
from censal_service.store.database import Scope
from censal_service.store.datasets import Maps
from censal_service.store.oversight import Oversight
from censal_service.store.runs import Runs
from censal_service.store.schema import Run

router = APIRouter(prefix="/v1")
public_router = APIRouter(prefix="/v1/public/{id}", tags=["public"])

_POLICY = f"default-src 'none'; style-src {STYLE_SOURCE}; img-src data:; base-uri 'none'"
_PAGE: dict[int | str, dict[str, Any]] = {
    200: {"description": "The report.", "content": {"text/html": {"schema": {"type": "string"}}}}
}


class ReportQuery(StrictModel):
    area: str | None = None
    """The code or name of an area or a parent. Left out, the report covers them all."""
    lang: str = Field("en", pattern=LANGUAGE_PATTERN)
    """`en`, `es` or `pt`, perhaps with the region whose numbers are wanted, as in `es-MX`."""
    method: str | None = None
    """The method, where the run has several. Left out, it is the first."""
    variant: str | None = None
    """The variant, where the run has several. Left out, it is the first."""
    download: bool = False
    """Have a browser save the page as a file."""


class CensusQuery(StrictModel):
    area: list[str] = Field(default_factory=list)
    """Keep these areas."""
    last: bool = False
    """Keep only the last census of each area."""


class Censuses(Document):
    """The totals of the run's input `population`."""

    rows: list[Row]
    """Each has an `area`, a `date` and its `population`."""


ReportQueryDep = Annotated[ReportQuery, Query()]
CensusQueryDep = Annotated[CensusQuery, Query()]
_MAP = "The map. Left out, it is the recent one that has the most of the run's areas."
MapName = Annotated[str | None, Query(pattern=NAME_PATTERN, description=_MAP)]


@dataclass(frozen=True)
class _View:
    scope: Scope
    run: Run
    access: Access
    published_map: Mapping[str, Any] | None = None

    def report(self, query: ReportQuery) -> Response:
        series = query.model_dump(include={"method", "variant"}, exclude_none=True)
        material = gather(self.scope, self.run, query.area, series, self.access)
        page = write_report(material, query.lang)
        if query.download:
            export = Export("text/html; charset=utf-8", "html", iter([page.encode()]))
            return file_response(export, material.name or material.code or self.run.id[:8])
        headers = {"Content-Security-Policy": _POLICY, "Cache-Control": "no-cache"}
        return HTMLResponse(page, headers=headers)

    def areas(self) -> dict[str, str | None]:
        family = RunFigures(self.scope, self.run).family
        return {area: family.names.get(area) for area in family.areas}

    def censuses(self, query: CensusQuery) -> Response:
        if not self.access.censuses:
            return json_response({"rows": []})
        totals = RunFigures(self.scope, self.run).censuses(query.area)
        totals = totals.drop_duplicates("area", keep="last") if query.last else totals
        rows = [row | {"area": row["area"] or None} for row in totals.to_dict("records")]
        return json_response({"rows": rows})


@deferred
def _own(id: RunId, scope: ScopeDep) -> _View:
    return _View(scope, Runs(scope).get(id), Access())


@deferred
def _published(id: PublicId, publication: Publication, database: DatabaseDep) -> _View:
    run, extras = publication
    related = extras.get("related_before")
    chain = Oversight(database).latest_runs(id) if related and id != run.id else []
    access = Access(False, "censuses" in extras, related and datetime.fromisoformat(related), chain)
    return _View(Scope(database, run.organization_id), run, access, extras.get("map"))


Own = Annotated[_View, Depends(_own)]
Published = Annotated[_View, Depends(_published)]


@router.get("/runs/{id}/report", tags=["runs"], response_class=Response, responses=_PAGE)
@offloaded("read")
def get_run_report(view: Own, query: ReportQueryDep) -> Response:
    """Gives an area's report: a page to print, or to save as one file."""
    return view.report(query)


@router.get("/runs/{id}/shapes", tags=["runs"], response_model=Shapes)
@offloaded("read")
def get_run_shapes(view: Own, map: MapName = None) -> Response:
    """Gives the outlines of the run's areas."""
    maps = Maps(view.scope)
    # Every run's page asks for this, and most organizations have no map.
    areas = view.areas() if maps.newest(1) else {}
    version = maps.get(map) if map else best_map(view.scope, areas)
    return json_response(shapes_of(view.scope.database, version, areas))


@router.get("/runs/{id}/censuses", tags=["runs"], response_model=Censuses)
@offloaded("read")
def get_run_censuses(view: Own, query: CensusQueryDep) -> Response:
    """Gives each area's total at the censuses that the run was given."""
    return view.censuses(query)


@router.get(
    "/schedules/{name}/latest/report", tags=["schedules"], response_class=Response, responses=_PAGE
)
@offloaded("read")
def get_latest_report(latest: Latest, scope: ScopeDep, query: ReportQueryDep) -> Response:
    """Gives an area's report on the result of the last update that succeeded."""
    return _View(scope, latest.run, Access()).report(query)


@public_router.get("/report", response_class=Response, responses=_PAGE)
@offloaded("read")
def get_published_report(view: Published, query: ReportQueryDep) -> Response:
    """Gives an area's report, with nothing from the run's request."""
    return view.report(query)


@public_router.get("/shapes", response_model=Shapes)
@offloaded("read")
def get_published_shapes(view: Published) -> Response:
    """Gives the outlines of its areas, if it was published with a map."""
    version = None
    with suppress(NotFoundError):  # The refusal would name the organization's other maps.
        version = Maps(view.scope).get(**view.published_map) if view.published_map else None
    return json_response(shapes_of(view.scope.database, version, view.areas() if version else {}))


@public_router.get("/censuses", response_model=Censuses)
@offloaded("read")
def get_published_censuses(view: Published, query: CensusQueryDep) -> Response:
    """Gives each area's total at the censuses, if it was published with them."""
    return view.censuses(query)
