-- The transactions, in order and in millionths, of the claims whose running balance is needed.
-- `followed` has a row for each segment that needs any: all_claims, or those that could reach the lowest limit.
with followed as (
    select unnest(getvariable('followed'), recursive := true)
),

transactions as not materialized (
    select *, hash(claim_id, segment) as claim
    from inputs.claims
    join followed using (segment)
    where transaction_date <= getvariable('valuation_date')
),

-- A bound on each claim's peak needs no order. Claims that share a hash only raise it.
candidates as (
    select claim
    from transactions
    where not all_claims
    group by claim
    having sum(greatest(paid, 0) / lowest) + max(greatest(case_reserve, 0) / lowest) >= 1
)

select
    segment,
    claim_id,
    year(accident_date + getvariable('shift_days'))::integer + getvariable('shift_years') as origin,
    year(transaction_date + getvariable('shift_days'))::integer + getvariable('shift_years') as year,
    transaction_date,
    (paid * 1e6)::bigint as paid,
    (case_reserve * 1e6)::bigint as case_reserve,
    lowest::double as lowest,
    sequence is null and not by_line as unordered
from transactions
where all_claims or claim in (from candidates)
order by
    claim_id,
    segment,
    transaction_date,
    sequence nulls first,
    case when by_line then source_file end,
    case when by_line then source_line end,
    transactions.case_reserve desc nulls last,
    transactions.paid
