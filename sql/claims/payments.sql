-- What was paid by segment, origin and year. Decimals add up exactly, in any order.
select
    segment,
    year(accident_date + getvariable('shift_days'))::integer + getvariable('shift_years') as origin,
    year(transaction_date + getvariable('shift_days'))::integer + getvariable('shift_years') as year,
    any_value(currency) as currency,
    sum(paid::decimal(18, 6))::double as paid,
    count(*) as transactions,
    max(transaction_date) as last_date
from inputs.claims
group by all
