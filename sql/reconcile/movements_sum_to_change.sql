-- Positions whose movements do not sum to the change of their published value, in the reporting currency.
-- The bound is a cent, and more only where a double cannot hold the cents of the amounts involved.
with parts as (
    select kind, position, present_value * exchange_rate as amount, absolute_value * exchange_rate as size
    from positions
    where exists (from balance_movements)
    union all
    select kind, position, -present_value * exchange_rate, abs(present_value * exchange_rate)
    from previous_positions
    union all
    select kind, position, -amount, abs(amount)
    from movements
)

select kind, position, sum(amount) as unexplained
from parts
group by all
having abs(sum(amount)) > greatest(0.01, 1e-13 * sum(size))
