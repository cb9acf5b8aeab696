"""Every input and output table, declared once, by subject."""

from almflow.warehouse.schema import assets, balance, claims, ingest, life, life_results, market, positions, runs
from almflow.warehouse.schema.table import Input, Table

DECLARED = [
    table
    for subject in (runs, ingest, market, claims, life, life_results, assets, positions, balance)
    for table in subject.TABLES
]

INPUTS: dict[str, Input] = {table.name: table for table in DECLARED if isinstance(table, Input)}
OUTPUTS: dict[str, Table] = {table.name: table for table in DECLARED if not isinstance(table, Input)}
