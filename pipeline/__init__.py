"""Pure polars and numpy transforms: no Dagster, no DuckDB, no files."""
