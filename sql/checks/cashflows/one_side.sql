-- A position has one side. The rows that differ from its commonest are reported.

with usual as (
    select position, first(side order by size desc, side) as usual
    from (select position, side, count(*) as size from inputs.cashflows where side is not null group by all)
    group by position
    having count(*) > 1
)

select
    source_file,
    source_line,
    'side' as column_name,
    side as value,
    format('one side in position ''{}'', whose other rows have ''{}''; use a position for each', position, usual) as expected
from inputs.cashflows
join usual using (position)
where side <> usual
