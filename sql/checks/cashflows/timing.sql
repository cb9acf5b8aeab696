-- A payment has a time or a date, not both, and falls within 200 years.

select
    source_file,
    source_line,
    'date' as column_name,
    date::varchar as value,
    case
        when time is not null then 'either a time or a date, not both'
        else 'a date within 200 years of the valuation date'
    end as expected
from inputs.cashflows
where date is not null and (time is not null or date > getvariable('valuation_date') + interval 200 years)
