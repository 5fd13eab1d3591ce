"""The database's tables. A change here needs a migration in `censal_migrations`."""

from datetime import UTC, datetime
from typing import Any, ClassVar

from sqlalchemy import (
    JSON,
    BigInteger,
    DateTime,
    Dialect,
    ForeignKey,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Text,
    TypeDecorator,
    UniqueConstraint,
    false,
)
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column, relationship

Document = dict[str, Any]

# The states of a run or a firing that has not finished.
UNFINISHED = ("queued", "running")


class UtcDateTime(TypeDecorator[datetime]):
    """A moment in UTC. SQLite would otherwise hand it back without its zone."""

    impl = DateTime(timezone=True)
    cache_ok = True

    def process_bind_param(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and value.astimezone(UTC)

    def process_result_value(self, value: datetime | None, dialect: Dialect) -> datetime | None:
        return value and (value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC))


def now() -> datetime:
    return datetime.now(UTC)


class Base(DeclarativeBase):
    # Named constraints can be altered by later migrations, on SQLite too.
    metadata = MetaData(
        naming_convention={
            "pk": "pk_%(table_name)s",
            "fk": "fk_%(table_name)s_%(column_0_name)s",
            "uq": "uq_%(table_name)s_%(column_0_N_name)s",
            "ix": "ix_%(table_name)s_%(column_0_N_name)s",
        }
    )
    type_annotation_map: ClassVar = {
        str: Text,
        # SQLite numbers rows by itself only in a column whose type is spelt INTEGER.
        int: BigInteger().with_variant(Integer, "sqlite"),
        bytes: LargeBinary,
        datetime: UtcDateTime,
        Document: JSON(none_as_null=True),
        list[Document]: JSON(none_as_null=True),
        list[str]: JSON(none_as_null=True),
    }


class StoredTable(Base):
    """A table of results or input. Its rows are in chunks."""

    __tablename__ = "tables"

    id: Mapped[str] = mapped_column(primary_key=True)
    row_count: Mapped[int]
    columns: Mapped[list[Document]]  # each one's name and kind, in order
    sha256: Mapped[str]


class Chunk(Base):
    """Consecutive rows, in Parquet or Arrow. The range of its areas lets a reader skip it."""

    __tablename__ = "chunks"

    table_id: Mapped[str] = mapped_column(
        ForeignKey("tables.id", ondelete="CASCADE"), primary_key=True
    )
    first_row: Mapped[int] = mapped_column(primary_key=True)
    row_count: Mapped[int]
    first_area: Mapped[str | None]
    last_area: Mapped[str | None]
    data: Mapped[bytes]


class Organization(Base):
    __tablename__ = "organizations"

    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str] = mapped_column(unique=True)


class Key(Base):
    __tablename__ = "keys"

    id: Mapped[str] = mapped_column(primary_key=True)
    organization_id: Mapped[int] = mapped_column(ForeignKey("organizations.id"))
    role: Mapped[str]
    label: Mapped[str]
    sha256: Mapped[str] = mapped_column(unique=True)
    created_at: Mapped[datetime]
    expires_at: Mapped[datetime | None]
    revoked_at: Mapped[datetime | None]

    organization: Mapped[Organization] = relationship(lazy="joined")


class Dataset(Base):
    __tablename__ = "datasets"
    __table_args__ = (UniqueConstraint("organization_id", "name"),)

    id: Mapped[int] = mapped_column(primary_key=True)
    organization_id: Mapped[int] = mapped_column(ForeignKey("organizations.id"))
    name: Mapped[str]
    versions_made: Mapped[int]  # so that the number of a deleted version is not used again


class DatasetVersion(Base):
    __tablename__ = "dataset_versions"

    dataset_id: Mapped[int] = mapped_column(ForeignKey("datasets.id"), primary_key=True)
    version: Mapped[int] = mapped_column(primary_key=True)
    created_at: Mapped[datetime]
    created_by: Mapped[str | None]
    sha256: Mapped[str]  # of the original file
    byte_count: Mapped[int]
    hints: Mapped[Document]
    report: Mapped[Document]
    stored_bytes: Mapped[int] = mapped_column(server_default="0")  # its file and its table
    table_id: Mapped[str] = mapped_column(ForeignKey("tables.id"), index=True)

    dataset: Mapped[Dataset] = relationship(lazy="joined")
    table: Mapped[StoredTable] = relationship(lazy="joined")


class FilePart(Base):
    """A piece of the file that a table was read from."""

    __tablename__ = "file_parts"

    table_id: Mapped[str] = mapped_column(
        ForeignKey("tables.id", ondelete="CASCADE"), primary_key=True
    )
    first_byte: Mapped[int] = mapped_column(primary_key=True)
    data: Mapped[bytes]


class RunTable(Base):
    __tablename__ = "run_tables"

    run_id: Mapped[str] = mapped_column(ForeignKey("runs.id", ondelete="CASCADE"), primary_key=True)
    name: Mapped[str] = mapped_column(primary_key=True)
    position: Mapped[int]
    table_id: Mapped[str] = mapped_column(ForeignKey("tables.id"), index=True)

    table: Mapped[StoredTable] = relationship(lazy="joined")


class RunSource(Base):
    """A stored table that a run read. The foreign key keeps it from being deleted."""

    __tablename__ = "run_sources"

    run_id: Mapped[str] = mapped_column(ForeignKey("runs.id", ondelete="CASCADE"), primary_key=True)
    table_id: Mapped[str] = mapped_column(ForeignKey("tables.id"), primary_key=True, index=True)


class Run(Base):
    __tablename__ = "runs"
    __table_args__ = (
        Index(None, "organization_id", "created_at", "id"),
        UniqueConstraint("organization_id", "idempotency_key"),
    )

    id: Mapped[str] = mapped_column(primary_key=True)
    organization_id: Mapped[int] = mapped_column(ForeignKey("organizations.id"))
    analysis: Mapped[str]
    status: Mapped[str] = mapped_column(index=True)
    stage: Mapped[str | None]
    published: Mapped[bool]
    published_with: Mapped[Document | None]  # what else everyone may read
    created_at: Mapped[datetime]
    created_by: Mapped[str | None]
    finished_at: Mapped[datetime | None]
    engine_version: Mapped[str]
    idempotency_key: Mapped[str | None]
    fingerprint: Mapped[str | None]  # of the request that came with that key
    inputs: Mapped[Document]
    warnings: Mapped[list[Document]]
    error: Mapped[Document | None]
    pinned: Mapped[bool] = mapped_column(server_default=false())
    stored_bytes: Mapped[int] = mapped_column(server_default="0")  # its request and its tables

    tables: Mapped[list[RunTable]] = relationship(
        lazy="selectin", order_by=RunTable.position, cascade="all, delete-orphan"
    )


class RunRequest(Base):
    """Kept apart from its run, since SQLite rewrites a whole row to change its status."""

    __tablename__ = "run_requests"

    run_id: Mapped[str] = mapped_column(ForeignKey("runs.id", ondelete="CASCADE"), primary_key=True)
    data: Mapped[bytes]  # JSON, compressed by zlib


class Schedule(Base):
    __tablename__ = "schedules"
    __table_args__ = (UniqueConstraint("organization_id", "name"),)

    id: Mapped[str] = mapped_column(primary_key=True)
    organization_id: Mapped[int] = mapped_column(ForeignKey("organizations.id"))
    name: Mapped[str]
    paused: Mapped[bool]
    published: Mapped[bool]
    published_with: Mapped[Document | None]  # what else everyone may read
    created_at: Mapped[datetime]
    created_by: Mapped[str | None]
    cron: Mapped[str | None]
    timezone: Mapped[str]
    next_fire_at: Mapped[datetime | None] = mapped_column(index=True)
    on_datasets: Mapped[list[str]]
    pull: Mapped[Document | None]
    webhook_url: Mapped[str | None]
    webhook_secret: Mapped[str]
    latest_run_id: Mapped[str | None] = mapped_column(ForeignKey("runs.id"))
    latest_fired_at: Mapped[datetime | None]
    steps: Mapped[list[Document]]


class Firing(Base):
    """One update of a schedule, and the delivery of its webhook."""

    __tablename__ = "firings"
    __table_args__ = (Index(None, "schedule_id", "created_at", "id"),)

    id: Mapped[str] = mapped_column(primary_key=True)
    schedule_id: Mapped[str] = mapped_column(ForeignKey("schedules.id", ondelete="CASCADE"))
    trigger: Mapped[str]
    status: Mapped[str] = mapped_column(index=True)
    created_at: Mapped[datetime]
    finished_at: Mapped[datetime | None]
    runs: Mapped[list[str]]
    error: Mapped[Document | None]
    webhook_status: Mapped[str | None]
    webhook_attempts: Mapped[int]
    webhook_due_at: Mapped[datetime | None] = mapped_column(index=True)


class Event(Base):
    """Who did what. It outlives its subject, and is never changed."""

    __tablename__ = "events"
    __table_args__ = (Index(None, "organization_id", "created_at", "id"),)

    id: Mapped[str] = mapped_column(primary_key=True)
    organization_id: Mapped[int] = mapped_column(ForeignKey("organizations.id"))
    created_at: Mapped[datetime]
    created_by: Mapped[str | None]
    action: Mapped[str]
    kind: Mapped[str]
    subject: Mapped[str]
    version: Mapped[int | None]


class Worker(Base):
    __tablename__ = "workers"

    id: Mapped[str] = mapped_column(primary_key=True)
    seen_at: Mapped[datetime]
