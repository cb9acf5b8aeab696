"""DuckDB and files: table declarations, readers, ingest, Parquet and publishing."""
