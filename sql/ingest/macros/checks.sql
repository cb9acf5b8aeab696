-- Checks that several inputs share.

-- Each `owner` in a table has one `property`. The rows that differ from its commonest are reported.
create macro one_for_each(source, owner, property) as table
with named as not materialized (
    select
        source_file,
        source_line,
        columns(lambda name: name = owner) as holder,
        columns(lambda name: name = property) as value
    from query_table(source)
),

usual as (
    select holder, first(value order by size desc, value) as usual
    from (select holder, value, count(*) as size from named where value is not null group by all)
    group by holder
    having count(*) > 1
)

select
    source_file,
    source_line,
    property as column_name,
    value,
    format('one {0} in {1} ''{2}'', whose other rows have ''{3}''; use a {1} for each', property, owner, holder, usual)
        as expected
from named
join usual using (holder)
where value <> usual;
