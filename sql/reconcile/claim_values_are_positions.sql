-- Claims positions that are not the value of their triangles (basis + large), or unearned premium, less what is ceded.
with gross as (
    select 'claims' as kind, segment, sum(present_value) as gross, sum(abs(ultimate)) as size
    from claim_totals
    where layer <> 'total' or segment not in (select segment from separation)
    group by all

    union all

    select 'unearned', segment, present_value, abs(reserve)
    from unearned_reserves
),

ceded as (
    select kind, segment, present_value as ceded from reinsurance where cover = 'ceded'
),

held as (
    select kind, position as segment, present_value, absolute_value from positions where kind in ('claims', 'unearned')
)

select kind, segment, gross, ceded, present_value
from gross
full join ceded using (kind, segment)
full join held using (kind, segment)
where coalesce(abs(gross - ceded - present_value) > 1e-9 * (size + absolute_value) + 1e-6, true)
