-- Both nights' contract values, summed by each night's segment and by what has happened to the contract.
with previous as (
    select * from read_parquet(getvariable('previous'), hive_partitioning = false)
),

today as (
    select * from read_parquet(getvariable('today'), hive_partitioning = false)
)

select
    previous.segment,
    previous.currency,
    today.segment as segment_today,
    today.currency as currency_today,
    case
        when previous.contract_id is null then 'new'
        when today.contract_id is null then 'ended'
        when previous.fingerprint != today.fingerprint then 'changed'
        else 'none'
    end as change,
    fsum(previous.aged) as aged,
    fsum(previous.rediscounted) as rediscounted,
    fsum(previous.repriced) as repriced,
    fsum(today.value) as value
from previous
full join today on previous.contract_id = today.contract_id
group by all
order by all
