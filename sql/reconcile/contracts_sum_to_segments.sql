-- Life positions, which are valued from their dated payments, that differ from the sum of their contracts.
with contracts as (
    select segment, currency, fsum(present_value) as value, fsum(bpv) as bpv, fsum(reserve) as reserve,
        fsum(pv_premiums + pv_benefits + pv_expenses) as size
    from contract_values
    group by all
),

life as (
    select position, present_value, bpv from positions where kind = 'life'
),

paths as (
    select position, reserve from reserve_paths where year = 0
)

select position, contracts.*, life.present_value, life.bpv as position_bpv, paths.reserve as path_reserve
from contracts
full join life_segments using (segment, currency)
full join life using (position)
left join paths using (position)
where (
    greatest(
        abs(contracts.value - life.present_value),
        abs(contracts.bpv - life.bpv) * 100,
        abs(contracts.reserve - paths.reserve)
    ) <= 1e-9 * (contracts.size + abs(contracts.reserve)) + 1e-6
    and life.present_value is not null
) is not true
