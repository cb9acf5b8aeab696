-- Units of each currency for one unit of `quoted_per` become prices in the reporting currency.
-- The reporting currency's own rate is already the price of `quoted_per`.

create or replace table valued as
select * exclude (is_own, own_rate) replace (
    if(is_own, getvariable('quoted_per'), "currency value") as "currency value",
    if(is_own, "rate value", coalesce(own_rate, 1) / "rate value") as "rate value"
)
from (
    select
        *,
        "currency value" = getvariable('currency') and "currency value" <> getvariable('quoted_per') as is_own,
        max("rate value") filter (is_own) over (partition by "date value") as own_rate
    from valued
)
where not ("currency value" = getvariable('quoted_per') and "rate value" = 1) is true
order by line
