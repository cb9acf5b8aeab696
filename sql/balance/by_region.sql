-- The additive figures of each side, domestic against foreign.
select
    if(domestic, 'domestic', 'foreign') as region,
    side,
    sum(present_value order by currency) as present_value,
    sum(absolute_value order by currency) as absolute_value,
    sum(time_weighted_value order by currency) as time_weighted_value,
    sum(bpv order by currency) as bpv,
    sum(dollar_convexity order by currency) as dollar_convexity
from balance_by_currency
group by region, side
order by region, side
