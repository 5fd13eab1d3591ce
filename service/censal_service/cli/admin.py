"""Commands for whoever operates the service: keys, backups and pruning."""

from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from censal_service.cli.failures import open_database, reporting_failures

keys = typer.Typer(help="Make, list and revoke keys.", no_args_is_help=True)


class Role(StrEnum):
    READER = "reader"
    WRITER = "writer"
    ADMIN = "admin"


KeyId = Annotated[str, typer.Argument(metavar="ID", help="As `censal keys list` shows it.")]
_MOMENT = "A date, or a date and time, in UTC."


def _printable(text: str) -> str:
    if not text.isprintable() or len(text) > 200:
        raise typer.BadParameter("Use up to 200 printable characters.")
    return text.strip()


@keys.command()
def create(
    organization: Annotated[str, typer.Option(callback=_printable, help="Whose key it is.")],
    role: Annotated[Role, typer.Option(help="A writer also runs; an admin also publishes.")],
    label: Annotated[str, typer.Option(callback=_printable, help="What the key is for.")] = "",
    expires: Annotated[datetime | None, typer.Option(help=_MOMENT)] = None,
) -> None:
    """Make a key and print it, once. From the first key on, every request needs one."""
    from censal_service.store.keys import Keys

    if not organization:
        raise typer.BadParameter("Name the organization.")
    with reporting_failures():
        store = Keys(open_database())
        if not store.any_made():
            typer.echo(f"This is the first key. All that is stored now belongs to {organization}.")
        key, secret = store.create(
            organization, role, label, expires and expires.replace(tzinfo=UTC)
        )
    typer.echo(f"Key {key.id}, {role} for {organization}. It is not shown again:\n{secret}")


@keys.command("list")
def list_keys() -> None:
    """List the keys, without their secrets."""
    from censal_service.store.keys import Keys, state_of

    with reporting_failures():
        found = Keys(open_database()).all()
    typer.echo("id\torganization\trole\tstate\texpires\tlabel")
    for key in found:
        expires = f"{key.expires_at:%Y-%m-%d %H:%M}" if key.expires_at else "never"
        cells = (key.id, key.organization.name, key.role, state_of(key), expires, key.label)
        typer.echo("\t".join(cells))


@keys.command()
def expire(key_id: KeyId, when: Annotated[datetime, typer.Argument(help=_MOMENT)]) -> None:
    """Set the moment from which a key is refused."""
    from censal_service.store.keys import Keys

    with reporting_failures():
        Keys(open_database()).change(key_id, expires_at=when.replace(tzinfo=UTC))


@keys.command()
def revoke(key_id: KeyId) -> None:
    """Refuse a key from now on."""
    from censal_service.store.keys import Keys

    with reporting_failures():
        Keys(open_database()).change(key_id, revoked_at=datetime.now(UTC))


def backup(file: Annotated[Path, typer.Argument(help="A file that does not exist yet.")]) -> None:
    """Copy the SQLite database, even while the service runs. For PostgreSQL, use pg_dump."""
    from censal_service.settings import Settings
    from censal_service.store.database import Database

    with reporting_failures():
        Database(Settings().database_url).copy_to(file)
    typer.echo(f"Wrote {file}")


def prune(
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only show what would go.")] = False,
) -> None:
    """Delete old runs, as CENSAL_KEEP_RUNS_DAYS and CENSAL_KEEP_SCHEDULE_RESULTS say."""
    from censal_service.settings import Settings
    from censal_service.store import retention

    with reporting_failures():
        settings, sizes = Settings(), []
        if not settings.prunes:
            typer.echo("All is kept. Set CENSAL_KEEP_RUNS_DAYS or CENSAL_KEEP_SCHEDULE_RESULTS.")
            return
        for run in retention.prune(open_database(settings), settings, dry_run):
            sizes.append(run.stored_bytes)
            cells = (run.organization, run.id, run.analysis, f"{run.finished_at:%Y-%m-%d}")
            typer.echo("\t".join(cells))
    verb = "Would delete" if dry_run else "Deleted"
    typer.echo(f"{verb} {len(sizes):,} run{'s' * (len(sizes) != 1)}, of {sum(sizes):,} bytes.")
