-- The level of a price index moves by some per cent at a time. Rates of inflation jump up and down.

with steps as (
    select *, level / lag(level) over (partition by price_index order by coalesce(date, make_date(year, 7, 1))) as ratio
    from inputs.price_indices
)

select
    'warning',
    'index_jumps',
    'price_indices',
    format(
        '{}, line {}: the index {} falls by {:.0f} % in one step. level takes the index itself on one base, not its '
        'rate of change: map that column, or chain the bases with `derive`.',
        arg_min(source_file, ratio), arg_min(source_line, ratio), price_index, 100 * (1 - min(ratio))
    )
from steps
group by price_index
having min(ratio) < 0.8
