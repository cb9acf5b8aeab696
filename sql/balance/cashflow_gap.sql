-- Expected payments by year, with no year missing up to the last payment. `left_out` lists kinds that never fall due.
with converted as (
    -- The small addition keeps a whole year that rounding left just short in the year that it begins.
    select floor(time + 1e-9)::integer + 1 as year, side, exchange_rate * amount as amount
    from position_cashflows
    join positions using (kind, position)
    where not list_contains(getvariable('left_out')::varchar[], kind)
),

by_side as (
    select year, side, sum(amount order by amount) as amount
    from converted
    group by all
),

years as (
    select unnest(generate_series(1, max(year))) as year
    from by_side
),

gaps as (
    select
        year,
        coalesce(max(amount) filter (side = 'asset'), 0) as assets,
        coalesce(max(amount) filter (side = 'liability'), 0) as liabilities
    from years
    left join by_side using (year)
    group by year
)

select *, assets - liabilities as gap, sum(assets - liabilities) over (order by year) as cumulative_gap
from gaps
order by year
