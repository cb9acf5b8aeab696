-- A segment's premiums are in the currency of its claims, or else all in one.

with of_claims as (
    select segment, currency from inputs.claims where exists (from inputs.earned_premiums)
    union
    select segment, currency from inputs.triangles
),

segments as (
    select segment, coalesce(min(of_claims.currency), min(earned_premiums.currency)) as usual
    from inputs.earned_premiums
    left join of_claims using (segment)
    group by segment
)

select
    source_file,
    source_line,
    'currency' as column_name,
    currency as value,
    format('''{}'', the currency of the segment', usual) as expected
from inputs.earned_premiums
join segments using (segment)
where currency <> usual
