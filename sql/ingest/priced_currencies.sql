-- The currencies that have both a curve and an exchange rate on or before the valuation date.

select curve from inputs.curves where coalesce(date <= getvariable('valuation_date'), true)

intersect (
    select currency from inputs.exchange_rates where coalesce(date <= getvariable('valuation_date'), true)
    union all
    select getvariable('currency')
)
