"""The plan of each run."""

import sqlalchemy as sa
from alembic import op

revision = "3"
down_revision = "2"


def upgrade() -> None:
    plan = sa.Column("plan", sa.Text, nullable=False, server_default="standard")
    op.add_column("vitalbench_runs", plan)
    op.execute("UPDATE vitalbench_folders SET stamp = 'stale', ended = false")
