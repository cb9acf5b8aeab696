-- The first inflation-linked bond in each currency that has no inflation curve on or before the valuation date.
select
    source_file,
    source_line,
    'kind' as column_name,
    priced.kind as value,
    format('an inflation curve named ''{}_inflation'' in the input `curves`', currency) as expected,
    true as fatal
from priced
anti join inputs.curves on curve = currency || '_inflation' and (date is null or date <= getvariable('valuation_date'))
where priced.kind in ('cib', 'iab', 'izcb', 'iib')
    and currency is not null
    and maturity_date > getvariable('valuation_date')
qualify row_number() over (partition by currency order by source_file, source_line) = 1
