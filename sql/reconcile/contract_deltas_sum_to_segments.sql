-- Life deltas, which are summed from the contracts, that differ from those of the segment's shocked payments.
with by_risk as (
    select position, scenario, fsum(delta_first_order) as first_order, fsum(delta_second_order) as second_order,
        fsum(delta_exact) as exact
    from life_risk_deltas
    group by all
)

select position_deltas.*, by_risk.first_order, by_risk.second_order, by_risk.exact
from position_deltas
join life_segments using (position)
left join by_risk using (position, scenario)
where kind = 'life'
    and greatest(
        abs(delta_first_order - coalesce(first_order, 0)),
        abs(delta_second_order - coalesce(second_order, 0)),
        abs(delta_exact - coalesce(exact, 0))
    ) > 1e-9 * (pv_premiums + pv_benefits + pv_expenses + abs(delta_second_order) + abs(delta_exact)) + 1e-6
