"""The balance sheet and its analysis."""

from almflow.warehouse.schema.table import Table

TABLES: tuple[Table, ...] = ()
