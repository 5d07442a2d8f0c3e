"""The lists that stations share, and which ledger has taken each unit."""

import sqlalchemy as sa
from alembic import op

revision = "2"
down_revision = "1"


def upgrade() -> None:
    op.create_table(
        "vitalbench_lots",
        sa.Column("key", sa.Text, primary_key=True),
        sa.Column("lot", sa.Text, nullable=False),
        sa.Column("suite", sa.Text, nullable=False),
        sa.Column("spec_digest", sa.Text, nullable=False),
        sa.Column("listing", sa.Text, nullable=False),
    )
    op.create_table(
        "vitalbench_claims",
        sa.Column("lot", sa.Text, sa.ForeignKey("vitalbench_lots.key"), primary_key=True),
        sa.Column("serial", sa.Text, primary_key=True),
        sa.Column("ledger", sa.Text, primary_key=True),
        sa.Column("place", sa.Text, nullable=False),
    )
    # A local index reads its runs again, because version 1 did not check their journals.
    op.execute("UPDATE vitalbench_folders SET stamp = 'stale', ended = false")
