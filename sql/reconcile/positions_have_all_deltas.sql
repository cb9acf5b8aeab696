-- Positions without exactly one delta for each scenario, which would falsify the balance's deltas unseen.
with counted as (
    select kind, position, count(*) as deltas
    from position_deltas
    group by all
)

select kind, position, deltas
from positions
left join counted using (kind, position)
where coalesce(deltas, 0) <> (select count(*) from scenarios)
