-- A currency whose unit has long been worth far less than the reporting currency's, with a price above 1; or the reverse.

with sizes as (
    select unnest(['EUR', 'USD', 'GBP', 'CHF', 'CAD', 'AUD']) as currency, true as is_large
    union all
    select unnest(['JPY', 'SEK', 'NOK', 'DKK', 'CZK', 'HUF', 'PLN', 'RON', 'ISK', 'CNY', 'HKD', 'INR', 'KRW', 'IDR', 'THB']), false
),

latest as (
    from inputs.exchange_rates qualify row_number() over (partition by currency order by date desc) = 1
)

select
    'warning',
    'inverted_rate',
    'exchange_rates',
    format(
        '{0}, line {1}: one {2} is taken to be worth {3:g} {4}. If the rates are units for one {4}, set quoted_per = "{4}"; '
        'if this one is the price of 100, divide it with `derive`.',
        source_file, source_line, latest.currency, rate, getvariable('currency')
    )
from latest
join sizes using (currency)
join sizes as own on own.currency = getvariable('currency')
where sizes.is_large <> own.is_large and (
    (rate > 1) <> sizes.is_large or (latest.currency in ('JPY', 'HUF', 'ISK', 'INR', 'KRW', 'IDR') and rate > 0.05)
)
