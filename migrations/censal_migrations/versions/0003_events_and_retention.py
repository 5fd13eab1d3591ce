"""Keep who did what, which runs are pinned, and how much each run and dataset stores."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

_INTEGER = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    _add_events()
    op.add_column(
        "runs", sa.Column("pinned", sa.Boolean(), nullable=False, server_default=sa.false())
    )
    for table in ("runs", "dataset_versions"):
        op.add_column(
            table, sa.Column("stored_bytes", _INTEGER, nullable=False, server_default="0")
        )
    op.execute("""
        UPDATE runs SET stored_bytes =
            (SELECT coalesce(sum(length(data)), 0) FROM run_requests WHERE run_id = runs.id)
            + (SELECT coalesce(sum(length(data)), 0) FROM run_tables JOIN chunks USING (table_id)
               WHERE run_id = runs.id)
    """)
    op.execute("""
        UPDATE dataset_versions SET stored_bytes = byte_count
            + (SELECT coalesce(sum(length(data)), 0) FROM chunks
               WHERE chunks.table_id = dataset_versions.table_id)
    """)


def _add_events() -> None:
    op.create_table(
        "events",
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("organization_id", _INTEGER, nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("created_by", sa.Text()),
        sa.Column("action", sa.Text(), nullable=False),
        sa.Column("kind", sa.Text(), nullable=False),
        sa.Column("subject", sa.Text(), nullable=False),
        sa.Column("version", _INTEGER),
        sa.PrimaryKeyConstraint("id", name="pk_events"),
        sa.ForeignKeyConstraint(
            ["organization_id"], ["organizations.id"], name="fk_events_organization_id"
        ),
    )
    op.create_index(
        "ix_events_organization_id_created_at_id", "events", ["organization_id", "created_at", "id"]
    )
    # What is stored already says who made it. An event's id has 36 characters.
    for table, action, kind, subject in (
        ("runs", "ran", "run", "id"),
        ("schedules", "created", "schedule", "name"),
    ):
        op.execute(f"""
            INSERT INTO events (id, organization_id, created_at, created_by, action, kind, subject)
            SELECT id, organization_id, created_at, created_by, '{action}', '{kind}', {subject}
            FROM {table}
        """)
    op.execute("""
        INSERT INTO events
        SELECT table_id || '0000', organization_id, created_at, created_by,
               'uploaded', 'dataset', name, version
        FROM dataset_versions JOIN datasets ON datasets.id = dataset_id
    """)
