-- Unearned premium is in the currency that the other inputs give its segment.

with segments as (
    select segment, currency as usual from inputs.claims where exists (from inputs.unearned_premiums)
    union
    select segment, currency from inputs.triangles
    union
    select segment, currency from inputs.earned_premiums
)

select
    source_file,
    source_line,
    'currency' as column_name,
    currency as value,
    format('''{}'', the currency of the segment', min(usual)) as expected
from inputs.unearned_premiums
join segments using (segment)
group by source_file, source_line, currency
having bool_and(currency <> usual)
