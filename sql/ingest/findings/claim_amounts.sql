-- Transactions whose amounts behave like something else. A column's meaning shows in any part of it, so some rows do.

with sampled as (
    from inputs.claims limit 20000
),

steps as (
    select *, lag(paid) over (partition by segment, claim_id order by transaction_date, sequence, source_line) as before
    from sampled
),

signs as (
    select
        source_file,
        count_if(before > 0) as moves,
        count_if(before > 0 and paid >= before) as holds,
        count_if(before > 0 and paid > 1.1 * before) as rises,
        count_if(paid <> 0) as payments,
        count_if(paid < 0) as negative,
        count_if(case_reserve <> 0) as reserves,
        count_if(case_reserve < 0) as negative_reserves
    from steps
    group by source_file
)

select
    'warning',
    'cumulative_transactions',
    'claims',
    format(
        '{}: paid hardly ever falls from one transaction of a claim to the next, as if it were the sum paid so far. '
        'Each row counts as a payment of its own: map the column of single payments with columns = {{ paid = "NAME" }}.',
        source_file
    )
from signs
where moves >= 20 and holds >= 0.95 * moves and rises >= 0.2 * moves

union all

select
    'warning',
    'sign_reversed',
    'claims',
    format(
        '{}: most payments are negative, and count as recoveries. If they are booked as debits, set scale = {{ paid = -1 }}.',
        source_file
    )
from signs
where payments >= 3 and 2 * negative > payments and (select 2 * sum(negative) > sum(payments) from signs)

union all

select
    'warning',
    'negative_case_reserves',
    'claims',
    format(
        '{}: many case reserves are negative. case_reserve is the balance after a transaction, not its change. Map '
        'that column, or set scale = {{ case_reserve = -1 }} if only the sign differs.',
        source_file
    )
from signs
where negative_reserves >= 3 and 4 * negative_reserves > reserves
