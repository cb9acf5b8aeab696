-- The reporting currency's own price is 1. Anything else means that the rates are quoted in another currency.

select
    source_file,
    source_line,
    'rate' as column_name,
    rate::varchar as value,
    format('1, since rates are prices in the reporting currency ''{}''', currency) as expected
from inputs.exchange_rates
where currency = getvariable('currency') and rate <> 1
