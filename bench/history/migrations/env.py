"""Run by Alembic, inside the transaction and the lock of `connection.upgrade`."""

from alembic import context

from vitalbench.history.tables import VERSION_TABLE

context.configure(connection=context.config.attributes["connection"], version_table=VERSION_TABLE)
context.run_migrations()
