-- Sides whose value or bpv is not the sum of the positions, of the two books, and of the key rates.
with converted as (
    select side, present_value * exchange_rate as present_value, bpv * exchange_rate as bpv
    from positions
),

routes as (
    select 'positions' as route, * from converted
    union all
    select 'positions', 'surplus', if(side = 'asset', 1, -1) * present_value, if(side = 'asset', 1, -1) * bpv
    from converted
    union all
    select 'books', side, present_value, bpv from balance_by_book
    union all
    select 'key rates', side, null, bpv from balance_key_rates
),

sums as (
    select route, side, sum(present_value) as present_value, sum(bpv) as bpv
    from routes
    group by all
)

select route, side, sums.present_value, balance.present_value as published_value, sums.bpv, balance.bpv as published_bpv
from sums
left join balance using (side)
where balance.present_value is null
    or abs(sums.present_value - balance.present_value) > 1e-9 * absolute_value + 1e-6
    or abs(sums.bpv - balance.bpv) > 1e-11 * absolute_value + 1e-6
