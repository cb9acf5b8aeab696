"""Ingest: from the rows that a reader gives to typed, checked and stored input tables."""
