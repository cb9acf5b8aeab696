"""The limits on segments and on triangles' cells, beyond which a run would exhaust the memory."""

from collections.abc import Iterator

from almflow.sql import statement, statements
from almflow.warehouse.errors import quoted
from almflow.warehouse.ingest.typed import TypedInput


def beyond_limits(typed: TypedInput, max_segments: int, max_cells: int) -> Iterator[str]:
    """A message if the input has too many of either. The usual cause is a wrong column, so it is named."""
    if (name := f"ingest/sizes/{typed.table.name}") not in statements("ingest/sizes"):
        return
    sums = "count(*), coalesce(sum(years * (years + 1) // 2), 0), min(segment, 3), max(years)"
    ((segments, cells, examples, years),) = typed.connection.execute(
        f"select {sums} from ({statement(name)})"
    ).fetchall()
    if segments <= max_segments and cells <= max_cells:
        return
    last = f"select source_file, source_line from inputs.{typed.name} order by segment desc, 1, 2 limit 1"
    ((file, line),) = typed.connection.execute(last).fetchall()
    if segments > max_segments:
        found, key, size = f"{segments:,} segments, and the limit is {max_segments:,}", "max_segments", segments
    else:
        found = f"{segments:,} segments of up to {years} years, or {cells:,} cells, and the limit is {max_cells:,}"
        key, size = "max_cells", cells
    yield (
        f"{file}, line {line}, column {typed.heading(file, 'segment')}: the input has {found}. They are called "
        f"{', '.join(map(repr, examples))} and so on. Is the right column mapped? A segment is a line of business: "
        f"set columns = {{ segment = {quoted('NAME')} }}. If it is right, raise [ingest] {key} to {size}."
    )
