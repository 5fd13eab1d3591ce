"""The routes that datasets and maps share, as both are uploads kept by name and version."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Path, Query, Request, Response

from censal_service.api.access import ScopeDep
from censal_service.api.caching import NOT_MODIFIED, tagged_version
from censal_service.api.documents import Document, Page
from censal_service.api.offloading import offloaded
from censal_service.api.responses import (
    NAME_PATTERN,
    OCTETS,
    NamePageQuery,
    NumberPageQuery,
    file_response,
    file_responses,
    json_response,
    path_to,
)
from censal_service.files.exports import Export
from censal_service.store.datasets import Datasets
from censal_service.store.schema import DatasetVersion

_EXTENSIONS = {"gzip": "gz", "json-stat": "json"}
_STORED = ("version", "created_at", "created_by", "sha256", "byte_count")

_NAME = "Its name: up to 100 letters, digits, and any of `_`, `.` and `-`."
Name = Annotated[str, Path(pattern=NAME_PATTERN, description=_NAME)]
VERSION = "The version. Left out, it is the latest."
Version = Annotated[int | None, Query(ge=1, le=2**31, description=VERSION)]


@dataclass(frozen=True)
class VersionRoutes:
    store: type[Datasets]
    content: str  # the last part of the address of what was read from the file
    own_fields: Callable[[DatasetVersion], dict[str, Any]] | None = None

    @property
    def plural(self) -> str:
        return f"{self.store.what}s"

    def add_to(
        self, router: APIRouter, one: type[Document], page: type[Page], versions: type[Page]
    ) -> None:
        what, delete = self.store.what, partial(router.delete, status_code=204)
        file = file_responses("The file.", OCTETS) | NOT_MODIFIED
        router.get("", name=f"list_{what}s", response_model=page)(self.list_latest)
        router.get("/{name}", name=f"get_{what}", response_model=one, responses=NOT_MODIFIED)(
            self.get
        )
        delete("/{name}", name=f"delete_{what}")(self.delete)
        router.get("/{name}/versions", name=f"list_{what}_versions", response_model=versions)(
            self.list_versions
        )
        delete("/{name}/versions/{version}", name=f"delete_{what}_version")(self.delete_version)
        router.get(
            "/{name}/original", name=f"get_{what}_original", response_class=Response, responses=file
        )(self.original)

    def document(self, request: Request, version: DatasetVersion) -> dict[str, Any]:
        name = self.store.name_of(version)
        return {
            "name": name,
            **{field: getattr(version, field) for field in _STORED},
            **(self.own_fields(version) if self.own_fields else {}),
            "href": self._address(request, version, self.content),
            "original_href": self._address(request, version, "original"),
            "reading": version.report,
        }

    def uploaded(self, request: Request, version: DatasetVersion, is_new: bool) -> Response:
        status, location = 201 if is_new else 200, self._address(request, version)
        return json_response(self.document(request, version), status, Location=location)

    def _address(self, request: Request, version: DatasetVersion, *parts: str) -> str:
        path = path_to(request, self.plural, self.store.name_of(version), *parts)
        return f"{path}?version={version.version}"

    @offloaded("read")
    def list_latest(
        self, request: Request, query: Annotated[NamePageQuery, Query()], scope: ScopeDep
    ) -> Response:
        """Lists the latest version of each."""
        found = self.store(scope).page(query.cursor or "", query.limit + 1)
        describe = partial(self.document, request)
        return query.page(request, self.plural, found, describe, self.store.name_of)

    @offloaded("read")
    def get(
        self, request: Request, name: Name, scope: ScopeDep, version: Version = None
    ) -> Response:
        """Gives a version, and how its file was read."""
        found = self.store(scope).get(name, version)
        return tagged_version(request, found, lambda: json_response(self.document(request, found)))

    @offloaded("change")
    def delete(self, name: Name, scope: ScopeDep) -> None:
        """Deletes every version, unless a run depends on one."""
        self.store(scope).delete(name)

    @offloaded("read")
    def list_versions(
        self,
        request: Request,
        name: Name,
        query: Annotated[NumberPageQuery, Query()],
        scope: ScopeDep,
    ) -> Response:
        """Lists the versions."""
        found = self.store(scope).versions(name, query.cursor, query.limit + 1)
        describe = partial(self.document, request)
        return query.page(request, "versions", found, describe, lambda last: last.version)

    @offloaded("change")
    def delete_version(
        self,
        name: Name,
        version: Annotated[int, Path(ge=1, le=2**31, description="The version.")],
        scope: ScopeDep,
    ) -> None:
        """Deletes one version, unless a run depends on it."""
        self.store(scope).delete(name, version)

    @offloaded("export")
    def original(
        self, request: Request, name: Name, scope: ScopeDep, version: Version = None
    ) -> Response:
        """Gives the file as it was uploaded, byte for byte. Several come in a zip."""
        store = self.store(scope)
        found = store.get(name, version)
        kind: str = found.report.get("archive") or found.report["format"]
        export = Export(OCTETS, _EXTENSIONS.get(kind, kind), store.original(found))
        answer = partial(file_response, export, f"{name}-{found.version}")
        return tagged_version(request, found, answer)
