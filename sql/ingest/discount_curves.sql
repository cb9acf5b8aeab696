-- The first row in each currency that has no curve on or before the valuation date. `priced` is the input in hand.

with available as (
    select curve from inputs.curves where coalesce(date <= getvariable('valuation_date'), true)
),

missing as (
    select currency from (select distinct currency from priced) anti join available on curve = currency
),

lacking as (
    select currency, min({'file': source_file, 'line': source_line}) as first
    from priced
    semi join missing using (currency)
    group by currency
)

select
    first.file as source_file,
    first.line as source_line,
    'currency' as column_name,
    currency as value,
    format(
        'a discount curve named ''{}'' in the input `curves`, undated or dated up to {}',
        currency, getvariable('valuation_date')
    ) as expected,
    true as fatal
from lacking
