import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from vitalbench.history import migrations, tables
from vitalbench.history.address import find_database
from vitalbench.history.connection import open_database, open_file
from vitalbench.history.query import RunFilter, labels_of, newest_runs

# What the first release wrote. Never edit it: every later one must open it.
VERSION_1 = """
CREATE TABLE vitalbench_version (version_num VARCHAR(32) NOT NULL,
    CONSTRAINT vitalbench_version_pkc PRIMARY KEY (version_num));
CREATE TABLE vitalbench_runs (number {number} NOT NULL PRIMARY KEY, id TEXT NOT NULL,
    kind TEXT NOT NULL, replay_of TEXT NOT NULL, suite TEXT NOT NULL, serial TEXT NOT NULL,
    lot TEXT NOT NULL, station TEXT NOT NULL, operator TEXT NOT NULL, verdict TEXT NOT NULL,
    simulated BOOLEAN NOT NULL, partial BOOLEAN NOT NULL, finished BOOLEAN NOT NULL,
    started {time} NOT NULL, spec_digest TEXT NOT NULL, computer TEXT NOT NULL,
    folder TEXT NOT NULL, journal_bytes BIGINT NOT NULL);
CREATE UNIQUE INDEX ix_vitalbench_runs_id ON vitalbench_runs (id);
CREATE INDEX ix_vitalbench_runs_serial ON vitalbench_runs (serial);
CREATE INDEX ix_vitalbench_runs_lot ON vitalbench_runs (lot);
CREATE INDEX ix_vitalbench_runs_started ON vitalbench_runs (started);
CREATE TABLE vitalbench_labels (run {run} NOT NULL REFERENCES vitalbench_runs (number),
    key TEXT NOT NULL, value TEXT NOT NULL, PRIMARY KEY (run, key));
CREATE TABLE vitalbench_measurements (run {run} NOT NULL REFERENCES vitalbench_runs (number),
    id TEXT NOT NULL, value {real}, expanded_uncertainty {real}, min {real}, max {real},
    unit TEXT NOT NULL, verdict TEXT NOT NULL, PRIMARY KEY (run, id));
CREATE TABLE vitalbench_folders (path {bytes} NOT NULL PRIMARY KEY, run_id TEXT NOT NULL,
    stamp TEXT NOT NULL, ended BOOLEAN NOT NULL, started {time} NOT NULL);
CREATE INDEX ix_vitalbench_folders_started ON vitalbench_folders (started);
INSERT INTO vitalbench_version VALUES ('1');
INSERT INTO vitalbench_runs VALUES (1, 'f00d', 'measurement', '', 'divider', '007', 'L1', 'desk',
    'qa', 'pass', false, false, true, '2027-01-01 08:30:00.000000', 'ab', 'pc', 'run', 900);
INSERT INTO vitalbench_labels VALUES (1, 'firmware', '1.4');
INSERT INTO vitalbench_measurements VALUES (1, 'gain', 50.5, 0.25, 40, NULL, '%', 'pass');
"""
TYPES = ("number", "run", "time", "real", "bytes")


@pytest.fixture(params=["sqlite", "postgresql"])
def index(request):
    """How to fill an empty index with SQL, how to open it, and its names of the `TYPES`."""
    if request.param == "postgresql":
        cluster, url = request.getfixturevalue("cluster"), request.getfixturevalue("url")
        names = "BIGSERIAL", "BIGINT", "TIMESTAMP", "DOUBLE PRECISION", "BYTEA"
        return lambda text: cluster.sql(url, text), open_database(find_database(url)), names

    def fill(text):
        with closing(sqlite3.connect("index")) as file:
            file.executescript(text)

    return fill, open_file(Path("index")), ("INTEGER", "INTEGER", "DATETIME", "DOUBLE", "BLOB")


def differences(connection):
    context = MigrationContext.configure(connection, opts={"version_table": tables.VERSION_TABLE})
    return compare_metadata(context, tables.metadata)


def test_an_index_of_version_1_opens(index):
    fill, opened, names = index
    fill(VERSION_1.format(**dict(zip(TYPES, names, strict=True))))
    with opened as connection:
        assert differences(connection) == []
        [run] = found = newest_runs(connection, RunFilter(measurement="gain"), None)
        assert labels_of(connection, found) == {1: {"firmware": "1.4"}}
    assert (run.serial, str(run.started), run.value) == ("007", "2027-01-01 08:30:00", 50.5)


def test_the_migrations_build_the_tables_that_the_code_expects(index):
    scripts = ScriptDirectory(Path(migrations.__file__).parent)
    assert scripts.get_heads() == [str(tables.VERSION)]
    with index[1] as connection:
        assert differences(connection) == []


def test_a_newer_schema_is_refused(write_run, cli, either, request):
    write_run("a")
    cli("history", *either)
    newer = f"UPDATE vitalbench_version SET version_num = '{tables.VERSION + 1}'"
    if either:
        request.getfixturevalue("cluster").sql(either[1], newer)
    else:
        with closing(sqlite3.connect("runs/.history.sqlite")) as file:
            file.executescript(newer)
    code, out, err = cli("history", *either)
    assert (code, out) == (2, "")
    assert f"has schema {tables.VERSION + 1}" in err
    assert "Upgrade vitalbench" in err
