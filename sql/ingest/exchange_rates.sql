-- The first row in each foreign currency that has no price on or before the valuation date.

with available as (
    select currency from inputs.exchange_rates where coalesce(date <= getvariable('valuation_date'), true)
)

select
    source_file,
    source_line,
    'currency' as column_name,
    currency as value,
    format(
        'an exchange rate for ''{}'' in the input `exchange_rates`, undated or dated up to {}',
        currency, getvariable('valuation_date')
    ) as expected,
    true as fatal
from priced
anti join available using (currency)
where currency <> getvariable('currency')
qualify row_number() over (partition by currency order by source_file, source_line) = 1
