"""Runs, their labels and measurements, and the folders that were read."""

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None


def upgrade() -> None:
    number = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
    texts = ("id", "kind", "replay_of", "suite", "serial", "lot", "station", "operator", "verdict")
    op.create_table(
        "vitalbench_runs",
        sa.Column("number", number, primary_key=True),
        *(sa.Column(name, sa.Text, nullable=False) for name in texts),
        sa.Column("simulated", sa.Boolean, nullable=False),
        sa.Column("partial", sa.Boolean, nullable=False),
        sa.Column("finished", sa.Boolean, nullable=False),
        sa.Column("started", sa.DateTime, nullable=False),
        sa.Column("spec_digest", sa.Text, nullable=False),
        sa.Column("computer", sa.Text, nullable=False),
        sa.Column("folder", sa.Text, nullable=False),
        sa.Column("journal_bytes", sa.BigInteger, nullable=False),
    )
    for name in ("id", "serial", "lot", "started"):
        op.create_index(
            f"ix_vitalbench_runs_{name}", "vitalbench_runs", [name], unique=name == "id"
        )
    op.create_table(
        "vitalbench_labels",
        sa.Column("run", number, sa.ForeignKey("vitalbench_runs.number"), primary_key=True),
        sa.Column("key", sa.Text, primary_key=True),
        sa.Column("value", sa.Text, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "vitalbench_measurements",
        sa.Column("run", number, sa.ForeignKey("vitalbench_runs.number"), primary_key=True),
        sa.Column("id", sa.Text, primary_key=True),
        *(sa.Column(name, sa.Double) for name in ("value", "expanded_uncertainty", "min", "max")),
        sa.Column("unit", sa.Text, nullable=False),
        sa.Column("verdict", sa.Text, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "vitalbench_folders",
        sa.Column("path", sa.LargeBinary, primary_key=True),
        sa.Column("run_id", sa.Text, nullable=False),
        sa.Column("stamp", sa.Text, nullable=False),
        sa.Column("ended", sa.Boolean, nullable=False),
        sa.Column("started", sa.DateTime, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_index("ix_vitalbench_folders_started", "vitalbench_folders", ["started"])
