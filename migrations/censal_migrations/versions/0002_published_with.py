"""Keep what an admin chose to publish beside a result: its censuses, and a map."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    for table in ("runs", "schedules"):
        op.add_column(table, sa.Column("published_with", sa.JSON(none_as_null=True)))
