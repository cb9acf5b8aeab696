-- Origins whose dated cash flows are not their reserve, or whose triangle does not end at their ultimate.
with ends as (
    select segment, layer, origin, arg_max(paid, development) as last_cell, max(abs(paid)) as size
    from triangles
    group by all
),

reserves as (
    select segment, origin, sum(reserve) as reserve, sum(ultimate) as ultimate, sum(last_cell) as last_cell, sum(size) as size
    from claim_reserves
    left join ends using (segment, layer, origin)
    where layer <> 'total' or segment not in (select segment from separation)
    group by all
),

dated as (
    select segment, origin, sum(gross) as gross, sum(net + ceded) as net_and_ceded
    from claim_cashflows
    where kind = 'claims'
    group by all
)

select segment, origin, reserve, gross, net_and_ceded, ultimate, last_cell
from reserves
full join dated using (segment, origin)
where last_cell is null
    or greatest(
        abs(reserve - coalesce(gross, 0)), abs(reserve - coalesce(net_and_ceded, 0)), abs(ultimate - last_cell)
    ) > 1e-9 * size + 1e-6
