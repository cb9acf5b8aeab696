-- Triangles whose shape contradicts what their columns are said to hold.

with steps as (
    select
        *,
        origin + development - 1 as year,
        lag(paid) over in_order as paid_before,
        lag(paid_increment) over in_order as increment_before,
        bool_and(paid = 0) over (in_order rows between current row and unbounded following) as stays_zero
    from inputs.triangles
    where coalesce(paid, paid_increment) is not null
    window in_order as (partition by segment, layer, origin order by development)
),

shapes as (
    select
        segment,
        min(source_file) as file,
        count_if(paid_before > 0 and paid <> 0) as moves,
        count_if(paid_before > 0 and paid <> 0 and paid < 0.95 * paid_before) as falls,
        count_if(increment_before > 0) as increments,
        count_if(increment_before > 0 and paid_increment >= increment_before) as rises,
        max(development) as years,
        count_if(paid > 0 and incurred > 0) as pairs,
        count_if(paid > 0 and incurred > 0 and incurred < 0.9 * paid) as below,
        max(origin) filter (paid <> 0) as newest
    from steps
    group by segment
),

-- A diagonal on which every origin that had payments drops to 0, as where a template is not yet filled in.
-- In a small triangle, one or two origins can do that by themselves.
dropped as (
    select segment, year, count(*) as origins, bool_and(stays_zero) as lasts, min((source_file, source_line)) as place
    from steps
    where paid_before <> 0
    group by segment, year
    having bool_and(paid = 0)
)

select
    'warning',
    'falling_payments',
    segment,
    format(
        '{}: cumulative payments fall in {} of {} steps. If they are each year''s own payments, set '
        'columns = {{ paid_increment = "NAME" }}, or values = "paid_increment" for a wide triangle.',
        file, falls, moves
    )
from shapes
where falls >= 2 and 2 * falls >= moves

union all

select
    'warning',
    'rising_increments',
    segment,
    format(
        '{}: no origin''s yearly payments ever fall in {} years. If they are cumulative, give them as paid, '
        'not as paid_increment.',
        file, years
    )
from shapes
where years >= 4 and increments >= 6 and rises = increments

union all

select
    'warning',
    'incurred_below_paid',
    segment,
    format(
        '{}: incurred is well below paid in {} of {} cells, but it must include the payments. If it holds the case '
        'reserves alone, set derive = {{ incurred = "paid + incurred" }}.',
        file, below, pairs
    )
from shapes
where below >= 3 and 2 * below > pairs and 10 * falls <= moves

union all

select
    'warning',
    'zero_diagonal',
    segment,
    format(
        '{}, line {}: the cumulative payments of every origin drop to 0 in {}, and those zeros count as amounts. If '
        'they mean "not yet known", leave the cells empty, or set derive = {{ paid = "nullif(paid, 0)" }}.',
        place[1], place[2], year
    )
from dropped
join shapes using (segment)
where year <= year(getvariable('valuation_date'))
    and (origins > 2 or (lasts and year > newest and (origins = 2 or year = year(getvariable('valuation_date')))))
