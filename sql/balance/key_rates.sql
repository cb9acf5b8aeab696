-- Each side's bpv and dollar convexity by key maturity, over the curves of all currencies.
with converted as (
    select
        side as source,
        key_rate,
        sum(exchange_rate * key_rates.bpv order by kind, position) as key_bpv,
        sum(exchange_rate * key_rates.dollar_convexity order by kind, position) as key_convexity
    from key_rates
    join positions using (kind, position)
    group by all
)

select
    side,
    key_rate,
    present_value,
    absolute_value,
    sum(weight * key_bpv) as bpv,
    sum(weight * key_convexity) as dollar_convexity
from converted
join sides using (source)
join balance using (side)
group by side, key_rate, present_value, absolute_value, place
order by place, key_rate
