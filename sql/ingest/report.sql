-- The first few problems of each kind, with the size of their kind and its commonest values.
-- Expectations that differ only in numbers or quoted names are of one kind.

with wordings as (
    select expected, regexp_replace(expected, '''[^'']*''|[-\d.,]+', '', 'g') as wording
    from (select distinct expected from problems)
),

counted as (
    select input, column_name, wording, value, count(*) as size
    from problems
    join wordings using (expected)
    group by all
),

commonest as (
    select input, column_name, wording, min_by({'value': value, 'rows': size}, (-size, value), 21) as found
    from counted
    group by all
),

kinds as (
    select
        input,
        column_name,
        wording,
        count(*) as size,
        min(
            {'file': source_file, 'line': source_line, 'value': value, 'expected': expected, 'key': row_key},
            10
        ) as examples
    from problems
    join wordings using (expected)
    group by input, column_name, wording
)

select kinds.input, kinds.column_name, size, examples, found
from kinds
join commonest on (kinds.input, kinds.column_name, kinds.wording) is not distinct from
    (commonest.input, commonest.column_name, commonest.wording)
order by kinds.input, examples[1], kinds.column_name
