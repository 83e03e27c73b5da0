"""Files in and out, and the DuckDB store."""
