-- A segment has one currency. The rows that differ from its commonest are reported.

with usual as (
    select segment, first(currency order by size desc, currency) as usual
    from (select segment, currency, count(*) as size from inputs.claims where currency is not null group by all)
    group by segment
    having count(*) > 1
)

select
    source_file,
    source_line,
    'currency' as column_name,
    currency as value,
    format('one currency in segment ''{}'', whose other rows have ''{}''; use a segment for each', segment, usual) as expected
from inputs.claims
join usual using (segment)
where currency <> usual
