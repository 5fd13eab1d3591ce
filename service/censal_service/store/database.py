"""Connect to the database, and bring its schema up to date."""

import selectors
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from alembic import command
from alembic.config import Config
from sqlalchemy import (
    URL,
    Connection,
    Executable,
    create_engine,
    event,
    func,
    make_url,
    select,
)
from sqlalchemy.exc import DisconnectionError, InterfaceError, OperationalError
from sqlalchemy.exc import TimeoutError as PoolTimeoutError
from sqlalchemy.orm import Session

from censal_service.problems import RefusalError

# What a database that is down, full or swamped raises. Trying again later may succeed.
OUTAGES = (OperationalError, InterfaceError, PoolTimeoutError)

# Any number will do, as long as every replica takes the same lock.
_MIGRATION_LOCK = 0x63656E73616C
_SQLITE_WAIT_SECONDS = 60
# A connection to a server that has vanished fails within a minute, where the default is hours.
_PATIENCE = {
    "connect_timeout": 5,
    "keepalives_idle": 20,
    "keepalives_interval": 10,
    "keepalives_count": 3,
}


def database_url(text: str) -> URL:
    """Parse a URL, naming the PostgreSQL driver that Censal ships with."""
    url = make_url(text)
    if url.drivername in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    return url


class Database:
    def __init__(self, url: str) -> None:
        self.url = database_url(url)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        if self.is_sqlite and self.url.database in (None, "", ":memory:"):
            raise RefusalError("SQLite needs a file, as in sqlite:///censal.db.")
        if self.is_sqlite:
            self.engine = create_engine(
                self.url, connect_args={"timeout": _SQLITE_WAIT_SECONDS}, hide_parameters=True
            )
            event.listen(self.engine, "connect", _configure_sqlite)
        else:
            self.engine = create_engine(
                self.url,
                connect_args={n: v for n, v in _PATIENCE.items() if n not in self.url.query},
                isolation_level="AUTOCOMMIT",  # A read needs no BEGIN and ROLLBACK around it.
                hide_parameters=True,
            )
            event.listen(self.engine, "checkout", _drop_if_closed)
        place = str(Path(self.url.database or "").resolve()) if self.is_sqlite else None
        self._address = self.url.set(database=place).render_as_string(hide_password=False)
        writing: dict[str, Any] = {} if self.is_sqlite else {"isolation_level": "READ COMMITTED"}
        self._writer = self.engine.execution_options(**writing)
        if self.is_sqlite:
            event.listen(self._writer, "begin", _begin_sqlite)

    def __reduce__(self) -> tuple[Any, ...]:
        """Sent to another process, it becomes that process's own connection to the same place."""
        return _opened, (self._address,)

    def read(self) -> Session:
        """A session to use in a `with`. What it loads stays readable afterwards."""
        return Session(self.engine)

    def rows(self, query: Executable, **values: object) -> Sequence[Any]:
        """For what is asked very often. Building a query and a session costs more than asking."""
        with self.engine.connect() as connection:
            return connection.execute(query, values).all()

    @contextmanager
    def write(self) -> Iterator[Session]:
        """One transaction: all that is done in it is stored, or none of it."""
        with Session(self._writer, expire_on_commit=False) as session, session.begin():
            yield session

    def migrate(self) -> None:
        """Apply any new migrations. Of replicas that start together, one does and the rest wait."""
        with self._writer.begin() as connection:
            if not self.is_sqlite:
                connection.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
            command.upgrade(alembic_config(connection), "head")

    def check(self) -> None:
        """Raise one of OUTAGES unless the database answers."""
        with self.read() as session:
            session.execute(select(1))

    def copy_to(self, file: Path) -> None:
        """Write a consistent copy of a SQLite database, while others go on using it."""
        if not self.is_sqlite:
            raise RefusalError("Back up PostgreSQL with pg_dump.")
        if not Path(self.url.database or "").is_file():
            raise RefusalError(f"There is no database at {self.url.database}.")
        file.touch(mode=0o600, exist_ok=False)
        with closing(self.engine.raw_connection()) as connection:
            connection.cursor().execute("VACUUM INTO ?", (str(file),))

    def close(self) -> None:
        self.engine.dispose()


@cache
def _opened(address: str) -> Database:
    return Database(address)


@dataclass(frozen=True)
class Scope:
    """One organization's part of the database. All else is out of sight."""

    database: Database
    organization_id: int
    key_id: str | None = None  # who is acting
    max_stored_bytes: int | None = None
    is_admin: bool = True


def alembic_config(connection: Connection) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", "censal_migrations:.")
    return config


def _drop_if_closed(connection: Any, *_: object) -> None:
    """Costs no round trip: a server says nothing on an idle connection, unless it has closed it."""
    with selectors.DefaultSelector() as selector:
        selector.register(connection.fileno(), selectors.EVENT_READ)
        if selector.select(0):
            raise DisconnectionError


def _configure_sqlite(connection: Any, _: object) -> None:
    # The driver's own transactions leave out schema changes, so `_begin_sqlite` starts them.
    connection.isolation_level = None
    # Chunks are stored three times as fast as in pages of 4 kB. Only a new database takes this.
    connection.execute("PRAGMA page_size = 16384")
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA foreign_keys = ON")


def _begin_sqlite(connection: Connection) -> None:
    # A writer takes its lock at once. One that read first could fail instead of waiting its turn.
    connection.exec_driver_sql("BEGIN IMMEDIATE")
