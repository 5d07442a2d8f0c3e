"""Which runs are suspect, and the instruments and constants that each one used."""

import sqlalchemy as sa
from alembic import op

revision = "4"
down_revision = "3"


def upgrade() -> None:
    for name in ("suspect", "equipment"):
        op.add_column(
            "vitalbench_runs", sa.Column(name, sa.Text, nullable=False, server_default="")
        )
    op.create_table(
        "vitalbench_equipment",
        sa.Column("digest", sa.Text, primary_key=True),
        sa.Column("kind", sa.Text, primary_key=True),
        sa.Column("name", sa.Text, primary_key=True),
    )
    # A local index reads its runs again. A shared one learns the rest as they are sent again.
    op.execute("UPDATE vitalbench_folders SET stamp = 'stale', ended = false")
