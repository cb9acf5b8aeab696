-- A cell's calendar year is its origin plus its development year, less one.

select
    source_file,
    source_line,
    'calendar_year' as column_name,
    calendar_year::varchar as value,
    case
        when development between 1 and 200
            then format('{}, which is development year {} of origin {}', origin + development - 1, development, origin)
        else format('a year from the origin {} to 199 years after it', origin)
    end as expected
from inputs.triangles
where calendar_year <> origin + development - 1 or development not between 1 and 200
