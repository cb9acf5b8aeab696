"""Checks across rows and inputs. Each adds to the table ``problems``."""

import re
from collections.abc import Collection

from almflow.sql import statement, statements
from almflow.warehouse.database import identifier, literal
from almflow.warehouse.ingest.typed import TypedInput
from almflow.warehouse.schema.table import Input


def inputs_of(sql: str) -> set[str]:
    """The inputs that a statement reads."""
    return set(re.findall(r"inputs\.\"?(\w+)", sql))


def check(typed: TypedInput, unreadable: Collection[str], priced: set[str]) -> None:
    """Run the checks of one input: its key, the market data for its currencies, and those in sql/checks/.

    ``priced`` are the currencies whose market data is there.
    """
    table = typed.table
    names = statements(f"checks/{table.checked_as or table.name}")
    checks = [statement(name) for name in _for_currencies(typed, names, priced)]
    # The statement that words duplicates takes longer to plan than a small input takes to look through.
    if table.key and typed.connection.execute(f"{_shared_keys(typed)} limit 1").fetchall():
        checks.append(_duplicates(typed))
    for sql in checks:
        # Another input whose files could not all be read would only mislead the check.
        if (inputs_of(sql) - {table.name}).isdisjoint(unreadable):
            _record(typed, sql)


def _for_currencies(typed: TypedInput, names: list[str], priced: set[str]) -> list[str]:
    """The statements that the input's currencies call for. One look at these spares most books several passes."""
    if typed.table.name == "exchange_rates" or not any(column.name == "currency" for column in typed.table.columns):
        return names
    typed.connection.execute(f"create or replace view priced as from inputs.{typed.name}")
    used = {currency for (currency,) in typed.connection.execute("select distinct currency from priced").fetchall()}
    needed = [name for name in names if len(used) > 1 or not name.endswith("/one_currency")]
    return needed if used <= priced else [*needed, "ingest/discount_curves", "ingest/exchange_rates"]


def _record(typed: TypedInput, sql: str) -> None:
    """Keep a check's rows with their keys, but not a second complaint about a cell or about a broken line."""
    connection, name = typed.connection, literal(typed.table.name)
    ((found,),) = connection.execute(f"create or replace table found as {sql}").fetchall()
    if not found:
        return
    fatal = "fatal" if "fatal" in connection.table("found").columns else "false"
    connection.execute(
        f"""
        insert into problems
        with keys as (
            select source_file, source_line, case when count(*) = 1 then min({typed.row_key()}) end as row_key
            from inputs.{typed.name} semi join found using (source_file, source_line)
            group by all
        )
        select distinct {name}, source_file, source_line, column_name, value::varchar, expected, row_key, {fatal}
        from found
        left join keys using (source_file, source_line)
        where {fatal} or not exists (
            from problems as known
            where known.input = {name} and known.source_file = found.source_file
                and known.source_line = found.source_line and coalesce(known.column_name = found.column_name, true)
        )
        """
    )


def _key(table: Input) -> str:
    """Men's and women's rates of one table may stand in rows of their own."""
    return ", ".join([*map(identifier, table.key), *(["male is null"] if table.name == "tables" else [])])


def _shared_keys(typed: TypedInput) -> str:
    return f"select hash({_key(typed.table)}) from inputs.{typed.name} group by all having count(*) > 1"


def _duplicates(typed: TypedInput) -> str:
    """Rows that share a key. Of equal rows the first is good; of rows that differ, none can be preferred."""
    table = typed.table
    key = _key(table)
    shown = ", ".join(f"{identifier(name)}::varchar" for name in table.key)
    everything = ", ".join(identifier(column.name) for column in table.columns)
    sound = " and ".join(
        f"{identifier(c.name)} is not null" for c in table.columns if c.required and c.name in table.key
    )
    return f"""
        with shared as ({_shared_keys(typed)}),
        suspects as (
            select
                *,
                row_number() over same as copy,
                count(*) over same as copies,
                count(distinct hash({everything})) over same as versions,
                list(source_file || ', line ' || source_line) over (
                    partition by {key} order by source_file, source_line rows between 1 preceding and 1 following
                ) as neighbours
            from inputs.{typed.name} as stored
            where hash({key}) in (from shared) and {sound or "true"} and not exists (
                from problems
                where input = {literal(table.name)} and column_name in ({", ".join(map(literal, table.key))})
                    and problems.source_file = stored.source_file and problems.source_line = stored.source_line
            )
            window same as (
                partition by {key} order by source_file, source_line
                rows between unbounded preceding and unbounded following
            )
        )
        select
            source_file,
            source_line,
            {literal(table.key[0])} as column_name,
            concat_ws(', ', {shown}) as value,
            'one row for each {", ".join(table.key)}, but it has a duplicate in '''
                || neighbours[case when copy = 1 then 2 else 1 end] || '''' as expected
        from suspects
        where copies > 1 and (copy > 1 or versions > 1)
    """
