-- A pattern lists every development year from 1, and its shares reach 1 within the rounding of a printed table.

with stated as (
    select *, count(share_paid) over (partition by pattern order by development) as run
    from inputs.payout_patterns
),

years as (
    select
        *,
        sum(coalesce(share_paid, share_increment)) over (partition by pattern, run order by development) as reached,
        lag(development, 1, 0) over in_order as previous,
        lag(loss_development_factor, 1, 1) over in_order as previous_factor,
        lead(development) over in_order is null as is_last
    from stated
    window in_order as (partition by pattern order by development)
)

select
    source_file,
    source_line,
    'development' as column_name,
    development::varchar as value,
    format('development {}: a pattern leaves out no year', previous + 1) as expected,
    true as fatal
from years
where development > previous + 1

union all

select
    source_file,
    source_line,
    if(share_paid is null, 'share_increment', 'share_paid'),
    coalesce(share_paid, share_increment)::varchar,
    format('shares that reach 1, not {:.4f}; share_paid is cumulative and share_increment is not', reached),
    true
from years
where is_last and abs(reached - 1) > 0.01

union all

select
    source_file,
    source_line,
    'loss_development_factor',
    loss_development_factor::varchar,
    'a factor in every earlier year too',
    true
from years
where loss_development_factor is not null and previous_factor is null
