-- The first row in each foreign currency that has no price on or before the valuation date.

with available as (
    select currency from inputs.exchange_rates where coalesce(date <= getvariable('valuation_date'), true)
),

lacking as (
    select currency, min({'file': source_file, 'line': source_line}) as first
    from priced
    anti join available using (currency)
    where currency <> getvariable('currency')
    group by currency
)

select
    first.file as source_file,
    first.line as source_line,
    'currency' as column_name,
    currency as value,
    format(
        'an exchange rate for ''{}'' in the input `exchange_rates`, undated or dated up to {}',
        currency, getvariable('valuation_date')
    ) as expected,
    true as fatal
from lacking
