"""Datasets: named, versioned input tables, each kept with the file that it was read from."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from sqlalchemy import Select, delete, func, insert, select, tuple_
from sqlalchemy.orm import Session

from censal.errors import quotable, suggest
from censal_service.problems import ConflictError, NotFoundError
from censal_service.store.chunks import EncodedTable, insert_tables
from censal_service.store.database import Scope
from censal_service.store.events import record
from censal_service.store.publications import guard_published, shown_map_versions
from censal_service.store.queries import delete_tables, equals, lock_organization, refuse_if_read
from censal_service.store.quota import check_quota
from censal_service.store.schedules import fire_on_dataset
from censal_service.store.schema import (
    Dataset,
    DatasetVersion,
    Document,
    FilePart,
    StoredTable,
    now,
)

_PART_BYTES = 4 * 2**20
_MAPS = "maps/"  # No name that a user gives has a slash.


@dataclass(frozen=True)
class Upload:
    data: bytes
    hints: Document
    # The version that it was added to, or 0 for none, which must still be the latest.
    follows: int | None = None

    @cached_property
    def sha256(self) -> str:
        return hashlib.sha256(self.data).hexdigest()


class Datasets:
    what = "dataset"
    _prefix = ""  # of the stored names

    def __init__(self, scope: Scope) -> None:
        self._scope, self._database = scope, scope.database
        is_map = Dataset.name.startswith(_MAPS)
        self._is_ours = (Dataset.organization_id == scope.organization_id) & (
            is_map if self._prefix else ~is_map
        )
        self._ours = select(Dataset).where(self._is_ours)

    @classmethod
    def name_of(cls, version: DatasetVersion) -> str:
        return version.dataset.name.removeprefix(cls._prefix)

    def unchanged(self, name: str, upload: Upload) -> DatasetVersion | None:
        """The latest version, if it was made from the same bytes and hints."""
        with self._database.read() as session:
            return self._unchanged(session, name, upload)

    def add(
        self,
        name: str,
        upload: Upload,
        table: EncodedTable,
        report: Document,
        pulled_by: str | None = None,
    ) -> DatasetVersion:
        """Store a version, and fire the schedules that wait for one, except `pulled_by`."""
        with self._database.write() as session:
            lock_organization(session, self._scope)
            if same := self._unchanged(session, name, upload):
                return same
            if upload.follows is not None:
                latest = session.scalar(self._versions(name).limit(1))
                if upload.follows != (latest.version if latest else 0):
                    raise ConflictError(f"The {self.what} has changed since it was read.")
            name = self._prefix + name
            dataset = session.scalar(self._ours.where(Dataset.name == name)) or Dataset(
                organization_id=self._scope.organization_id, name=name, versions_made=0
            )
            dataset.versions_made += 1
            insert_tables(session, [table])
            version = DatasetVersion(
                dataset=dataset,
                version=dataset.versions_made,
                created_at=now(),
                created_by=self._scope.key_id,
                sha256=upload.sha256,
                byte_count=len(upload.data),
                hints=upload.hints,
                report=report,
                stored_bytes=len(upload.data) + table.byte_count,
                table=session.get_one(StoredTable, table.record.id),
            )
            session.add(version)
            for start in range(0, len(upload.data), _PART_BYTES):
                part = {"first_byte": start, "data": upload.data[start : start + _PART_BYTES]}
                session.execute(insert(FilePart), {"table_id": version.table.id, **part})
            fire_on_dataset(session, self._scope, name, pulled_by)
            given_name = dataset.name.removeprefix(self._prefix)
            record(session, self._scope, "uploaded", self.what, given_name, version.version)
            check_quota(session, self._scope)
        return version

    def get(self, name: str, version: int | None = None) -> DatasetVersion:
        """One version of a dataset, or else its latest."""
        with self._database.read() as session:
            return self._find(session, name, version, limit=1)[0]

    def versions(self, name: str, before: int | None, limit: int) -> list[DatasetVersion]:
        """Versions from the newest to the oldest."""
        query = self._versions(name).limit(limit)
        with self._database.read() as session:
            self._find(session, name, None, limit=1)
            return list(session.scalars(query.where(DatasetVersion.version < (before or 2**62))))

    def page(self, after: str, limit: int) -> list[DatasetVersion]:
        """The latest version of each dataset, in order of name."""
        query = self._latest().where(Dataset.name > self._prefix + after).order_by(Dataset.name)
        with self._database.read() as session:
            return list(session.scalars(query.limit(limit)))

    def newest(self, limit: int) -> list[DatasetVersion]:
        """The latest version of each dataset, from the newest on."""
        query = self._latest().order_by(DatasetVersion.created_at.desc())
        with self._database.read() as session:
            return list(session.scalars(query.limit(limit)))

    def original(self, version: DatasetVersion) -> Iterator[bytes]:
        for start in range(0, version.byte_count, _PART_BYTES):
            with self._database.read() as session:
                data = session.get_one(FilePart, (version.table_id, start)).data
            yield data

    def delete(self, name: str, version: int | None = None) -> None:
        """Delete one version, or all of them, unless a run depends on any."""
        with self._database.write() as session:
            lock_organization(session, self._scope)
            doomed = self._find(session, name, version)
            table_ids = [each.table_id for each in doomed]
            refuse_if_read(session, table_ids, self.what)
            if self.what == "map":
                shown = shown_map_versions(session, self._scope.organization_id, name)
                guard_published(any(v.version in shown for v in doomed), "map", self._scope)
            session.execute(delete(DatasetVersion).where(DatasetVersion.table_id.in_(table_ids)))
            delete_tables(session, table_ids)
            record(session, self._scope, "deleted", self.what, name, version)

    def _latest(self) -> Select[DatasetVersion]:
        latest = select(DatasetVersion.dataset_id, func.max(DatasetVersion.version))
        key = tuple_(DatasetVersion.dataset_id, DatasetVersion.version)
        is_latest = key.in_(latest.group_by(DatasetVersion.dataset_id).correlate(None))
        return select(DatasetVersion).join(Dataset).where(self._is_ours, is_latest)

    def _versions(self, name: str) -> Select[DatasetVersion]:
        dataset = self._ours.where(equals(Dataset.name, self._prefix + name)).with_only_columns(
            Dataset.id
        )
        query = select(DatasetVersion).where(DatasetVersion.dataset_id.in_(dataset))
        return query.order_by(DatasetVersion.version.desc())

    def _unchanged(self, session: Session, name: str, upload: Upload) -> DatasetVersion | None:
        latest = session.scalar(self._versions(name).limit(1))
        same = latest and (latest.sha256, latest.hints) == (upload.sha256, upload.hints)
        return latest if same else None

    def _find(
        self, session: Session, name: str, version: int | None, limit: int | None = None
    ) -> list[DatasetVersion]:
        query = self._versions(name)
        if version is not None:
            query = query.where(DatasetVersion.version == version)
        if found := list(session.scalars(query.limit(limit))):
            return found
        others = self._ours.join(DatasetVersion).with_only_columns(Dataset.name).distinct()
        names = [each.removeprefix(self._prefix) for each in session.scalars(others.limit(1_000))]
        if name in names:
            raise NotFoundError(f"The {self.what} {name!r} has no version {version}.")
        raise NotFoundError(f"There is no {self.what} {quotable(name)!r}.{suggest(name, names)}")


class Maps(Datasets):
    """Boundaries, kept as datasets are, with a row for each area and names of their own."""

    what = "map"
    _prefix = _MAPS
