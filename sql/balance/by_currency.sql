-- The additive figures of each side in each currency, converted to the reporting currency.
select
    currency,
    sides.side,
    currency = getvariable('currency') as domestic,
    sum(weight * present_value order by kind, position) as local_value,
    sum(weight * exchange_rate * present_value order by kind, position) as present_value,
    sum(abs(weight) * exchange_rate * absolute_value order by kind, position) as absolute_value,
    sum(weight * exchange_rate * time_weighted_value order by kind, position) as time_weighted_value,
    sum(weight * exchange_rate * bpv order by kind, position) as bpv,
    sum(weight * exchange_rate * dollar_convexity order by kind, position) as dollar_convexity
from positions
join sides on sides.source = positions.side
group by currency, sides.side, place
order by domestic desc, currency, place
