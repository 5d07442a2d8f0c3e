"""An index over run folders, in SQLite or PostgreSQL. The folders stay the source of truth."""
