"""The tables in SQL: DuckDB connections with the views and macros of docs/sql.md."""
