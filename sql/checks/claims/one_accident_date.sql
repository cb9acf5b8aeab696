-- A claim has one accident date. All its rows are reported, since none can be preferred.

-- Grouping by a hash is far lighter than by the texts; the suspects are then compared exactly.
with suspects as (
    select hash(segment, claim_id) as claim
    from inputs.claims
    group by claim
    having min(accident_date) < max(accident_date)
)

select
    source_file,
    source_line,
    'accident_date' as column_name,
    accident_date::varchar as value,
    format(
        'one accident date for the claim, which has {} and {}', min(accident_date) over claim, max(accident_date) over claim
    ) as expected
from inputs.claims
where hash(segment, claim_id) in (from suspects) and claim_id is not null
window claim as (partition by segment, claim_id)
qualify min(accident_date) over claim < max(accident_date) over claim
