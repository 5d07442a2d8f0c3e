"""The schema as the newest migration leaves it. Times are in UTC."""

import sqlalchemy as sa

VERSION = 4
VERSION_TABLE = "vitalbench_version"
BROKEN = "broken"
"""In place of the verdict of a run whose journal differs from its seal."""
LONGEST_TEXT = 500
"""Characters. PostgreSQL cannot index much more."""

metadata = sa.MetaData()
_NUMBER = sa.BigInteger().with_variant(sa.Integer(), "sqlite")

runs = sa.Table(
    "vitalbench_runs",
    metadata,
    sa.Column("number", _NUMBER, primary_key=True),
    sa.Column("id", sa.Text, nullable=False, index=True, unique=True),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("replay_of", sa.Text, nullable=False),
    sa.Column("suite", sa.Text, nullable=False),
    sa.Column("serial", sa.Text, nullable=False, index=True),
    sa.Column("lot", sa.Text, nullable=False, index=True),
    sa.Column("station", sa.Text, nullable=False),
    sa.Column("operator", sa.Text, nullable=False),
    sa.Column("verdict", sa.Text, nullable=False),
    sa.Column("simulated", sa.Boolean, nullable=False),
    sa.Column("partial", sa.Boolean, nullable=False),
    sa.Column("finished", sa.Boolean, nullable=False),
    sa.Column("started", sa.DateTime, nullable=False, index=True),
    sa.Column("spec_digest", sa.Text, nullable=False),
    sa.Column("computer", sa.Text, nullable=False),
    sa.Column("folder", sa.Text, nullable=False),
    # A journal only grows, so of two views of one run the longer is the later.
    sa.Column("journal_bytes", sa.BigInteger, nullable=False),
    sa.Column("plan", sa.Text, nullable=False, server_default="standard"),
    sa.Column("suspect", sa.Text, nullable=False, server_default=""),
    # A digest in the next table. It is empty for a run that was sent before version 4.
    sa.Column("equipment", sa.Text, nullable=False, server_default=""),
)

# Every name of each `instrument` and `constant` in use. Runs on the same equipment share the rows.
equipment = sa.Table(
    "vitalbench_equipment",
    metadata,
    sa.Column("digest", sa.Text, primary_key=True),
    sa.Column("kind", sa.Text, primary_key=True),
    sa.Column("name", sa.Text, primary_key=True),
)

labels = sa.Table(
    "vitalbench_labels",
    metadata,
    sa.Column("run", _NUMBER, sa.ForeignKey(runs.c.number), primary_key=True),
    sa.Column("key", sa.Text, primary_key=True),
    sa.Column("value", sa.Text, nullable=False),
)

measurements = sa.Table(
    "vitalbench_measurements",
    metadata,
    sa.Column("run", _NUMBER, sa.ForeignKey(runs.c.number), primary_key=True),
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("value", sa.Double),
    sa.Column("expanded_uncertainty", sa.Double),
    sa.Column("min", sa.Double),
    sa.Column("max", sa.Double),
    sa.Column("unit", sa.Text, nullable=False),
    sa.Column("verdict", sa.Text, nullable=False),
)

# What a local index has read. A shared one leaves it empty.
folders = sa.Table(
    "vitalbench_folders",
    metadata,
    sa.Column("path", sa.LargeBinary, primary_key=True),
    sa.Column("run_id", sa.Text, nullable=False),
    sa.Column("stamp", sa.Text, nullable=False),
    sa.Column("ended", sa.Boolean, nullable=False),
    sa.Column("started", sa.DateTime, nullable=False, index=True),
)

# The lots that stations share. A local index leaves these two empty.
lots = sa.Table(
    "vitalbench_lots",
    metadata,
    sa.Column("key", sa.Text, primary_key=True),
    sa.Column("lot", sa.Text, nullable=False),
    sa.Column("suite", sa.Text, nullable=False),
    sa.Column("spec_digest", sa.Text, nullable=False),
    # JSON: the `serials`, and the `seed` of a sample that was drawn from them.
    sa.Column("listing", sa.Text, nullable=False),
)

claims = sa.Table(
    "vitalbench_claims",
    metadata,
    sa.Column("lot", sa.Text, sa.ForeignKey(lots.c.key), primary_key=True),
    sa.Column("serial", sa.Text, primary_key=True),
    sa.Column("ledger", sa.Text, primary_key=True),
    sa.Column("place", sa.Text, nullable=False),
)


def storable(text: str, longest: int | None = LONGEST_TEXT) -> str:
    """Any text in a form that both databases take: no NUL, no lone surrogate, not too long."""
    return text.encode(errors="backslashreplace").decode().replace("\0", r"\x00")[:longest]
