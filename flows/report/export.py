"""``almflow export``: a run's summary tables as an xlsx workbook."""

import io
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl
import xlsxwriter

from almflow.flows.steps.run import Run
from almflow.warehouse.errors import InputError
from almflow.warehouse.schema import OUTPUTS
from almflow.warehouse.schema.common import MONEY
from almflow.warehouse.schema.reporting import REPORTING_MONEY
from almflow.warehouse.schema.table import Table

SUMMARY_TABLES = (
    *("balance", "balance_movements", "balance_deltas", "balance_key_rates", "balance_by_currency", "balance_by_book"),
    *("cashflow_gap", "duration_gap", "value_at_risk", "limit_checks", "positions", "movements"),
    *("duration_gap_by_currency", "limit_checks_by_currency", "cash_movements"),
    *("claim_totals", "claim_reserves", "separation", "threshold_deltas", "reinsurance", "unearned_reserves"),
    *("life_segments", "life_risk_deltas", "zzr_by_rate", "zzr_projection"),
    *("hedges", "hedge_trades", "hedge_deltas", "scenarios", "findings", "runs"),
)

SHEET_ROWS = 1_048_575
"""Excel's limit, less the header. A longer table continues on further sheets."""
CELL_LENGTH = 32_767
CUT = " [cut at Excel's limit]"
WIDEST = 80


def export(run: Run, target: Path) -> None:
    """Write one sheet for each table, at full precision, between a list of contents and one of the columns."""
    tables = [OUTPUTS[name] for name in SUMMARY_TABLES]
    sheets = [(name, table, rows) for table in tables for name, rows in _sheets(run, table)]
    contents = pl.DataFrame(
        [(name, rows.height, table.description) for name, table, rows in sheets],
        schema=["sheet", "rows", "description"],
        orient="row",
    )
    columns = pl.DataFrame(
        [(table.name, column.name, column.unit, column.description) for table in tables for column in table.columns],
        schema=["table", "column", "unit", "description"],
        orient="row",
    )
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"remove_timezone": True}) as workbook:
        workbook.set_properties({"title": f"almflow run {run.folder.path.name}, in {run.config.currency}"})
        _write_sheet(workbook, "contents", contents, set())
        for name, table, rows in sheets:
            _write_sheet(workbook, name, rows, {c.name for c in table.columns if c.unit in (MONEY, REPORTING_MONEY)})
        _write_sheet(workbook, "columns", columns, set())
    _replace(target, content.getvalue())


def _sheets(run: Run, table: Table) -> list[tuple[str, pl.DataFrame]]:
    rows = run.folder.read(table)
    rows = rows.sort(table.key or rows.columns)
    parts = list(rows.iter_slices(SHEET_ROWS)) or [rows]
    return [(table.name if n == 1 else f"{table.name} ({n})", part) for n, part in enumerate(parts, 1)]


def _write_sheet(workbook: Any, name: str, rows: pl.DataFrame, amounts: set[str]) -> None:
    sheet = workbook.add_worksheet(name)
    sheet.write_row(0, 0, rows.columns, workbook.add_format({"bold": True, "bottom": 1}))
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, rows.height, rows.width - 1)
    for place, column in enumerate(rows):
        shown = "#,##0.00" if column.name in amounts else "General"
        if column.dtype.is_temporal():
            shown = "yyyy-mm-dd" if column.dtype == pl.Date else 'yyyy-mm-dd hh:mm:ss "UTC"'
        style = workbook.add_format({"num_format": shown})
        longest = max((len(value) for value in column if value), default=0) if column.dtype == pl.String else 22
        sheet.set_column(place, place, min(max(longest, len(column.name) + 2) + 2, WIDEST))
        for line, value in enumerate(column, 1):
            if isinstance(value, str):
                _write_text(sheet, line, place, value)
            elif isinstance(value, date):
                sheet.write_datetime(line, place, value, style)
            elif value is not None:
                sheet.write(line, place, value, style)


def _write_text(sheet: Any, line: int, place: int, text: str) -> None:
    """Text never becomes a formula, a link or a number."""
    if len(text) > CELL_LENGTH:
        text = text[: CELL_LENGTH - len(CUT)] + CUT
    if text.startswith("<r>") and text.endswith("</r>"):  # xlsxwriter would copy this into the file as XML.
        sheet.write_rich_string(line, place, text[0], text[1], text[2:])
    else:
        sheet.write_string(line, place, text)


def _replace(target: Path, content: bytes) -> None:
    """An earlier workbook stays whole if this one cannot be written."""
    unfinished = target.with_name(f".{target.name}.unfinished")
    try:
        unfinished.write_bytes(content)
        unfinished.replace(target)
    except PermissionError as error:
        raise InputError(f"{target} cannot be written: {error.strerror}. Is it open in Excel?") from None
    finally:
        unfinished.unlink(missing_ok=True)
