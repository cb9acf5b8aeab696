-- A position has one currency. The rows that differ from its commonest are reported.

with usual as (
    select position, first(currency order by size desc, currency) as usual
    from (select position, currency, count(*) as size from inputs.cashflows where currency is not null group by all)
    group by position
    having count(*) > 1
)

select
    source_file,
    source_line,
    'currency' as column_name,
    currency as value,
    format('one currency in position ''{}'', whose other rows have ''{}''; use a position for each', position, usual) as expected
from inputs.cashflows
join usual using (position)
where currency <> usual
