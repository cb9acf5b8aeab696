"""What has changed about the inputs since the previous run, beyond what a night explains."""

import json

import polars as pl

from almflow.flows.steps.run import Run
from almflow.transforms.balance.cash import expected_inflow
from almflow.transforms.findings import finding
from almflow.transforms.rates.dates import years_between
from almflow.warehouse.errors import quoted
from almflow.warehouse.folder import RunFolder
from almflow.warehouse.output import date_of, output_of
from almflow.warehouse.schema import INPUTS
from almflow.warehouse.schema.ingest import INPUT_COLUMNS, INPUT_FILES
from almflow.warehouse.schema.positions import PAYMENTS

MIN_ROWS = 3
"""Fewer rows may all come to hold their default by chance."""


def overnight_findings(run: Run) -> list[pl.DataFrame]:
    """Jumps in size, columns that are gone or have moved, and codes that are new."""
    if (previous := run.previous) is None:
        return _emptied(run)
    return [*_jumps(run, previous), *_columns_gone(run, previous), *_moved(run, previous), *_new_codes(run, previous)]


def _jumps(run: Run, previous: Run) -> list[pl.DataFrame]:
    """A finding for each input whose row count or total has moved by more than the threshold."""
    before, now = _sizes(previous.folder), _sizes(run.folder)
    jumps = []
    for name in sorted((before.keys() | now.keys()) & INPUTS.keys()):
        measures = ("The row count", f"The total of {INPUTS[name].total}")
        for measure, old, new in zip(measures, before.get(name, (0, 0)), now.get(name, (0, 0)), strict=True):
            moved = abs(new - old)
            if name == "holdings" and measure == measures[1]:  # a coupon that reaches the bank is no jump
                years = years_between(previous.valuation_date, run.valuation_date)
                moved = min(moved, abs(new - old - expected_inflow(previous.folder.read(PAYMENTS), years)))
            if moved > run.config.ingest.jump_threshold * abs(old):
                change = f" ({100 * (new - old) / abs(old):+,.0f} %)" if old else ""
                message = f"{measure} went from {old:,.0f} on {previous.valuation_date} to {new:,.0f}{change}."
                jumps.append(finding("warning", "input_jump", name, message))
    return jumps


def _emptied(run: Run) -> list[pl.DataFrame]:
    """Without an earlier date, a rerun is held to the run that it replaces, but only for inputs that lose every row."""
    output = output_of(run.base / "almflow.toml", run.config.output)
    replaced = [run_id for run_id in output.published() if date_of(run_id) == run.valuation_date][-1:]
    now = _sizes(run.folder)
    return [
        finding("warning", "input_jump", name, f"The row count went from {rows:,} in the run {run_id} to 0.")
        for run_id in replaced
        for name, (rows, _) in _sizes(RunFolder(output.runs / run_id)).items()
        if rows and name in now and not now[name][0]
    ]


def _sizes(folder: RunFolder) -> dict[str, tuple[float, float]]:
    sums = folder.read(INPUT_FILES).group_by("input").agg(pl.col("rows", "total").sum())
    return {name: (rows, total) for name, rows, total in sums.iter_rows()}


def _columns_gone(run: Run, previous: Run) -> list[pl.DataFrame]:
    """A column that fewer of an input's files have than before, or that has lost all its values."""
    now = _supply(run)
    before = _supply(previous) if previous.folder.files(INPUT_COLUMNS) else _supply_of_stored_rows(previous, now)
    both = now.join(before, on=("input", "column_name"), suffix="_before").sort("input", "column_name")
    absent = (pl.col("files") < pl.col("files_before")) & (pl.col("lacking") > pl.col("lacking_before"))
    absent |= (pl.col("lacking") > 0) & (pl.col("lacking_before") == 0)
    emptied = (pl.col("filled") == 0) & (2 * pl.col("filled_before") > pl.col("rows")) & (pl.col("rows") >= MIN_ROWS)
    skipped = run.folder.read(INPUT_COLUMNS).filter(status="skipped")
    notes = []
    for row in both.with_columns(absent=absent).filter(absent | emptied).iter_rows(named=True):
        name, then = row["column_name"], f"The run of {previous.valuation_date} read"
        if row["absent"]:
            others = skipped.filter(input=row["input"], file=row["file"])["heading"].to_list()
            listed = f" Skipped are {', '.join(map(repr, others[:12]))}." if others else ""
            message = (
                f"{row['file']}: {then} {name}, which is now absent, so every row takes its default.{listed} If it "
                f"was renamed, set columns = {{ {name} = {quoted(others[0] if len(others) == 1 else 'NAME')} }}."
            )
        else:
            message = f"{then} {name} in {row['filled_before']:,} rows. Now every row is empty or has the default."
        notes.append(finding("warning", "column_gone", row["input"], message))
    return notes


def _moved(run: Run, previous: Run) -> list[pl.DataFrame]:
    """A column that is given by its position, where another heading now stands. Digits may be the day's date."""
    words = pl.col("heading").str.to_lowercase().str.replace_all(r"[^\p{L}]", "")
    now, before = (each.folder.read(INPUT_COLUMNS).drop_nulls(["column_name", "position"]) for each in (run, previous))
    place = ("input", "column_name", "position")
    other = now.with_columns(words=words).join(before.with_columns(words=words), on=(*place, "words"), how="anti")
    return [
        finding(
            "warning",
            "column_gone",
            name,
            f"{file}: {column} is column {position}, which was {then!r} on {previous.valuation_date} and is now "
            f"{heading!r}. If a column was added or removed, correct the position in `columns`.",
        )
        for name, column, position, file, heading, then in other.join(before, on=place)
        .unique(place)
        .select(*place, "file", "heading", "heading_right")
        .iter_rows()
        if any(column in source.columns and position in source.headings(column) for source in run.config.sources(name))
    ]


def _new_codes(run: Run, previous: Run) -> list[pl.DataFrame]:
    """A value that `where` has not met before is kept or left out by the rule's form, not by anybody's decision."""
    before, notes = _verdicts(previous), []
    for (name, heading), verdicts in _verdicts(run).items():
        new = {value: kept for value, kept in verdicts.items() if value not in before.get((name, heading), verdicts)}
        if listed := ", ".join(f"{value!r} ({'kept' if kept else 'left out'})" for value, kept in new.items()):
            message = f"Column {heading} has values that it lacked on {previous.valuation_date}: {listed}. See `where`."
            notes.append(finding("warning", "new_codes", name, message))
    return notes


def _verdicts(run: Run) -> dict[tuple[str, str], dict[str, bool]]:
    found: dict[tuple[str, str], dict[str, bool]] = {}
    rows = run.folder.read(INPUT_COLUMNS).drop_nulls("verdicts").select("input", "heading", "verdicts")
    for name, heading, verdicts in rows.iter_rows():
        found.setdefault((name, heading), {}).update(json.loads(verdicts))
    return found


def _supply(run: Run) -> pl.DataFrame:
    """For each optional column: how many files with rows have it or lack it, and how many rows hold a value."""
    files = run.folder.read(INPUT_FILES).filter(pl.col("rows") > 0).select("input", "file", "rows")
    columns = run.folder.read(INPUT_COLUMNS).drop_nulls("default_rows").join(files, on=("input", "file"))
    lacks = pl.col("status") == "default"
    return columns.group_by("input", "column_name").agg(
        files=(~lacks).sum(),
        lacking=lacks.sum(),
        file=pl.col("file").filter(lacks).max(),
        rows=pl.col("rows").sum(),
        filled=(pl.col("rows") - pl.col("default_rows")).sum(),
    )


def _supply_of_stored_rows(run: Run, now: pl.DataFrame) -> pl.DataFrame:
    """A run of 0.1.0 has no record of its columns. It read those in which any row differs from the default."""
    rows = []
    for (name,), unfilled in now.filter(filled=0).group_by("input"):
        table = INPUTS[str(name)]
        defaults = {column.name: column.default for column in table.columns} | {"currency": run.config.currency}
        # Ingest fills in a triangle's development from its calendar year.
        columns = [column for column in unfilled["column_name"] if column != "development"]
        counts = [
            (pl.col(column).is_not_null() & pl.col(column).ne_missing(defaults[column])).sum() for column in columns
        ]
        for filled in run.folder.scan(table).select(counts).collect().iter_rows(named=True):
            rows += [(name, column, 1, 0, None, None, count) for column, count in filled.items() if count]
    return pl.DataFrame(rows, now.schema, orient="row")
