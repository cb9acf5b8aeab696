-- No transaction comes before its accident, and no accident is so old that it must be a placeholder.

select
    source_file,
    source_line,
    'transaction_date' as column_name,
    transaction_date::varchar as value,
    'a day that is not before the accident on ' || accident_date as expected
from inputs.claims
where transaction_date < accident_date

union all

select source_file, source_line, 'accident_date', accident_date::varchar, 'a day within the last 100 years'
from inputs.claims
where accident_date < (getvariable('valuation_date') - interval 100 years)::date
