-- The additive figures of each side. A sum of two regions is the same in either order.
select side, sum(columns(['present_value', 'absolute_value', 'time_weighted_value', 'bpv', 'dollar_convexity']))
from balance_by_region
group by side
order by side
