-- Positions whose published cash flows do not discount to their present value.
with discounted as (
    select kind, position, sum(amount * discount_factor) as value
    from position_cashflows
    group by all
)

select kind, position, present_value, discounted.value
from positions
full join discounted using (kind, position)
where present_value is null
    or abs(present_value - coalesce(discounted.value, 0)) > 1e-9 * absolute_value + 1e-6
