"""Open the database, and tell a user what went wrong, without a traceback."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    from censal_service.settings import Settings
    from censal_service.store.database import Database


def open_database(settings: "Settings | None" = None) -> "Database":
    from censal_service.settings import Settings
    from censal_service.store.database import Database

    database = Database((settings or Settings()).database_url)
    database.migrate()
    return database


@contextmanager
def reporting_failures() -> Iterator[None]:
    from alembic.util import CommandError
    from pydantic import ValidationError
    from sqlalchemy.exc import ArgumentError, DatabaseError

    from censal.errors import InputError
    from censal_service.problems import RefusalError

    try:
        yield
    except InputError as error:
        lines: list[str] = []
        for repeats in error.repeats:
            lines += map(str, repeats.examples)
            if unlisted := repeats.count - len(repeats.examples):
                lines.append(f"... and {unlisted:,} more.")
    except (ArgumentError, DatabaseError) as error:
        lines = [f"The database in CENSAL_DATABASE_URL cannot be used: {error.args[0]}"]
    except CommandError as error:
        lines = [f"The database was written by a newer release of Censal. {error}"]
    except ValidationError as error:
        lines = [f"CENSAL_{str(e['loc'][0]).upper()}: {e['msg']}" for e in error.errors()]
    except (OSError, RefusalError) as error:
        lines = [str(error)]
    else:
        return
    typer.echo("\n".join(f"Error: {line}" for line in lines), err=True)
    raise typer.Exit(1)
