"""Opening an index, bringing its schema up to date, and explaining what goes wrong."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from vitalbench.errors import BenchError, InputError
from vitalbench.history.address import Database
from vitalbench.history.tables import VERSION, VERSION_TABLE

TIMEOUT_S = 20
MIGRATION_LOCK = int.from_bytes(b"vitalben")
REBUILD = "Give --rebuild, which makes it again from the run folders."

_REMEDIES = {  # by the start of the SQLSTATE
    "28": "Check the user and the password.",
    "3D": "Check its name, or create it.",
    "3F": "Let its user create tables in the schema public.",
    "42501": "Let its user create, read and write the tables named vitalbench_*.",
}
_UNWRITABLE = ("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_READONLY", "SQLITE_CANTOPEN")
_alembic_is_global = threading.Lock()


class UnwritableIndexError(BenchError):
    """The disk is full, read-only or failing, which rebuilding the index cannot repair."""


@contextmanager
def open_file(path: Path | None) -> Iterator[sa.Connection]:
    """An SQLite index, in memory if there is no `path`."""
    engine = sa.create_engine(
        "sqlite://",
        creator=lambda: sqlite3.connect(path or ":memory:", timeout=TIMEOUT_S),
        poolclass=sa.NullPool,
    )
    try:
        with engine.connect() as connection:
            upgrade(connection, str(path))
            yield connection
    except (sa.exc.DBAPIError, sqlite3.Error) as error:
        cause = getattr(error, "orig", error)
        if getattr(cause, "sqlite_errorname", "") == "SQLITE_BUSY":
            raise BenchError(f"{path}: another command is filling it. Try again later.") from None
        if getattr(cause, "sqlite_errorname", "").startswith(_UNWRITABLE):
            raise UnwritableIndexError(f"{path}: cannot be written ({cause}).") from None
        raise InputError(f"{path}: cannot be used ({cause}). {REBUILD}") from None


@contextmanager
def open_database(database: Database) -> Iterator[sa.Connection]:
    try:
        import pg8000
    except ImportError:
        raise InputError(f"{database}: needs pg8000. Install vitalbench[postgres].") from None

    def connect() -> Any:
        return pg8000.connect(
            user=database.user,
            password=database.password,
            host=database.host,
            port=database.port,
            database=database.name,
            ssl_context=database.ssl_context(),
            timeout=TIMEOUT_S,
            application_name="vitalbench",
            # A station that loses its cable in mid-transaction must not hold the others up.
            startup_params={"idle_in_transaction_session_timeout": f"{3 * TIMEOUT_S}s"},
        )

    # SQLAlchemy never sees the password, so its errors and its log cannot show it.
    engine = sa.create_engine("postgresql+pg8000://", creator=connect, poolclass=sa.NullPool)
    try:
        with engine.connect() as connection:
            upgrade(connection, str(database))
            yield connection
    except (sa.exc.DBAPIError, pg8000.Error, OSError) as error:
        raise _explained(database, getattr(error, "orig", error)) from None


def _explained(database: Database, error: BaseException) -> BenchError | InputError:
    remedy = "Check that its server runs, and the network to it."
    if not (error.args and isinstance(fields := error.args[0], dict)):
        return BenchError(f"{database}: cannot be reached ({error.__cause__ or error}). {remedy}")
    for state, specific in _REMEDIES.items():
        if fields.get("C", "").startswith(state):
            return InputError(f"{database}: {fields.get('M')}. {specific}")
    return BenchError(f"{database}: {fields.get('M')}. {remedy}")


def _is_current(connection: sa.Connection, name: str) -> bool:
    if not sa.inspect(connection).has_table(VERSION_TABLE):
        return False
    found = connection.scalar(sa.text(f"SELECT version_num FROM {VERSION_TABLE}"))
    if found is not None and found not in map(str, range(1, VERSION + 1)):
        raise InputError(
            f"{name}: has schema {found}, but this vitalbench knows up to {VERSION}. "
            "Upgrade vitalbench."
        )
    return bool(found == str(VERSION))


def upgrade(connection: sa.Connection, name: str) -> None:
    """Migrate in one transaction. Of stations that start together, all but one wait."""
    current = _is_current(connection, name)
    connection.rollback()  # the server would end a transaction that idles while folders are read
    if current:
        return
    from alembic import command
    from alembic.config import Config

    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql("BEGIN IMMEDIATE")
    else:
        if (encoding := connection.scalar(sa.text("SHOW server_encoding"))) != "UTF8":
            raise InputError(f"{name}: has the encoding {encoding}. Create it with UTF8.")
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(MIGRATION_LOCK)))
    if not _is_current(connection, name):
        config = Config(attributes={"connection": connection})
        scripts = Path(__file__).with_name("migrations")
        config.set_main_option("script_location", str(scripts).replace("%", "%%"))
        with _alembic_is_global:
            command.upgrade(config, str(VERSION))
    connection.commit()
