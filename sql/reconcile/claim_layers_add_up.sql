-- Known cells in which basis + large is not the total, and large triangles that differ from the list of large claims.
with cells as (
    select
        segment,
        origin,
        development,
        sum(nominal_paid) filter (layer = 'total') as whole,
        sum(nominal_paid) filter (layer <> 'total') as parts,
        sum(abs(nominal_paid)) as size
    from triangles
    where not projected
    group by all
    having count(*) = 3
),

listed as (
    select segment, origin, sum(large_paid) as parts, sum(abs(large_paid)) as size
    from large_claims
    group by all
),

latest as (
    select segment, origin, max(development) as development, arg_max(nominal_paid, development) as whole
    from triangles
    where layer = 'large' and not projected and segment in (select segment from listed)
    group by all
),

compared as (
    select 'layers' as of_what, * from cells
    union all by name
    select 'large claims' as of_what, * from latest full join listed using (segment, origin)
)

select of_what, segment, origin, development, whole, parts
from compared
where abs(coalesce(whole, 0) - coalesce(parts, 0)) > 1e-9 * coalesce(size, 0) + 1e-6
