"""Reading users' files, checking them, and keeping them in an append-only DuckDB file."""
