-- The first indexed row in each currency that has no inflation curve on or before the valuation date.

with available as (
    select curve from inputs.curves where coalesce(date <= getvariable('valuation_date'), true)
)

select
    source_file,
    source_line,
    'indexed' as column_name,
    'true' as value,
    'an inflation curve named ''' || currency || '_inflation'' in the input `curves`' as expected,
    true as fatal
from inputs.cashflows
anti join available on curve = currency || '_inflation'
where indexed and currency is not null
qualify row_number() over (partition by currency order by source_file, source_line) = 1
