-- Segments whose last diagonal is not what their transactions have paid by the valuation date.
with paid as (
    select segment, sum(paid) as paid, sum(abs(paid)) as size, count(*) as transactions
    from inputs.claims
    where transaction_date <= (select max(valuation_date) from runs)
    group by all
),

diagonal as (
    select segment, sum(nominal_paid) as diagonal
    from triangles
    where layer = 'total' and origin + development - 1 = (select year(max(valuation_date)) from runs)
    group by all
)

select segment, paid, diagonal
from paid
left join diagonal using (segment)
where diagonal is null or abs(paid - diagonal) > 1e-9 * size + 1e-6 * transactions
