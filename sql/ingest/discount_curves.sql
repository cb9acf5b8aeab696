-- The first row in each currency that has no curve on or before the valuation date. `priced` is the input in hand.

with available as (
    select curve from inputs.curves where coalesce(date <= getvariable('valuation_date'), true)
),

lacking as (
    select currency, min({'file': source_file, 'line': source_line}) as first
    from priced
    anti join available on curve = currency
    where currency is not null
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
