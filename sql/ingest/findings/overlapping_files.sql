-- Transactions have no key, so extracts that overlap would be added up unnoticed.

with repeated as (
    select min(source_file) as one, max(source_file) as other
    from inputs.claims
    where (select min(source_file) < max(source_file) from inputs.claims)
    group by hash(segment, claim_id, transaction_date, paid, case_reserve)
    having one < other
)

select
    'warning',
    'overlapping_files',
    'claims',
    format(
        'Equal transactions stand in more than one file ({} of them, first in {} and {}). Each copy counts.',
        count(*), min(one), arg_min(other, (one, other))
    )
from repeated
having count(*) > 0
