"""The first step of a run: the user's files become typed, stored input tables."""

import glob

from almflow.flows.run import Run
from almflow.warehouse.database import connect, identifier, literal
from almflow.warehouse.errors import InputError
from almflow.warehouse.schema import INPUTS
from almflow.warehouse.schema.table import SQL_TYPES
from almflow.warehouse.sources import Source


def ingest(run: Run) -> None:
    """Read every configured input, clean CSV or Parquet, and store it in its declared columns."""
    for name, entry in run.config.inputs.items():
        table, selects = INPUTS[name], []
        with connect() as connection:
            for item in entry if isinstance(entry, list) else [entry]:
                source = Source(path=item) if isinstance(item, str) else item
                for pattern in [source.path] if isinstance(source.path, str) else source.path:
                    pattern = pattern.replace("{date}", str(run.valuation_date))
                    files = sorted(glob.glob(pattern, root_dir=run.base))  # noqa: PTH207
                    if not files:
                        raise InputError(f"{name}: no file matches {pattern}")
                    for file in files:
                        path = run.base / file
                        parquet = path.suffix == ".parquet"
                        scan = f"read_csv({literal(path)}, all_varchar = true, header = true, delim = ',')"
                        scan = f"read_parquet({literal(path)})" if parquet else scan
                        present = connection.sql(f"from {scan}").columns
                        defaults = {"currency": run.config.currency, "table": path.stem}
                        values = {}
                        for column in table.columns:
                            mapped = source.columns.get(column.name, column.name)
                            names = [mapped] if isinstance(mapped, str) else mapped
                            value = " || '/' || ".join(map(identifier, names)) if names[0] in present else "null"
                            value = f"({value})::{SQL_TYPES[column.type]}"
                            default = defaults.get(column.name, column.default)
                            if default is not None:
                                value = f"coalesce({value}, {literal(str(default))})"
                            values[column.name] = value
                        if name == "triangles":
                            derived = f"{values['calendar_year']} - {values['origin']} + 1"
                            values["development"] = f"coalesce({values['development']}, {derived})"
                        listed = ", ".join(f"{value} as {identifier(key)}" for key, value in values.items())
                        line = f"(row_number() over () + {int(not parquet)})::integer as source_line"
                        selects.append(f"select {listed}, {literal(file)} as source_file, {line} from {scan}")
            target = run.folder.path / table.folder / "data.parquet"
            target.parent.mkdir(parents=True, exist_ok=True)
            order = f"order by {', '.join(table.order)}" if table.order else ""
            connection.execute(f"copy (from ({' union all '.join(selects)}) {order}) to {literal(target)}")
