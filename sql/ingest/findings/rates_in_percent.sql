-- Rates that pass as decimals, but are more likely low percentages: 0.5 for 0.5 %.

with rates as (
    select 'curves' as input, curve as name, 'rate' as column_name, date, rate from inputs.curves
    union all
    select 'yields', series, 'rate', null, rate from inputs.yields
    union all
    select 'bonds', source_file, 'coupon', null, coupon from inputs.bonds where coupon > 0
),

high as (
    select input, name, column_name, max(rate) as highest
    from rates
    group by input, name, column_name, date
    having max(rate) > 0.2 or min(rate) < -0.05
)

select
    'warning',
    'rates_in_percent',
    input,
    format(
        '{} has a {} of {:g}, which is used as {:g} %. If the column is in percent, set percent = ["{}"].',
        name, column_name, max(highest), 100 * max(highest), column_name
    )
from high
group by input, name, column_name
