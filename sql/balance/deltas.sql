-- Each side's deltas in the reporting currency. A value there is exchange rate times local value, and a scenario may
-- move both: the product rule gives the cross terms.
with local_deltas as (
    select
        side,
        currency,
        scenario,
        sum(delta_first_order order by kind, position) as first_order,
        sum(delta_second_order order by kind, position) as second_order,
        sum(delta_exact order by kind, position) as exact
    from position_deltas
    join positions using (kind, position)
    group by all
),

converted as (
    select
        side as source,
        currency,
        scenario,
        exchange_rate * first_order + change * local_value as first_order,
        exchange_rate * second_order + change * (local_value + first_order) as second_order,
        exchange_rate * exact + change * (local_value + exact) as exact
    from local_deltas
    join balance_by_currency using (side, currency)
    join scenario_exchange_rates using (currency, scenario)
)

select
    side,
    scenario,
    present_value,
    absolute_value,
    sum(weight * first_order order by source, currency) as delta_first_order,
    sum(weight * second_order order by source, currency) as delta_second_order,
    sum(weight * exact order by source, currency) as delta_exact
from converted
join sides using (source)
join balance using (side)
join scenarios using (scenario)
group by side, scenario, present_value, absolute_value, place, number
order by place, number
