"""Alembic's scripts. One that was released is never edited: add the next."""
