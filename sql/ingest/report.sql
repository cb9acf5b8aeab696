-- The first few problems of each kind, with the size of their kind.
-- Expectations that differ only in numbers or quoted names are of one kind.

with wordings as (
    select expected, regexp_replace(expected, '''[^'']*''|[-\d.,]+', '', 'g') as wording
    from (select distinct expected from problems)
),

kinds as (
    select
        input,
        column_name,
        count(*) as size,
        min(
            {'file': source_file, 'line': source_line, 'value': value, 'expected': expected, 'key': row_key},
            10
        ) as examples
    from problems
    join wordings using (expected)
    group by input, column_name, wording
)

select input, column_name, size, examples
from kinds
order by input, examples[1], column_name
