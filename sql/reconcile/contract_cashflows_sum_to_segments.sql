-- Life positions whose dated payments differ from the yearly cash flows of their contracts.
with dated as (
    select position, fsum(amount) as total, fsum(abs(amount)) as size
    from position_cashflows
    where kind = 'life'
    group by all
)

select position, undiscounted, dated.total
from life_segments
left join dated using (position)
where abs(undiscounted - coalesce(dated.total, 0))
    > 1e-9 * (coalesce(dated.size, 0) + pv_premiums + pv_benefits) + 1e-6
